"""takeoff:=true: waits for the pre-flight checks to pass, and then takes off, once."""

from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.autopilot.takeoff import Takeoff
from algconn_ros.autopilot.trouble_log import REMIND_SECONDS, Tell

CHECKS_TIMEOUT = 120.0
"""Seconds to wait for the checks. ArduCopter needs about 45 s from boot to a GPS position."""
RETRY_SECONDS = 3.0


class AutoTakeoff:
    """Tries until a take-off gets as far as arming, or until waiting cannot help.

    Attributes:
        pending: Whether it will still arm anything.
        refusal: Why it has given up.
    """

    def __init__(self, fleet: MavlinkFleet, tell: Tell, now: float) -> None:
        self.pending, self.refusal = True, ""
        self._fleet, self._tell = fleet, tell
        self._deadline, self._next_try = now + CHECKS_TIMEOUT, now + RETRY_SECONDS
        self._attempt: Takeoff | None = None
        self._waiting_for: set[str] = set()
        self._remind_at = now

    def step(self, now: float) -> None:
        """Carry on."""
        if self._attempt is None:
            if self.pending and now >= self._next_try:
                self._attempt = self._fleet.take_off(now)
            return
        self.pending &= not self._attempt.armed_any
        if self._attempt.outcome is None:
            return
        attempt, (went, words) = self._attempt, self._attempt.outcome
        self._attempt, self._next_try = None, now + RETRY_SECONDS
        if went:
            self._tell("info", words)
        elif attempt.armed_any or (self.pending and (attempt.hopeless or now > self._deadline)):
            self.pending, self.refusal = False, words
        elif self.pending and (set(attempt.refusals) != self._waiting_for or now > self._remind_at):
            self._waiting_for, self._remind_at = set(attempt.refusals), now + REMIND_SECONDS
            self._tell("info", ". ".join(["waiting to take off", *attempt._refusal_lines()]))
