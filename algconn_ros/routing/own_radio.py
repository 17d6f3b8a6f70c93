"""Which peers a UAV's own radio says that it cannot reach."""

import math
from collections.abc import Sequence

from algconn_ros.backbone.state.link_reports import GAIN_RANGE
from algconn_ros.errors import InputError
from algconn_ros.scenario.model import Scenario


class OwnRadio:
    """Takes each report at its word: a router cannot wait for the planner's smoothing."""

    def __init__(self, scenario: Scenario, name: str) -> None:
        self._scenario, self._name = scenario, name
        self._rows = {each: row for row, each in enumerate(scenario.names)}
        self._up_until: dict[int, float] = {}

    def hear(
        self, sender: str, peers: Sequence[str], gains: Sequence[float], now: float
    ) -> frozenset[int]:
        """Take a report and return the rows that are down, or raise `InputError`.

        A peer that the reports stop naming times out. For one never named, the plan is believed.
        """
        linear = self._scenario.gains.reported == "linear"
        if sender not in ("", self._name):
            raise InputError(f"the report is not from {self._name}")
        if len(peers) != len(gains) or not set(peers) <= self._rows.keys():
            raise InputError("the peers are not UAVs of the scenario, each with one gain")
        if not all(gain < math.inf and (gain >= 0 or not linear) for gain in gains):
            raise InputError("a gain is NaN, infinite or negative")
        floor = GAIN_RANGE[0] if linear else self._scenario.gains.floor_db
        for peer, gain in zip(peers, gains, strict=True):
            up_until = now + self._scenario.planning.gain_timeout if gain > floor else -math.inf
            self._up_until[self._rows[peer]] = up_until
        return frozenset(row for row, until in self._up_until.items() if until < now)
