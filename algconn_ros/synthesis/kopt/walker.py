"""One network under local search, and the stages that it can go through."""

import math
import random
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from algconn_ros.graph._clock import charge
from algconn_ros.graph.spectrum import Array, Edge
from algconn_ros.synthesis.compiled import SLICE, Ints
from algconn_ros.synthesis.kopt import barrier, starts
from algconn_ros.synthesis.kopt.anneal import Goal, anneal
from algconn_ros.synthesis.kopt.inertia import empty_spectrum, rebase
from algconn_ros.synthesis.kopt.state import (
    Stretch,
    empty_network,
    links_in,
    put_links,
    rules_of,
)
from algconn_ros.synthesis.kopt.structure import mend
from algconn_ros.synthesis.search import Search

_MENDING_HEATS = (0.25, 0.03)
"""First and last heat on the violation, to which one broken limit adds about 1."""

_FIRST_MARGIN, _MARGIN_SHRINKS, _SPREAD_COOLS = 0.2, 0.2, 0.35
"""`spread` first puts θ this share under λ2, so that many eigenvalues count. By its end the margin
and the heat have shrunk by these factors, and λ2 counts most."""

_SWAP_SHARE = 0.85
"""Swaps are by far the quickest moves to price. The rest of `spread` also changes two links."""

_FEWEST_LEVELS, _MOST_LEVELS = 3, 60
"""How often `spread` moves θ. Each time costs a spectrum, for a third of its effort in all."""

_CALL_SECONDS = 3e-5
"""Python's part in one call of a kernel."""


