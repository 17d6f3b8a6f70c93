"""The graph of ground teams and relays, and the climb to its largest λ2.

Teams are fixed nodes and relays are free ones, with w_ij = g(‖x_i − x_j‖). A simple eigenvalue with
eigenvector v has the gradient

    ∂λ/∂x_i = Σ_j (v_i − v_j)² g'(d_ij) (x_i − x_j) / d_ij.

At the optimum the lowest eigenvalues meet, and λ2 has a kink there. So the climb is on a soft
minimum of them, which is sharpened in stages. The problem is that of Mox, Kumar and Ribeiro (IEEE
RA-L, 2022), who solve it by a sequence of semidefinite programs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.csgraph import minimum_spanning_tree

from algconn_ros.graph.spectrum import Array, laplacian, low_eigenvalues
from algconn_ros.radio.curve import Propagation

MODES = 8
"""How many of the lowest eigenvalues the soft minimum takes in."""
FAINT = 1e-9
"""Every pair also has this share of a typical gain, falling with distance, so that a step which
splits the graph is judged as very bad and not as undefined."""
PENALTY = 300.0
"""A rule that is broken by 5 % costs as much as halving λ2."""

Pairs = tuple[np.ndarray, np.ndarray]
Objective = Callable[[Array], tuple[float, Array]]
"""From the relays' positions to a value to make small, and its gradient."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RelayProblem:
    """Teams on the ground, and how relays at `altitude` can join them. Teams are the first nodes.

    Attributes:
        teams: Rows of east and north.
        reach: The longest link that counts as joining two nodes.
        direct: Whether teams hear each other.
        teams_forward: Whether a path may lead through a team. If not, the relays must be
            connected among themselves.
    """

    teams: Array
    radio: Propagation
    reach: float
    altitude: float = 0.0
    direct: bool = False
    teams_forward: bool = True

    def geometry(self, relays: Array) -> tuple[np.ndarray, Array]:
        """Return the offsets between all nodes, as complex numbers, and their distances."""
        places = np.concatenate([self.teams, relays]) @ np.array([1, 1j])
        apart, count = places[:, None] - places[None], len(self.teams)
        squares = apart.real**2 + apart.imag**2 + 1e-18
        squares[:count, count:] += self.altitude**2
        squares[count:, :count] += self.altitude**2
        return apart, np.sqrt(squares)

    def pairs(self, relays: int) -> np.ndarray:
        """Return which pairs of nodes may have a link."""
        count = len(self.teams)
        allowed = ~np.eye(count + relays, dtype=bool)
        allowed[:count, :count] &= self.direct
        return allowed

    def weights(self, relays: Array) -> Array:
        """Return the gains of the whole graph."""
        return self.radio.gain(self.geometry(relays)[1]) * self.pairs(len(relays))

    def lambda2(self, relays: Array) -> float:
        """Return the λ2 of the whole graph."""
        weights = self.weights(relays)
        return low_eigenvalues(weights)[0] if weights.any() else 0.0

    def tree(self, lengths: Array) -> Pairs:
        """Return the links that join all nodes with the shortest longest one."""
        count = len(self.teams)
        if self.teams_forward:
            allowed = self.pairs(len(lengths) - count)
            return minimum_spanning_tree((lengths + 1) * allowed).nonzero()
        first, second = minimum_spanning_tree(lengths[count:, count:] + 1).nonzero()
        nearest = lengths[:count, count:].argmin(axis=1)
        return np.append(np.arange(count), first + count), np.append(nearest, second) + count

    def longest_hop(self, relays: Array) -> float:
        """Return the least range at which all nodes are joined."""
        lengths = self.geometry(relays)[1]
        return float(lengths[self.tree(lengths)].max(initial=0.0))

    def bridges(self, hop: float) -> bool:
        """Say whether a hop of this length joins two nodes. At `reach`, the gain may be 0."""
        return hop < self.reach or (hop == self.reach and bool(self.radio.gain(np.array(hop))))

    @cached_property
    def scale(self) -> float:
        """A typical length of a link."""
        extent = float(np.ptp(self.teams, axis=0).max()) + self.altitude
        return min(self.reach, max(extent, 1.0))


@dataclass(frozen=True, eq=False, kw_only=True)
class RelayConstraints:
    """What a placement in flight must keep as well.

    Attributes:
        hops: For each pair of nodes, the length that a link which the teams depend on should not
            exceed; 0 for a pair that has no link at any distance.
        spacing: The least distance between two relays, and from an obstacle.
        obstacles: Rows of east and north.
        box: The lowest and the highest corner of the fence.
        reluctance: What moving one relay by a typical link's length costs, in log λ2. It grows with
            the square of the distance.
    """

    hops: Array | None = None
    spacing: float = 0.0
    obstacles: Array = field(default_factory=lambda: np.zeros((0, 2)))
    box: tuple[Array, Array] | None = None
    reluctance: float = 0.0


