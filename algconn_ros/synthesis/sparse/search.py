"""The state of a solve on a list of links, with the check that every network passes."""

import threading
from dataclasses import replace

from algconn_ros.graph._clock import now
from algconn_ros.graph.certificate import TOLERANCE, by_arrays, certified
from algconn_ros.graph.deadline import OutOfTimeError, part_of
from algconn_ros.graph.factorisation import Factoriser
from algconn_ros.graph.limits import broken_sparse_limit
from algconn_ros.graph.link_list import Mask
from algconn_ros.graph.problem import SparseProblem
from algconn_ros.graph.solution import Solution, Status
from algconn_ros.graph.sparse_spectrum import converging
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.search import Progress, SearchState

_WINDING_UP = 3e-7
"""Seconds for each link, to turn the last network into a result."""

_ESTIMATE_SHARE = 0.4
"""The share of the time left that one check may take if the network cannot be factorised."""

_SETTLED = 1 + 3e-4
"""Such an estimate stands once five steps have lowered it by less than this factor."""

_ROUGH = 1e-3
"""A residual that leaves about six digits."""

_MET, _SURE = 1 + 1e-7, 1 + 1e-3
"""Up to these multiples, a bound counts as met by λ2, and λ2 as certified by its floor."""

UNCERTIFIED = "λ2 is an estimate from above, which could not be certified"


class SparseSearch(SearchState[SparseProblem]):
    """A search whose networks are masks over the problem's list of links.

    Attributes:
        chosen: The best network.
        vectors: Its low eigenvectors.
        check_seconds: How long the latest check took.
    """

    def __init__(
        self,
        problem: SparseProblem,
        options: Options,
        cancel: threading.Event | None = None,
        on_progress: Progress | None = None,
    ) -> None:
        super().__init__(problem, options, cancel, on_progress)
        self._allowed = options.time_limit - _WINDING_UP * min(problem.links, problem.candidates)
        self.chosen: Mask | None = None
        self.vectors: Array | None = None
        self.check_seconds = 0.0
        self.factoriser = Factoriser()
        self._floor = 0.0

    @property
    def floor(self) -> float:
        """The λ2 that the best network is proven to have at least; `lambda2` is from above."""
        return self._floor

    @property
    def done(self) -> bool:
        """Whether to return now. An estimate that meets the bound leaves nothing to look for."""
        return super().done or (self.edges is not None and self.bound <= self.lambda2 * _MET)

    def offer(self, chosen: Mask, hint: Array | None = None) -> bool:
        """Keep the network if it meets every limit and beats the best; say whether it was kept.

        `hint` is a guess at its low eigenvectors. If the time does not allow an exact λ2, the
        network is kept only if it is better beyond doubt, and its λ2 is an estimate.

        Raises:
            OutOfTimeError: If there is no time even for an estimate.
        """
        if broken_sparse_limit(self.problem, chosen):
            return False
        network = self.problem.graph.subset(chosen)
        scaled, unit = network.normalised()
        inverse = self.factoriser.invert(scaled, self._clock)
        began = now() - inverse.seconds  # a forecast is not made each time
        # Without exact factors the last digits take long and prove nothing, so time is kept back.
        clock = self._clock if inverse.exact else part_of(self._clock, _ESTIMATE_SHARE)
        held = self.chosen
        # No link lowers λ2, so more links are no worse, whatever the estimates say.
        enlarged = held is not None and (chosen >= held).all() and (chosen > held).any()
        modes, floor, values = None, 0.0, []
        try:
            for modes in converging(scaled, inverse, clock, hint):
                if modes.values[0] * unit <= (self._floor if enlarged else self.lambda2):
                    return False  # the estimates only fall
                values.append(modes.values[0])
                if not inverse.exact and len(values) > 5 and values[-6] < values[-1] * _SETTLED:
                    break
            assert modes is not None
            tolerance = min(TOLERANCE, self._gap / 2)
            modes, floor = certified(scaled, inverse, modes, self._clock, tolerance=tolerance)
        except OutOfTimeError:
            if modes is None:
                raise
            doubt = modes.residuals[0]
            better = held is None or enlarged or modes.values[0] * (1 - doubt) * unit > self.lambda2
            # Exact factors converge in a few steps, so a rough value is never worth keeping.
            if not better or (inverse.exact and doubt > _ROUGH):
                if inverse.exact:
                    raise
                self.check_seconds = max(self.check_seconds, now() - began)
                return False
        lambda2, lambda3 = modes.lowest_two(network)
        if lambda2 <= (self._floor if enlarged else self.lambda2):
            return False
        edges, gains = network.pairs(), tuple(network.gains.tolist())
        self._floor = max(floor * unit, self._floor if enlarged else 0.0)
        self.edges, self.gains, self.lambda2, self.lambda3 = edges, gains, lambda2, lambda3
        self.found_by = self._helper or self.method
        self.chosen, self.vectors = chosen.copy(), modes.vectors
        self.check_seconds = now() - began
        self._report()
        return True

    def adopt(self, other: "SparseSearch") -> None:
        """Take over the network that a search on the same links has checked, if it is allowed."""
        assert other.chosen is not None
        if not broken_sparse_limit(self.problem, other.chosen):
            self.edges, self.gains, self.chosen = other.edges, other.gains, other.chosen
            self.lambda2, self.lambda3, self._floor = other.lambda2, other.lambda3, other.floor
            self.found_by = self.method

    def solution(self) -> Solution:
        """Return the result as it stands, and say so if its λ2 is not certified."""
        solution = super().solution()
        if solution.status is Status.FEASIBLE and self.lambda2 > self._floor * _SURE:
            return replace(solution, reason="; ".join(filter(None, (solution.reason, UNCERTIFIED))))
        return solution

    def _clock(self) -> float:
        return self.seconds_left

    def _report(self) -> None:
        """Before each report, settle a proof that only lacks a certain λ2, if arrays can."""
        if self.chosen is not None and self.bound <= self.target and not self.proven:
            direct = by_arrays(self.problem.graph.subset(self.chosen), self._clock)
            if direct is not None:
                self.lambda2, self.lambda3 = direct
                self._floor = self.lambda2
        super()._report()
