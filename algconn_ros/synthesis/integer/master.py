"""The relaxation that the integer methods tighten: the limits, and the cuts found so far."""

import math
from collections import deque
from collections.abc import Callable, Iterable

import numpy as np
from ortools.sat.python import cp_model

from algconn_ros.graph._clock import charge, now
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.integer.candidates import Candidates, Mask
from algconn_ros.synthesis.integer.cuts import Count, Cut, Separator, Spectral
from algconn_ros.synthesis.integer.hops import add_reach
from algconn_ros.synthesis.integer.loads import add_loads, suits_loads
from algconn_ros.synthesis.integer.model import add_spectral, link_model, small_sides
from algconn_ros.synthesis.integer.sat import Outcome, add_clause, add_row, run_solver
from algconn_ros.synthesis.search import Search

Rows = Callable[[cp_model.CpModel], None]
"""Adds rows to a model."""

MAX_NODES = 300
MAX_CANDIDATES = 5_000
"""The most candidate links in a model: all the pairs of 100 nodes."""

_MAX_TERMS = 600_000
"""Past this many terms in all, the oldest cuts make room. That only relaxes the model."""

_WIDE_BEFORE_REACH = 200
"""The diameter is kept by cuts, which cost the solver least, until so many networks break it."""
_MAX_REACH_TERMS = 8_000

_HARVEST_WORK = 1_000_000
"""The most solutions listed in one round, times n². The first round lists a sixteenth of that."""
_HARVEST_GROWTH = 16

_STALE_SECONDS = 1.0
"""A round this old starts again at the higher level when it has found a better network."""


class Master:
    """Every network that keeps the limits and reaches the level is a solution of this model.

    So when it has no solution, or all its solutions have been offered, the level is a bound.
    """

    def __init__(self, search: Search) -> None:
        self.search = search
        self.candidates = Candidates.of(search.problem)
        self._separator = Separator(search, self.candidates)
        self._cuts: deque[Cut] = deque()
        self._terms = 0
        self._flows: Rows | None = None
        self._loads = suits_loads(search.problem, self.candidates)
        sides = np.eye(self.candidates.n) if self._loads else small_sides(self.candidates)
        self._splits = self.candidates.shares(sides.astype(np.float64))

    def add(self, cuts: Iterable[Cut]) -> None:
        """Keep the cuts for every later model."""
        for cut in cuts:
            self._cuts.append(cut)
            self._terms += _terms(cut)
        while self._terms > _MAX_TERMS:
            self._terms -= _terms(self._cuts.popleft())

    def spectral_rows(self) -> list[Array]:
        """Return the links' shares in each vector that has been added as a cut."""
        return [cut.shares for cut in self._cuts if isinstance(cut, Spectral)]

    def use_flows(self, flows: Rows) -> None:
        """Leave connectivity and the diameter to these rows, keeping the splits of single nodes."""
        self._flows, self._loads = flows, False
        self._splits = self._splits[: self.candidates.n]

    def model(self, level: float) -> cp_model.CpModel:
        """Return the model at a level, links first. If the search ends, rows may be missing."""
        problem = self.search.problem
        model = link_model(problem, self.candidates)
        for shares in self._splits:
            add_spectral(model, shares, level)
            if problem.survivable:
                add_row(model, np.flatnonzero(shares), least=2)
        if self._loads:
            charge(6e-5 * len(self.candidates))
            add_loads(model, self.candidates, level)
        hops = problem.max_diameter or 0
        ways = problem.n * len(self.candidates) * (hops - 1)
        if self._flows is not None:
            self._flows(model)
        elif self._separator.too_wide > _WIDE_BEFORE_REACH and 0 < ways <= _MAX_REACH_TERMS:
            add_reach(model, self.candidates, hops)
        for count, cut in enumerate(self._cuts):
            if count % 64 == 0 and self.search.done:
                break
            if isinstance(cut, Spectral):
                add_spectral(model, cut.shares, level)
            elif cut.least == 1:
                add_clause(model, cut.literals)
            else:
                add_row(model, cut.literals, least=cut.least)
        return model

    def solve(
        self,
        model: cp_model.CpModel,
        harvest: int | None = None,
        stop: Callable[[], bool] = lambda: False,
        leave: float = 0.0,
    ) -> Outcome:
        """Run the solver until it or the search ends or `stop` says so, offering what it finds.

        `leave` is the time left at which `stop` will say so, if the search has a network.
        """
        search, offered = self.search, 0
        unfinished = Outcome(np.zeros((0, len(self.candidates)), dtype=np.bool_), False, math.inf)
        if search.done:
            return unfinished

        def watch(networks: Mask) -> bool:
            nonlocal offered
            offered += len(networks)
            self.offer(networks)
            return not (search.done or stop())

        seconds = max(search.seconds_left - (leave if search.edges else 0.0), 0.0)
        links, seed = len(self.candidates), search.options.seed
        outcome = run_solver(model, links, watch, seed, harvest, seconds)
        self.offer(outcome.networks[offered:])
        # Once the search has ended, networks go unseen.
        return unfinished if search.done else outcome

    def offer(self, networks: Mask) -> None:
        """Offer the networks to the search, while it lasts."""
        for batch in self.candidates.batches(networks):
            if not self.search.done:
                self._separator.offer(batch)

    def cut_off(self, networks: Mask, level: float = 0.0) -> None:
        """Remove offered networks from the model at `level`, or the target if that is higher."""
        self._separator.forget()
        for batch in self.candidates.batches(networks):
            if not self.search.done:
                self.add(self._separator.cuts(batch, max(level, self.search.target)))

    def refute(
        self,
        level: float,
        stop: Callable[[], bool] = lambda: False,
        rows: Rows | None = None,
        leave: float = 0.0,
    ) -> bool:
        """Try to prove that every network that reaches `level` and the target has been offered.

        Each round lists solutions of the model. If it lists them all, that is the proof.
        Otherwise they are cut off, and the next round may list twice as many. With `rows`, the
        proof covers only the networks that meet them. `stop` and `leave` are those of `solve`.
        """
        most = max(8, _HARVEST_WORK // self.candidates.n**2)
        harvest = most // _HARVEST_GROWTH + 1
        while not (self.search.done or stop()):
            at = max(level, self.search.target)
            model = self.model(at)
            if rows is not None:
                rows(model)
            outcome = self._round(model, at, harvest, stop, leave)
            if outcome.complete:
                return True
            if not stop():
                self.cut_off(outcome.networks, level)
            harvest = min(2 * harvest, most)
        return False

    def _round(
        self,
        model: cp_model.CpModel,
        level: float,
        harvest: int,
        stop: Callable[[], bool],
        leave: float,
    ) -> Outcome:
        began = now()

        def stale() -> bool:
            return stop() or (self.search.target > level and now() - began > _STALE_SECONDS)

        return self.solve(model, harvest, stale, leave)


def too_large(problem: Problem) -> str:
    """Return why the problem is beyond the integer model, or "" if it is not."""
    links = np.count_nonzero(problem.gains) // 2
    if problem.n <= MAX_NODES and links <= MAX_CANDIDATES:
        return ""
    return (
        f"the integer model takes up to {MAX_NODES} nodes and "
        f"{MAX_CANDIDATES:,} candidate links, and this has {problem.n:,} and {links:,}"
    )


def _terms(cut: Cut) -> int:
    return len(cut.literals if isinstance(cut, Count) else cut.shares)