def soft_objective(
    site: RelayProblem, start: Array, sharpness: float, rules: RelayConstraints
) -> Objective:
    """Return −log of the soft minimum of the low eigenvalues, plus the penalties of the rules."""
    count, radio, allowed = len(site.teams), site.radio, site.pairs(len(start))
    faint = FAINT * float(radio.gain(np.array(site.scale / 2))) * site.scale**2
    # Where the gain ends in a cliff there is no slope to warn of it, so a ramp is put before it.
    ends_in_cliff = math.isfinite(radio.range) and radio.gain(np.array(radio.range)) > 0
    ramp = radio.range / sharpness if ends_in_cliff else 0.0
    per_metre = np.zeros(allowed.shape)
    if rules.hops is not None:
        allowed = allowed & (rules.hops > 0)
        tree = site.tree(site.geometry(start)[1] / np.maximum(rules.hops, 1e-9))
        per_metre[tree] = allowed[tree] / np.maximum(rules.hops[tree], 1e-9)
        per_metre += per_metre.T

    def objective(relays: Array) -> tuple[float, Array]:
        apart, lengths = site.geometry(relays)
        gains, slopes = radio.gain(lengths), radio.slope(lengths)
        if ramp:
            share = np.clip((radio.range - lengths) / ramp, 0, 1)
            gains, slopes = gains * share, slopes * share - gains * (share < 1) / ramp
        spread = lengths**2 + site.scale**2
        gains, slopes = gains + faint / spread, slopes - 2 * faint * lengths / spread**2
        value, by_gain = _soft_minimum(gains * allowed, sharpness)
        by_length = -by_gain * slopes * allowed
        over = np.maximum(lengths * per_metre - 1, 0)
        by_length += 2 * PENALTY * over * per_metre
        gradient = (by_length[count:] / lengths[count:] * apart[count:]).sum(axis=1)
        crowding, push = _crowding(relays, rules)
        gradient += push
        total = -value + PENALTY * float((over**2).sum()) / 2 + crowding
        moved = (relays - start) / site.scale
        total += rules.reluctance * float((moved**2).sum())
        pull = 2 * rules.reluctance * moved / site.scale
        return total, np.column_stack([gradient.real, gradient.imag]) + pull

    return objective


def descend(
    objective: Objective,
    start: Array,
    *,
    scale: float,
    steps: int,
    tolerance: float,
    box: tuple[Array, Array] | None = None,
) -> tuple[Array, float]:
    """Return where at most `steps` steps of L-BFGS lead, and the value there."""
    unit = scale / 10  # the first step is one unit long

    def scaled(x: Array) -> tuple[float, Array]:
        value, gradient = objective(start + unit * x.reshape(-1, 2))
        return value, unit * gradient.ravel()

    bounds = None
    if box is not None:
        start = np.clip(start, *box)
        bounds = np.column_stack([((corner - start) / unit).ravel() for corner in box])
    options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": tolerance, "gtol": 1e-7}
    found = minimize(
        scaled, np.zeros(start.size), jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return start + unit * found.x.reshape(-1, 2), float(found.fun)


def _soft_minimum(weights: Array, sharpness: float) -> tuple[float, Array]:
    """Return the log of the soft minimum, and its derivative by each pair's weight."""
    values, vectors = np.linalg.eigh(laplacian(weights))
    low = np.maximum(values[1 : 1 + MODES], 1e-15 * values[-1] + 1e-300)
    shares = (low[0] / low) ** sharpness
    modes = vectors[:, 1 : 1 + MODES] * np.sqrt(shares / shares.sum() / low)
    products = modes @ modes.T
    squares = np.diagonal(products)
    value = math.log(low[0]) - math.log(shares.sum()) / sharpness
    return value, squares[:, None] + squares[None] - 2 * products


def _crowding(relays: Array, rules: RelayConstraints) -> tuple[float, np.ndarray | float]:
    """Return the penalty for relays that are too close, and its gradient as complex numbers."""
    if not rules.spacing:
        return 0.0, 0.0
    places = np.concatenate([relays, rules.obstacles]) @ np.array([1, 1j])
    apart = places[:, None] - places[None]
    lengths = np.abs(apart) + 1e-9
    short = np.maximum(1 - lengths / rules.spacing, 0)
    np.fill_diagonal(short, 0.0)
    # A softer penalty than for hops: many pairs touch at once, and `separate` finishes the job.
    weight = PENALTY / 30
    push = -2 * weight * (short / lengths * apart).sum(axis=1) / rules.spacing
    return weight * float((short**2).sum()) / 2, push[: len(relays)]
