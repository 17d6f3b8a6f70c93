"""The planner's dealings with the solver: what is wanted, what is open, and for how long."""

from algconn_ros.backbone.planning.replan_reasons import Cause, Reason
from algconn_ros.backbone.solver.request import PlanRequest, overrun_seconds

OUTDATED_RETRIES = 3
"""Results that events have overtaken are asked for again this many times in a row."""


class Requests:
    """One request is open at a time. A new one replaces it.

    Attributes:
        wanted: Why to ask at the next tick, if there is a reason.
        latest: The last request, and `reason` why it was made.
        open: Whether its final result has yet to come.
        answered: Whether a plan has been published for it.
        reform: Whether the next request is to move the UAVs even if that does not pay.
    """

    def __init__(self, *, reform: bool, speed: float) -> None:
        self.wanted: Reason | None = None
        self.latest: PlanRequest | None = None
        self.reason = Reason(Cause.START)
        self.open = self.answered = False
        self.reform = reform
        self.asked_at = 0.0
        self._speed = speed
        self._retries = 0
        self._retry: Reason | None = None

    def issue(self, request: PlanRequest, reason: Reason, now: float) -> PlanRequest:
        """Note that a request goes to the solver, and return it."""
        self._retries = self._retries + 1 if reason == self._retry else 0
        self.latest, self.reason, self.asked_at = request, reason, now
        self.wanted = self._retry = None
        self.open, self.answered, self.reform = True, False, request.reform
        return request

    def formation_found(self) -> None:
        """Stop asking for a move, unless another request is already wanted."""
        self.reform &= self.wanted is not None

    def overdue(self, now: float) -> bool:
        """Say whether the open request has waited longer than any solve may take."""
        if not (self.open and self.latest):
            return False
        return (now - self.asked_at) / self._speed > overrun_seconds(self.latest)

    def solver_failed(self) -> None:
        """Close the open request, and ask again once. What kills the solver twice always will."""
        if self.open and self.reason.cause is not Cause.SOLVER_FAILED:
            self._ask_again(Reason(Cause.SOLVER_FAILED))
        self.open = False

    def retry_outdated(self) -> bool:
        """Ask again because a result no longer fits. Return false if that was tried too often."""
        if self._retries < OUTDATED_RETRIES:
            self._ask_again(self.reason)
        return self._retries < OUTDATED_RETRIES

    def _ask_again(self, reason: Reason) -> None:
        if self.wanted is None:
            self.wanted = self._retry = reason
