"""The course of a run: start, holds, the landing and the end."""

import math
from collections.abc import Mapping

from algconn_ros.backbone.control.controller import DESCENT
from algconn_ros.backbone.state.swarm_state import Mode
from algconn_ros.scenario.model import Scenario

LONGEST_WAIT = 300.0
"""Scenario time starts when the planner is ready, or after this many seconds without it."""
LANDED = 0.3
"""The height (m) below which a UAV is on the ground."""


class Mission:
    """Keeps the scenario time and the swarm's mode."""

    def __init__(self, scenario: Scenario, *, land: bool) -> None:
        self.mode = Mode.FLY
        self.highest = math.inf
        self._duration = scenario.duration or math.inf
        self._landing_time = scenario.formation.centre[2] / DESCENT[1] + 20 if land else 0.0
        self._started = LONGEST_WAIT
        self._ground = {uav.name: uav.origin[2] for uav in scenario.uavs}
        self._heights = dict.fromkeys(scenario.names, math.inf)
        self._heard: set[str] = set()

    def hear_heights(self, heights: Mapping[str, float]) -> None:
        """Take the altitudes of the UAVs that are heard. The others stay where they were."""
        self._heard = heights.keys() & self._ground.keys()
        self._heights |= {name: heights[name] - self._ground[name] for name in self._heard}
        self.highest = max(self._heights.values())

    def not_landed(self) -> str:
        """Return, in words, who was told to land and is not known to be down; "" if nobody."""
        up = [
            f"{name} (never heard)"
            if math.isinf(height)
            else f"{name} ({'' if name in self._heard else 'silent, last heard '}{height:.1f} m up)"
            for name, height in self._heights.items()
            if not height < LANDED
        ]
        return f"did not land: {', '.join(up)}" if up and self.mode is Mode.LAND else ""

    def start(self, now: float) -> bool:
        """Start the scenario time, and say whether it had not started yet."""
        waiting = now < self._started
        self._started = min(self._started, now)
        return waiting

    def time(self, now: float) -> float:
        """Return the scenario time."""
        return max(0.0, now - self._started)

    def hold(self, holding: bool) -> bool:
        """Hold or resume, and say whether that is possible."""
        if self.mode is not Mode.LAND:
            self.mode = Mode.HOLD if holding else Mode.FLY
        return self.mode is not Mode.LAND

    def over(self, now: float) -> bool:
        """Say whether the run has ended. When time is up, a swarm that lands is told to first."""
        overtime = self.time(now) - self._duration
        if 0 <= overtime < self._landing_time:
            self.mode = Mode.LAND
            return self.highest < LANDED
        return overtime >= 0
