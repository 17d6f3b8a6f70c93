"""The state that every method of one solve shares: the clock, the best network and the bound."""

import copy
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Generic, TypeVar

from algconn_ros.graph._clock import LOOK, charge
from algconn_ros.graph.limits import broken_structure, keeps_power
from algconn_ros.graph.problem import Problem, SparseProblem
from algconn_ros.graph.solution import Solution, Status
from algconn_ros.graph.spectrum import (
    Edge,
    Edges,
    adjacency,
    canonical,
    eigenvalue_seconds,
    low_eigenvalues,
)
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.stopwatch import STOPWATCH

Progress = Callable[[Solution], None]

SMALLEST_GAP = 1e-9
"""No proof is attempted to a finer gap than floating point can support."""

ROUNDING = 1e-7
"""A bound that is further than this share below a known λ2 is wrong."""

CONTRADICTION = "a method's bound fell below a known network, and was dropped; this is a bug"

Posed = TypeVar("Posed", Problem, SparseProblem)


class SearchState(Generic[Posed]):
    """A method is a function of one search: it offers networks and tightens the bound.

    The status follows from those two alone, and each network is checked on offer, so no method can
    return a network that breaks a limit or claim a λ2 that it does not have.
    """

    def __init__(
        self,
        problem: Posed,
        options: Options,
        cancel: threading.Event | None = None,
        on_progress: Progress | None = None,
    ) -> None:
        self.problem: Posed = problem
        self.options = options
        self.method = options.method
        self.found_by = self._helper = ""
        self._plain_bound = True
        self.edges: Edges | None = None
        self.lambda2 = 0.0
        self.lambda3 = 0.0
        self.gains: tuple[float, ...] = ()
        self.bound = math.inf
        self._earlier_bounds = [math.inf]
        self.infeasible = False
        self.reason = ""
        self.cancel = cancel or threading.Event()
        self._gap = max(options.gap, SMALLEST_GAP)
        self._on_progress = on_progress
        # Winding up takes a few passes over the gains.
        self._allowed = options.time_limit - min(1.5e-7 * problem.n**2, 0.1 * options.time_limit)
        self._now = STOPWATCH.reader()
        self._started = self._now()

    def backdate(self, seconds: float) -> None:
        """Count the time that went into preparing the problem."""
        self._started -= seconds

    @property
    def seconds_left(self) -> float:
        """Time until the limit; 0 once cancelled."""
        if self.cancel.is_set():
            return 0.0
        charge(LOOK)
        return max(0.0, self._allowed - (self._now() - self._started))

    @property
    def target(self) -> float:
        """The level to refute: if no network reaches it, the best one is optimal."""
        return self.lambda2 * (1 + self._gap)

    @property
    def floor(self) -> float:
        """The λ2 that the best network is proven to have at least."""
        return self.lambda2

    @property
    def proven(self) -> bool:
        """Whether the best network is within the gap of the bound."""
        near = self.bound <= self.floor * (1 + self._gap)
        return self.edges is not None and near and not self.contradicted

    @property
    def contradicted(self) -> bool:
        """Whether a method has ruled out the very network that the search holds."""
        return self.bound < self.floor * (1 - ROUNDING)

    @property
    def done(self) -> bool:
        """Whether a method should return now."""
        return self.proven or self.infeasible or self.contradicted or self.seconds_left == 0

    @contextmanager
    def crediting(self, helper: str) -> Iterator[None]:
        """Let the networks that are offered meanwhile count as a helper's, not the method's."""
        before, self._helper = self._helper, helper
        try:
            yield
        finally:
            self._helper = before

    def tighten(self, bound: float, *, plain: bool = False) -> None:
        """Record a proof that no network within the limits has λ2 above `bound`.

        A `plain` one took no search, so it is not to the method's credit.
        """
        if bound < self.bound:
            self._earlier_bounds.append(self.bound)
            self.bound, self._plain_bound = bound, plain
            self._report()

    def rule_out(self, reason: str) -> None:
        """Record a proof that no network keeps the limits."""
        self._earlier_bounds.append(self.bound)
        self.infeasible, self.reason, self.bound = True, reason, 0.0

    def solution(self) -> Solution:
        """Return the result as it stands."""
        if self.edges is None:
            status = Status.INFEASIBLE if self.infeasible else Status.UNKNOWN
        else:
            status = Status.OPTIMAL if self.proven else Status.FEASIBLE
        bound, reason = max(self.bound, self.lambda2), self.reason
        if self.contradicted:
            bound = min(each for each in self._earlier_bounds if each > self.target)
            reason = CONTRADICTION
        prover = "bound" if self._plain_bound else self.method
        return Solution(
            status=status,
            edges=self.edges or (),
            names=self.problem.names,
            lambda2=self.lambda2,
            upper_bound=bound,
            method=self.method,
            solve_seconds=self._now() - self._started,
            reason="" if status == Status.OPTIMAL else reason,
            lambda3=self.lambda3,
            gains=self.gains,
            found_by=self.found_by,
            proved_by=prover if status == Status.OPTIMAL else "",
        )

    def _report(self) -> None:
        if self._on_progress is not None:
            self._on_progress(self.solution())


class Search(SearchState[Problem]):
    """A search on n × n arrays."""

    def fork(self, number: int) -> "Search":
        """Return a silent copy for another thread, with its own seed and `cancel`."""
        other = copy.copy(self)
        other.options = replace(self.options, seed=self.options.seed + number * 2**41, threads=1)
        other.cancel, other._on_progress = threading.Event(), None
        other._earlier_bounds = list(self._earlier_bounds)
        return other

    def offer(self, edges: Iterable[Edge]) -> bool:
        """Keep the network if it meets every limit and beats the best; say whether it was kept."""
        network = canonical(edges)
        charge(2e-5 + 2e-6 * len(network))
        if network == self.edges or broken_structure(self.problem, network):
            return False
        charge(4e-5 + 4e-8 * self.problem.n**2 + eigenvalue_seconds(self.problem.n))
        lambda2, lambda3 = low_eigenvalues(adjacency(self.problem.gains, network))
        if self.edges is not None and lambda2 <= self.lambda2:
            return False
        if not keeps_power(self.problem, lambda2, lambda3):
            return False
        self.edges, self.lambda2, self.lambda3 = network, lambda2, lambda3
        self.found_by = self._helper or self.method
        self.gains = tuple(map(self.problem.gains.item, network))
        self._report()
        return True