class Walker:
    """Runs kernels in slices on one network, and offers what they find to the search.

    Attributes:
        locked: How many of the first slots no move may touch.
        unit: The gain that the kernels see as 1.
        overshot: Whether the last stage that ignores power ended beyond the limit.
    """

    def __init__(self, search: Search, seed: int) -> None:
        problem = search.problem
        charge(1e-4 + 6e-8 * problem.n**2)
        self.search = search
        self.n = problem.n
        self.rules = rules_of(problem)
        self.network = empty_network(problem, seed)
        self.spectrum = empty_spectrum(self.network)
        self.locked = len(problem.fixed)
        self.unit = float(problem.gains.max())
        self.overshot = False
        self._random = random.Random(int(seed))
        self.tree = len(self.network.ends) < self.n
        self.eigh_effort = self.n**2 * (130 + 0.2 * self.n)

    @cached_property
    def hubs(self) -> list[int]:
        """The nodes, the likeliest centre first."""
        return starts.ranked_hubs(self.rules)

    @property
    def stopped(self) -> bool:
        """Whether to wind up, in time for one more spectrum and the search's check."""
        return self.search.done or self.search.seconds_left < 3e-9 * self.eigh_effort

    def cooling(self, effort: float, hot: float, cold: float) -> Iterator[Stretch]:
        """Yield each slice of a geometric cooling, until the search stops.

        A slice is charged when the next is asked for: one that ends the stage was cut short.
        """
        slices = max(math.ceil(effort / SLICE), 1 if hot == cold else 4)
        for index in range(slices):
            heat = hot * (cold / hot) ** (index / max(slices - 1, 1)) if hot else 0.0
            charge(_CALL_SECONDS)
            yield Stretch(float(effort / slices), float(heat), self.locked)
            if self.locked < len(self.network.ends):
                charge(1e-9 * effort / slices)
            if self.stopped:
                return

    def put(self, edges: list[Edge]) -> None:
        """Make `edges` the network. The fixed links come first."""
        charge(_CALL_SECONDS + 5e-7 * len(edges))
        put_links(self.rules, self.network, edges[: len(self.network.ends)])

    def resume(self) -> None:
        """Go to the search's best network."""
        fixed = self.search.problem.fixed
        self.put(list(dict.fromkeys([*fixed, *(self.search.edges or ())])))

    def grow(self, hub: int, attempt: int) -> Ints:
        """Return each node's parent in a tree around `hub`. Attempts favour each limit in turn."""
        charge(_CALL_SECONDS + 1e-8 * self.n**2)
        lengths, pull, max_degree = self._styles[attempt % len(self._styles)]
        return starts.grow(lengths, self.search.problem.fixed, hub, pull, max_degree)

    @cached_property
    def _styles(self) -> list[tuple[Array, float, int]]:
        rules, n = self.rules, self.n
        resistance = 1 / np.maximum(rules.gains, 1e-6)
        styles = [(resistance, 1.0, rules.max_degree)]
        if rules.survivable and len(self.network.ends) < 1.4 * n:
            styles.append((resistance, 0.0, 2))
        if rules.max_diameter < n - 1:
            styles.append((2 - rules.gains / n, 1.0, rules.max_degree))
        if rules.budget < math.inf:
            prices = rules.costs / (rules.costs.max() or 1.0) + 1e-9 * resistance
            styles.append((prices, 0.0, rules.max_degree))
        fixed = self.search.problem.fixed
        return [
            (starts.usable(rules, each, fixed), pull, most) for each, pull, most in styles[::-1]
        ]

    def put_tree(self, parent: Ints) -> None:
        """Make the network a tree's links and the fixed ones."""
        self.put(starts.tree_links(parent, self.search.problem.fixed))

    def restart(self, attempt: int, effort: float) -> bool:
        """Build a new network; say whether it keeps every limit but power."""
        rank = attempt // 2 if attempt < 6 else int(self.n * self._random.random() ** 2)
        hub = self.hubs[rank % self.n]
        self.put_tree(self.grow(hub, attempt))
        if not self.tree:
            starts.fill(self.rules, self.network)
        return self.mend(effort, *_MENDING_HEATS)

    def mend(self, effort: float, hot: float, cold: float) -> bool:
        """Move links until every limit but power holds; say whether they do."""
        return any(
            mend(self.rules, self.network, stretch) for stretch in self.cooling(effort, hot, cold)
        )

    def anneal(self, effort: float, hot: float, cold: float, *, enough: float = math.inf) -> bool:
        """Anneal on λ2 under all limits until it exceeds `enough`; offer the best network met."""
        search = self.search
        best = self.network.ends.copy()
        enough = min(enough, search.bound / (1 + 0.9 * search.options.gap)) / self.unit
        record = offered = search.lambda2 / self.unit
        for stretch in self.cooling(effort, hot, cold):
            goal = Goal(float(record), float(enough), best)
            record = anneal(self.rules, self.network, self.spectrum, stretch, goal)
            if record > enough:
                break
        return record > offered and search.offer(links_in(best))

    def _swap_share(self) -> float:
        """Return the share of `spread` for plain swaps. Few keep a limit that is used up."""
        full = 2 * len(self.network.ends) / (self.n * self.rules.max_degree)
        return 0.0 if self.rules.budget < math.inf else _SWAP_SHARE * max(1 - full**2, 0.0)

    def spread(self, effort: float, heat: float) -> float:
        """Raise all low eigenvalues, ignoring power; end on the best λ2 met, and return it."""
        rules, network, spectrum = self.rules, self.network, self.spectrum
        best, record = network.ends.copy(), 0.0
        rounds = int(min(max(effort / self.eigh_effort / 3, _FEWEST_LEVELS), _MOST_LEVELS))
        swaps = self._swap_share()
        for index in range(rounds + 1):
            rebase(rules.gains, network.ends, spectrum.base, spectrum.values, spectrum.vectors)
            charge(3 * _CALL_SECONDS + 2e-9 * self.eigh_effort)
            lambda2 = spectrum.values[1]
            if lambda2 > record:
                best, record = network.ends.copy(), lambda2
            self.overshot = spectrum.values[1:3].sum() > rules.power
            if index == rounds or self.stopped or self.overshot or lambda2 < 1e-13:
                break
            progress = index / (rounds - 1)
            margin = _FIRST_MARGIN * _MARGIN_SHRINKS**progress
            powers, trace = barrier.resolvents(
                spectrum.values, spectrum.vectors[rules.choosers], lambda2 * (1 - margin)
            )
            warmth = heat * _SPREAD_COOLS**progress * trace / (len(network.ends) - self.locked)
            state = barrier.barrier_of(powers, rules.choosers, self.n, len(network.ends))
            for stretch in self.cooling(effort / rounds, 0.0, 0.0):
                for walk, share in ((barrier.exchange, swaps), (barrier.descend, 1 - swaps)):
                    part = Stretch(share * stretch.effort, float(warmth), self.locked)
                    walk(rules, network, state, part)
        put_links(rules, network, best)
        return float(record) * self.unit
