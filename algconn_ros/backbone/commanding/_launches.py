"""Turns the dispatcher's requests into orders, unless the operator must be asked first."""

import math
from collections.abc import Callable

from algconn_ros.backbone import topics
from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.backbone.messages import Command
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.relief._messages import MissionState, Rota

REMIND_SECONDS = 30.0
STALE_SECONDS = 5.0
"""A request that has not been repeated for this long no longer stands."""


class Launches:
    """`give` publishes an order for one row, and the mode.

    Attributes:
        may_start: Whether the first relays take off unasked. The operator's `takeoff` allows that.
        ready: Whether the planner is.
    """

    def __init__(
        self,
        port: Port,
        mission: Mission,
        give: Callable[[Command, int, str], None],
        simulated: bool,
        takeoff: bool,
    ) -> None:
        scenario = port.scenario
        assert scenario.base
        self._port, self._mission, self._give = port, mission, give
        self._may_relieve = simulated or scenario.base.auto_launch
        # Nothing arms an autopilot at the start of a run but the operator.
        self.may_start = simulated or takeoff
        self.may_start |= scenario.base.auto_launch and not scenario.vehicles.has_autopilot
        self._asked: int | None = None
        self._asked_at = self._heard_at = -math.inf
        self.ready = False
        self._state = port.publisher(topics._MISSION)
        port.subscribe(topics.READY, lambda _: setattr(self, "ready", True))
        port.subscribe(topics._ROTA, self._on_rota)
        port.repeat(1.0, self._tell_dispatcher)

    def confirm(self) -> None:
        """Take the operator's `takeoff` of all, which also answers the request that stands."""
        self.may_start = True
        if self._asked is not None and self._port.now() - self._heard_at < STALE_SECONDS:
            self._launch(self._asked)

    def _tell_dispatcher(self) -> None:
        if self.ready:
            now = self._port.now()
            kept_down = self._mission._kept_down(now)
            self._state(MissionState(self._mission.time(now), kept_down, not self._may_relieve))

    def _on_rota(self, rota: Rota) -> None:
        now, names = self._port.now(), self._port.scenario.names
        self._heard_at = now
        for leaving in rota.leaving:
            if self._mission._rest(leaving, now):
                self._give(Command.LAND, leaving, "")
        if rota.launch != self._asked:
            self._asked, self._asked_at = rota.launch, -math.inf
        if (row := rota.launch) is None:
            return
        if self.may_start if rota.first else self._may_relieve:
            self._launch(row)
        elif now - self._asked_at >= REMIND_SECONDS:
            self._asked_at = now
            self._port.log_event(
                "warning",
                f"{names[row]} is needed in the air. Check that it has a charged pack and that its "
                f"pad is clear, and then say: algconn takeoff --uav {names[row]}",
            )

    def _launch(self, row: int) -> None:
        if self._mission._launch(row, self._port.now()):
            self._give(Command.TAKEOFF, row, f"{self._port.scenario.names[row]} takes off")
