"""An upper bound for a large network, from the relaxation in which links may be fractional.

For any mix Z of unit vectors that sum to 0, λ2 ≤ ⟨Z, L⟩. That is linear in the links, so the links
of most worth within the limits bound it. The bound holds however inexact the vectors are. The best
Z is a mix of the low modes of the best fractional network, which the steps here approach.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra

from algconn_ros.graph._clock import charge
from algconn_ros.graph.deadline import SecondsLeft, part_of, require
from algconn_ros.graph.factorisation import Factoriser
from algconn_ros.graph.link_list import Indices, LinkList
from algconn_ros.graph.problem import SparseProblem
from algconn_ros.graph.sparse_spectrum import iterate, random_vectors
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.ceilings import most_worth, ring_bound

_ROUNDING = 1 + 1e-9
_MODES = 8
_STEPS_EXACT, _STEPS_APPROXIMATE = 1, 10
"""Steps that the modes get for each fractional network. They go on from those of the last."""

_SHARPNESS, _SHARPER, _SHARPEST = 3.0, 1.4, 1_000.0
"""A mode's weight in the mix falls with this power of its eigenvalue: at first, growth, at most."""

_STRIDE, _LONGER, _SHORTER, _LONGEST_STRIDE = 0.5, 1.1, 0.5, 4.0
"""A link's share is multiplied by this power of its worth. With these, public pose graphs come
within 0.3 % of the relaxation's optimum in ten steps; faster growth overshoots."""

_SORTED_LINKS = 300_000
"""Up to so many links, sorting them for a better first bound takes under 0.2 s."""

_BISECTIONS = 24
"""They find the hub bound to a millionth, so that it can prove a star."""

_BLOCK = 100_000
"""Links whose differences are held at a time."""


