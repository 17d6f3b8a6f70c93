"""The course of a sparse solve: a first network, then passes of local search and of the bound."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from algconn_ros.graph._clock import now
from algconn_ros.graph.deadline import OutOfTimeError, countdown, part_of, require
from algconn_ros.graph.factorisation import PrecisionError
from algconn_ros.graph.limits import broken_sparse_limit
from algconn_ros.graph.link_list import Mask
from algconn_ros.graph.spectrum import Edge
from algconn_ros.synthesis.screening import over_budget, plain_sparse_obstacle
from algconn_ros.synthesis.sparse import start
from algconn_ros.synthesis.sparse.bound import Relaxation, cheap_bound
from algconn_ros.synthesis.sparse.exchange import Exchange, Network
from algconn_ros.synthesis.sparse.search import SparseSearch

_FILL_STAGES = (0.15, 0.5, 1.0)
"""The shares of the free links and budget that are used after each stage of a greedy filling."""

_LUCK = 4
"""A link's lot is its gain times this power of a random share, so that luck counts for more."""

_FILL_SHARPNESS = 0.7
_BLUNTNESS = (0.02, 0.4)
"""See `Prices`. Each exchange draws 1 − sharpness from this range: no value suits all graphs."""

_ROUNDS = 16
"""Exchanges in one pass."""

_FIRST_SHARE, _LAST_SHARE = 0.15, 0.005
"""The share of the chosen links that a pass exchanges at a time, in its first and last round."""

_FEW_LINKS = 8
"""However few links are chosen, a pass may begin by exchanging up to this many."""

_SETBACK = 0.05
"""A pass goes on from a network whose λ2 is this share lower, at first; in the end, from none."""

_NOISE = 0.3
"""The largest random factor on prices, as in `Exchange.noise`. The first pass has none."""

_DROP_FIRST = 0.15
"""The share of exchanges that drop before they add. Adding first does better, if there is room."""

_PATIENCE = 12
"""Passes without a gain above the gap, after which the search ends."""

_FEW_CANDIDATES = 4
"""With up to so many links a node, rounding the relaxation is the quickest way to a good start."""

_MANY_LINKS = 10_000
"""With more links to add, the relaxation may not get as far as a rounding, so luck goes first."""

_BOUND_STEPS = 10
_BOUND_SHARE = 0.4
"""Before each pass the bound gets this many steps, and this share of the time left, or half of it
after its first turn."""

_BOUND_SETTLED, _BOUND_SECONDS = 0.02, 1.0
"""After its first second, the bound rests once steps could close only this share of the gap."""

_NEW_STARTS = 3
"""Where most links go to connecting the nodes, every other pass tries so many first networks."""


def run(
    search: SparseSearch, former: Iterable[Edge] | None = None, *, fill_only: bool = False
) -> None:
    """Leave the best network and bound in reach. `former` is a network to start from.

    With `fill_only` it ends once the fixed links are joined and the free ones added greedily.
    """
    problem, graph = search.problem, search.problem.graph
    if problem.n == 1:
        search.edges, search.bound = (), 0.0
        return
    search.bound = cheap_bound(problem)
    if obstacle := plain_sparse_obstacle(problem):
        search.rule_out(obstacle)
        return
    try:
        mask = None if former is None else graph.mask(former) | graph.fixed
        _Driver(search).run(mask, fill_only)
    except OutOfTimeError:
        search.reason = "the time limit was reached"
    except PrecisionError:
        search.reason = "the gains span too many decades for a sparse factorisation"


