"""Follows one order until every vehicle's outcome is known, for the terminal and the live page."""

from collections.abc import Mapping
from typing import Any

from algconn_ros.backbone.commanding.outcome import Outcome, outcomes
from algconn_ros.backbone.messages import Command

STEADY_LOOKS = 3
"""An outcome must show in this many statuses in a row, since one speed may be noise."""
VERDICTS = {True: "done", False: "FAILED", None: "NOT YET"}


class Following:
    """`before` is the last status before the order, if one was heard. `found` is by name."""

    def __init__(self, command: Command, uav: str, before: Mapping[str, Any] | None) -> None:
        self._command, self._uav, self._before, self._steady = command, uav, before, 0
        self.found: dict[str, Outcome] = {}

    @property
    def settled(self) -> bool:
        """Whether every outcome is known."""
        return self._steady >= STEADY_LOOKS

    def hear(self, status: Mapping[str, Any]) -> None:
        """Take the next status. Once all is settled, the outcomes stay as they are."""
        if self.settled:
            return
        self._before = self._before or {**status, "order": status["order"] - 1}
        self.found = outcomes(self._command, self._uav, self._before, status)
        undecided = any(each.done is None for each in self.found.values())
        self._steady = 0 if undecided else self._steady + 1
