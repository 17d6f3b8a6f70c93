"""The course of a run with MAVLink vehicles, which say for themselves whether they fly."""

import math
from collections.abc import Mapping, Sequence

from algconn_ros.autopilot.states import Phase, VehicleState
from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.backbone.messages import Mode
from algconn_ros.scenario.model import Scenario

SLOWEST_DESCENT = 0.5
"""ArduCopter's landing speed (m/s) near the ground."""
LANDING_SLACK = 60.0
"""Seconds for braking, making room and disarming, and for a lost link to come back."""
LONGEST_RETURN = 900.0
"""No battery lasts longer (s), so the run does not wait longer for a flight home."""


class MavlinkMission(Mission):
    """Scenario time starts when the vehicles are up, and the run ends when they have disarmed."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario, land=True)
        self._started = math.inf
        self._landing_time = scenario.formation.centre[2] / SLOWEST_DESCENT + LANDING_SLACK
        self._states: Sequence[VehicleState] = ()
        self._ready = self._flown = False
        self._homeward_until = 0.0

    @property
    def in_service(self) -> bool:
        """Whether any vehicle serves, and they are meant to."""
        serving = any(each.phase in (Phase.SERVING, Phase.LEAVING) for each in self._states)
        return super().in_service and (serving or not self._states)

    @property
    def _anyone_serves(self) -> bool:
        return any(each.phase is Phase.SERVING for each in self._states) or not self._states

    def hear_states(self, states: Sequence[VehicleState], now: float) -> bool:
        """Take the vehicles' states, and say whether that has started the scenario time."""
        known = self._states or states  # one that is not heard now is where it last said
        self._states = [
            old if new._unknown else new for old, new in zip(known, states, strict=True)
        ]
        self._flown |= any(state.phase is Phase.SERVING for state in states)
        return self._ready and self.start(now)

    def hear_heights(self, heights: Mapping[str, float]) -> None:
        """Ignore them: on uneven ground a height does not tell who has landed."""

    def start(self, now: float) -> bool:
        """Note that the planner is ready, and say whether that has started the scenario time."""
        self._ready = True
        return self._flown and super().start(now)

    def over(self, now: float) -> bool:
        """Say whether the run has ended. When time is up, the vehicles are told to land first."""
        overtime = self.time(now) - self._duration
        if overtime < 0:
            return False
        self.mode = Mode.LAND
        # A flight home has a time limit of its own, which only the bridge knows.
        busy = [state for state in self._states if state.phase.ours]
        homeward = any(state.phase is Phase.RETURNING for state in busy)
        if homeward and overtime < LONGEST_RETURN:
            self._homeward_until = overtime
        return not busy or overtime >= self._homeward_until + self._landing_time

    def not_landed(self) -> str:
        """Return, in words, who was told to land and is not known to be down; "" if nobody."""
        up = [f"{state.uav} ({state.reason})" for state in self._states if state.airborne]
        return f"did not land: {', '.join(up)}" if up and self.mode is Mode.LAND else ""