class _Driver:
    """Holds the best network by the model's estimate, and has the search check it now and then."""

    def __init__(self, search: SparseSearch) -> None:
        self.search, self.problem = search, search.problem
        self.graph, self.unit = search.problem.graph.normalised()
        self.random = np.random.default_rng(search.options.seed)
        self.exchange = Exchange(
            self.problem, self.graph, search.factoriser, self.random, self._seconds_left
        )
        self.best: Network | None = None
        self._unchecked, self._checked_at = False, -math.inf
        self._kept_back = 0.0

    def run(self, former: Mask | None, fill_only: bool) -> None:
        search, graph = self.search, self.graph
        if self._allowed(everything := np.ones(len(graph), np.bool_)):
            search.offer(everything)
            search.tighten(search.lambda2)  # a Rayleigh quotient, so a bound even as an estimate
            return
        with search.crediting("start"):
            if former is not None and not search.offer(former):
                former = None
        if (first := self._first()) is None:
            if former is None:
                return
            first = former
        search.offer(first)
        if self.problem.links == graph.fixed.sum():
            search.tighten(search.lambda2)
            return
        if fill_only:
            with self._leaving(0.0):
                self._filled(self.exchange.measured(first))
            return
        relaxation = Relaxation(self.problem, graph, self.random)
        with suppress(OutOfTimeError):
            relaxation.try_a_wave(lambda: search.seconds_left)
        search.tighten(relaxation.bound * self.unit)
        few = len(graph) <= _FEW_CANDIDATES * graph.n
        base = first if former is None else former
        if former is not None or not few or self.exchange.room(base) > _MANY_LINKS:
            self._fill_at_random(base)
        if former is not None or not few:
            with self._leaving(_BOUND_SHARE * min(search.seconds_left, 1e9)):
                self._filled(self.exchange.measured(base))
        idle = attempt = 0
        while idle < _PATIENCE and not search.done:
            require(self._seconds_left)
            before = search.lambda2
            moved = (not attempt or relaxation.steps > 0) and self._lower_the_bound(relaxation)
            with self._leaving(0.0):
                if moved and self.exchange.room(first):
                    for priorities in relaxation.roundings():
                        search.offer(
                            self.exchange.with_highest(first, priorities), relaxation.vectors
                        )
                if search.done:
                    return
                if few and former is None and not attempt:
                    self._filled(self.exchange.measured(first, self.best))
                self._pass(first, attempt)
            idle = 0 if search.lambda2 > before * (1 + max(search.options.gap, 1e-6)) else idle + 1
            attempt += 1

    def _fill_at_random(self, base: Mask) -> None:
        """Use up the free links at once. That is quick, and does well with many links."""
        lots = self.graph.gains * self.random.random(len(self.graph)) ** _LUCK
        if self.exchange.room(base):
            self.search.offer(self.exchange.with_highest(base, lots))

    def _seconds_left(self) -> float:
        """Return the time that is left before the best network has to be checked."""
        return max(
            self.search.seconds_left - 1.5 * self.search.check_seconds - self._kept_back, 0.0
        )

    @contextmanager
    def _leaving(self, seconds: float) -> Iterator[None]:
        """Break off what is inside so as to leave these seconds, and check the best network."""
        self._kept_back = seconds
        with suppress(OutOfTimeError):
            yield
        self._kept_back = 0.0
        self._check()

    def _allowed(self, chosen: Mask) -> bool:
        return chosen.sum() <= self.problem.links and not broken_sparse_limit(self.problem, chosen)

    def _first(self) -> Mask | None:
        """Return a network within the limits, or say on the search why there is none."""
        problem, search = self.problem, self.search
        first = start.first_network(problem, self.random, self._seconds_left)
        if first is None:
            least = 0.0
            if problem.budget is not None:
                least = self.graph.subset(start.cheapest(self.graph)).new_cost()
            if obstacle := over_budget(problem, least):
                search.rule_out(obstacle)
            else:
                search.reason = "no connected network was found within the degree limit"
                search.reason += " and the budget" * (problem.budget is not None)
        return first

    def _pass(self, first: Mask, attempt: int) -> None:
        """Exchange ever fewer links at a time, and go on from each result that is little worse."""
        exchange, random = self.exchange, self.random
        held, current = self.search.chosen, self.best
        if current is None or current.model.lambda2 * self.unit < self.search.lambda2:
            current = self.best = exchange.measured(first if held is None else held, current)
            self._unchecked = False
        movable = int((current.chosen & ~self.graph.fixed).sum())
        needed = int((first & ~self.graph.fixed).sum())
        if attempt % 2 and 2 * needed > movable:
            current = self._new_start(attempt) or current
        noise = _NOISE * random.random() if attempt else 0.0
        most = max(_FIRST_SHARE * movable, min(random.uniform(2, _FEW_LINKS), movable), 1)
        most = max(most * random.random() ** 2, min(most, _FEW_LINKS)) if attempt else most
        least = min(max(_LAST_SHARE * movable, 1), most)
        for progress in np.linspace(0, 1, _ROUNDS):
            exchange.sharpness = 1 - math.exp(random.uniform(*np.log(_BLUNTNESS)))
            exchange.noise = noise * (1 - progress)
            count = round(most * (least / most) ** progress)
            trial = self._exchanged(current, count, movable - needed)
            if exchange.room(trial.chosen) >= 0 and exchange.money(trial.chosen) >= 0:
                self._note(trial)
                if trial.model.lambda2 > current.model.lambda2 * (1 - _SETBACK * (1 - progress)):
                    current = trial
            if self.search.done:
                return

    def _new_start(self, attempt: int) -> Network | None:
        """Return the best of a few new networks."""
        trials = []
        for _ in range(_NEW_STARTS):
            first = start.first_network(self.problem, self.random, self._seconds_left, attempt)
            if first is not None:
                trials.append(self._filled(self.exchange.measured(first)))
        return max(trials, key=lambda trial: trial.model.lambda2, default=None)

    def _filled(self, network: Network) -> Network:
        """Use up the free links and the budget greedily, with a fresh model for each stage."""
        exchange = self.exchange
        exchange.sharpness, exchange.noise = _FILL_SHARPNESS, 0.0
        room, money = exchange.room(network.chosen), exchange.money(network.chosen)
        self._note(network, check=False)
        for share in _FILL_STAGES:
            count = exchange.room(network.chosen) - int((1 - share) * room)
            kept = (1 - share) * money if money < math.inf else 0.0
            network = exchange.add(network, count, exchange.money(network.chosen) - kept)
            self._note(network)
        return network

    def _exchanged(self, network: Network, count: int, spare: int) -> Network:
        """Add `count` links and drop as many, or the other way round if so many are `spare`."""
        exchange = self.exchange
        share = 0.5 if self.problem.max_degree else _DROP_FIRST
        if count <= spare and self.random.random() < share:
            network = exchange.drop(network, count)
        else:
            movable = max((network.chosen & ~self.graph.fixed).sum(), 1)
            credit = count / movable * exchange.spent(network.chosen)
            network = exchange.add(network, count, exchange.money(network.chosen) + credit)
            excess = -exchange.room(network.chosen), -exchange.money(network.chosen)
            network = exchange.drop(network, *excess)
        return exchange.add(network, exchange.room(network.chosen), exchange.money(network.chosen))

    def _note(self, network: Network, *, check: bool = True) -> None:
        """Keep the best network. Checks are spaced so as to take a tenth of the time at most."""
        if network.model.lambda2 > (self.best.model.lambda2 if self.best else 0.0):
            self.best, self._unchecked = network, True
        if check and now() - self._checked_at > 9 * self.search.check_seconds:
            self._check()

    def _check(self) -> None:
        search, best = self.search, self.best
        if best and self._unchecked and best.model.lambda2 * self.unit > search.lambda2:
            search.offer(best.chosen, best.model.vectors)
            self._unchecked, self._checked_at = False, now()

    def _lower_the_bound(self, relaxation: Relaxation) -> bool:
        """Give the relaxation its turn; say whether it took a step."""
        search = self.search
        # No step begins after the turn's share of the time, and none may take much beyond it.
        before = relaxation.steps
        share = _BOUND_SHARE / 2 if before else _BOUND_SHARE
        turn, seconds_left = (part_of(lambda: search.seconds_left, k * share) for k in (1, 1.5))
        early = countdown(0.0 if before else _BOUND_SECONDS)
        with suppress(OutOfTimeError, PrecisionError):
            if search.vectors is not None:
                relaxation.try_vectors(search.vectors[:, :1], seconds_left)
            while relaxation.steps < before + _BOUND_STEPS and turn() > 0:
                search.tighten(relaxation.bound * self.unit)
                gap = relaxation.bound - search.lambda2 / self.unit
                settled = relaxation.bound - relaxation.reached < _BOUND_SETTLED * gap
                if search.done or (settled and early() == 0):
                    break
                relaxation.step(seconds_left, search.vectors)
        search.tighten(relaxation.bound * self.unit)
        return relaxation.steps > before
