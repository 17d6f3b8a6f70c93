"""Which peers a UAV's own radio says that it cannot reach."""

import math
from collections.abc import Sequence

from algconn_ros.backbone.state._report_reader import ReportReader
from algconn_ros.scenario.model import Scenario


class OwnRadio:
    """Takes each report at its word: a router cannot wait for the planner's smoothing."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        self._scenario, self._name = scenario, name
        self._reader = ReportReader(scenario)
        self._up_until: dict[int, float] = {}

    def hear(
        self, sender: str, peers: Sequence[str], gains: Sequence[float], now: float
    ) -> frozenset[int]:
        """Take a report and return the rows that are down, or raise `InputError`.

        A peer that the reports stop naming times out. For one never named, the plan is believed.
        """
        rows, linear = self._reader.read(self._name, sender, peers, gains)
        timeout = self._scenario.planning.gain_timeout
        for row, gain in zip(rows.tolist(), linear.tolist(), strict=True):
            self._up_until[row] = now + timeout if gain else -math.inf
        return frozenset(row for row, until in self._up_until.items() if until < now)