def cheap_bound(problem: SparseProblem) -> float:
    """Return the least of the degree, ring and hub bounds, which need no eigenvector."""
    graph, n = problem.graph, problem.n
    if problem.links < n - 1 or not (degrees := graph.degrees()).min():
        return 0.0
    weakest = graph.degrees(graph.gains).min()
    most = min(problem.max_degree or n, 2 * problem.links // n) * graph.gains.max()
    bound = float(min(weakest, most)) * n / (n - 1)
    bound = min(bound, ring_bound(n, problem.max_degree, float(graph.gains.max())))
    if len(graph) > _SORTED_LINKS:
        return bound * _ROUNDING
    # Each node's links, the strongest first, as far as its degree allows.
    nodes, gains = np.append(graph.i, graph.j), np.tile(graph.gains, 2)
    order = np.lexsort([-gains, nodes])
    ranks = np.arange(len(order)) - np.repeat(np.cumsum(degrees) - degrees, degrees)
    usable = ranks < (problem.max_degree or n)
    nodes, gains, ranks = nodes[order][usable], gains[order][usable], ranks[usable]
    sums = gains.copy()
    for shift in 2 ** np.arange(int(ranks.max()).bit_length()):  # running sums, node by node
        sums[shift:] += np.where(ranks[shift:] >= shift, sums[:-shift], 0.0)
    spare = min(2 * problem.links - n, len(sums) - 1)
    degree = min(np.partition(sums, spare)[spare], np.bincount(nodes, gains).min())
    bound = min(bound, float(degree) * n / (n - 1))
    if problem.links == n - 1:
        bound = _hub_bound(n, nodes, gains, bound)
    return bound * _ROUNDING


def _hub_bound(n: int, nodes: Indices, gains: Array, high: float) -> float:
    """Lower `high` to a level at which no node's links can carry all the others in a tree.

    A stiff branch on a link of gain w has a mass of at most w / λ2, and one odd branch may have up
    to twice that. Every node in a branch adds at least 1 to its mass.
    """
    low, strongest = high / n**2, gains.max()
    for _ in range(_BISECTIONS):
        level = math.sqrt(low * high)
        leaf = 1 / max(1 - level / strongest, 1e-300)  # the least load of a further node
        stiff = gains / level * _ROUNDING
        odd = 2 * stiff / (1 + np.sqrt(np.maximum(1 - 4 * stiff / n, 0.0)))
        sizes, more = (np.floor(1 + (mass - 1) / leaf) * (mass >= 1) for mass in (stiff, odd))
        extra = np.zeros(n)
        np.maximum.at(extra, nodes, more - sizes)
        able = np.bincount(nodes, sizes, n) + extra >= n - 1
        if able.any():
            low, gains, nodes = level, gains[able[nodes]], nodes[able[nodes]]
        else:
            high = level
    return high


class Relaxation:
    """Each link's share in a fractional network, and the least bound that has been met.

    Attributes:
        reached: The highest λ2 of the fractional networks. The bound cannot fall below it.
        vectors: The low modes of the latest one.
    """

    def __init__(
        self, problem: SparseProblem, graph: LinkList, random: np.random.Generator
    ) -> None:
        self.bound, self.reached, self.steps = math.inf, 0.0, 0
        self._sharpness, self._stride, self._level = _SHARPNESS, _STRIDE, 0.0
        self._graph, self._random, self._budget = graph, random, problem.budget
        self._free = ~graph.fixed
        ends = graph.n * (problem.max_degree or graph.n)
        self._spare = min(problem.links, len(graph), ends // 2) - int(graph.fixed.sum())
        self._costs = None
        if problem.budget is not None and graph.costs is not None:
            self._costs = graph.costs[self._free]
        self._shares = self._within_limits(np.ones(int(self._free.sum())))
        self._worth = np.zeros(len(graph))
        self._mean_worth = np.zeros(len(graph))
        self.vectors: Array | None = None
        self._wave: Array | None = None
        self._factoriser = Factoriser()

    def try_vectors(self, vectors: Array, seconds_left: SecondsLeft) -> Array:
        """Lower the bound by the mix of these columns, and return each link's worth in it."""
        graph = self._graph
        charge(1e-4 + 1e-7 * len(graph))
        points = vectors - vectors.mean(axis=0)
        points /= np.linalg.norm(points)
        worth = graph.gains.copy()
        for start in range(0, len(graph), _BLOCK):
            require(seconds_left)
            block = slice(start, start + _BLOCK)
            across = points.take(graph.i[block], axis=0) - points.take(graph.j[block], axis=0)
            worth[block] *= np.einsum("lk,lk->l", across, across)
        self._try_worth(worth, seconds_left)
        return worth

    def try_a_wave(self, seconds_left: SecondsLeft) -> None:
        """Get a first bound without a factorisation, from half a wave along the candidates."""
        graph, far = self._graph, 0
        require(seconds_left, 2e-7 * len(graph))
        hops = graph.sparse(np.ones(len(graph)))
        for _ in range(2):
            reach = dijkstra(hops, indices=far)
            far = int(reach.argmax())
        self._wave = np.cos(np.pi * reach / reach.max())
        self.try_vectors(self._wave[:, None], seconds_left)

    def step(self, seconds_left: SecondsLeft, hint: Array | None) -> None:
        """Find the modes of the fractional network, try them, and shift shares to worthy links."""
        gains = self._graph.gains.copy()
        gains[self._free] *= self._shares
        inverse = self._factoriser.invert(self._graph.with_gains(gains), seconds_left)
        if self.vectors is None:
            self.vectors = random_vectors(inverse, _MODES, self._random)
            if hint is not None:
                self.vectors[:, : hint.shape[1]] = hint[:, : self.vectors.shape[1]]
            if self._wave is not None and not inverse.exact:
                self.vectors[:, -1] = self._wave
        start = inverse.apply(self.vectors) if inverse.exact else self.vectors
        steps = (_STEPS_EXACT if inverse.exact else _STEPS_APPROXIMATE) * (1 if self.steps else 2)
        improving, time_for_modes = (
            iterate(inverse, start, seconds_left),
            part_of(seconds_left, 0.5),
        )
        modes = next(improving)
        for _ in range(steps):
            modes = next(improving) if time_for_modes() > 0 else modes
        self.vectors = modes.vectors
        self.steps += 1
        if modes.residuals[0] < 0.01:
            self.reached = max(self.reached, float(modes.values[0]))
        # While the steps pay, they grow longer and the soft minimum of the eigenvalues sharper.
        paid = _soft_minimum(modes.values, self._sharpness) >= self._level
        self._stride = min(self._stride * (_LONGER if paid else _SHORTER), _LONGEST_STRIDE)
        self._sharpness = min(self._sharpness * (_SHARPER if paid else 1), _SHARPEST)
        self._level = _soft_minimum(modes.values, self._sharpness)
        mix = (modes.values[0] / modes.values) ** self._sharpness
        # Where λ2 stands alone, a much sharper mix gives the better bound, but steers badly.
        self._worth = self.try_vectors(modes.vectors * mix**3, seconds_left)
        worth = self.try_vectors(modes.vectors * mix**0.5, seconds_left)
        self._mean_worth += (worth - self._mean_worth) * 3 / (self.steps + 2)
        self._try_worth(self._mean_worth, seconds_left)
        # A link that is worth more than the others grows: the multiplicative algorithm of
        # optimal design.
        merit = worth[self._free] / self._expense()
        merit = merit / (merit.max() or 1.0) + 1e-12
        self._shares = self._within_limits(self._shares * merit**self._stride)

    def roundings(self) -> Iterator[Array]:
        """Yield priorities by which to choose whole links.

        The shares suit a network that is nearly whole already, and the worth one whose λ2 stands
        alone. Where the shares are spread thin, systematic sampling spreads the links likewise.
        """
        shares = np.zeros(len(self._graph))
        shares[self._free] = self._shares
        yield shares
        yield self._worth
        marks = np.floor(np.cumsum(shares) + self._random.random())
        yield np.diff(marks, prepend=0.0) + shares / 2

    def _try_worth(self, worth: Array, seconds_left: SecondsLeft) -> None:
        require(seconds_left, (2e-8 if self._costs is None else 4e-7) * len(worth))
        total = 0.0
        if self._spare > 0:
            total, _ = most_worth(worth[self._free], self._spare, self._costs, self._budget)
        self.bound = min(self.bound, (float(worth[~self._free].sum()) + total) * _ROUNDING)

    def _expense(self) -> Array | float:
        """Return what each link uses up of the limit that binds more."""
        if self._costs is None or self._budget is None:
            return 1.0
        by_cost = self._costs @ self._shares / (self._budget or 1e-300)
        by_count = self._shares.sum() / max(self._spare, 1)
        lead = min(by_cost / by_count, 10.0) ** 4
        return lead * self._costs / (self._budget or 1.0) + 1 / max(self._spare, 1)

    def _within_limits(self, shares: Array) -> Array:
        """Scale the shares to use up the limits, with none above 1 and none so small as to stay."""
        for _ in range(6):
            full = shares >= 1
            scale = (self._spare - full.sum()) / (shares[~full].sum() + 1e-300)
            if self._costs is not None and self._budget is not None:
                left = self._budget - self._costs[full].sum()
                scale = min(scale, left / (self._costs[~full] @ shares[~full] + 1e-300))
            shares = shares * (min(scale, 1e6) if scale > 0 else 0.5)
        return shares.clip(1e-3 * max(self._spare, 1) / max(len(shares), 1), 1.0)


def _soft_minimum(values: Array, sharpness: float) -> float:
    """Return the function of the eigenvalues whose gradient is the mix of this sharpness."""
    power = sharpness - 1
    return float(values[0] * ((values[0] / values) ** power).sum() ** (-1 / power))
