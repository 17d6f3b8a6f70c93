"""Turns the dispatcher's requests into orders, unless the operator must be asked first."""

import math
from collections.abc import Callable

from algconn_ros.backbone import topics
from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.backbone.messages import Command
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.relief._messages import Rota

REMIND_SECONDS = 30.0
STALE_SECONDS = 5.0
"""A request that has not been repeated for this long no longer stands."""
START_SECONDS = 60.0
"""The leave to send up the first relays lapses after this long without a take-off."""
FIRST_START_SECONDS = 120.0
"""That of `takeoff:=true` lasts this long at first: an autopilot takes a minute to find itself."""


class Launches:
    """`give` publishes an order for one row, and the mode.

    No real vehicle leaves before the operator's `takeoff` in this run, as a command or as the
    launch argument. That holds with `auto_launch` too: an earlier run may have kept it down.

    Attributes:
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
        self._auto_launch = scenario.base.auto_launch
        self._unasked = simulated or (takeoff and self._auto_launch)
        # Until when the first relays leave unasked. The clock starts when the planner is ready.
        self._starts_until = math.inf if takeoff else -math.inf
        self._tried: set[int] = set()  # under this leave: take-offs that fail must not prolong it
        self._asked: int | None = None
        self._asked_at = self._heard_at = -math.inf
        self.ready = False
        port.subscribe(topics.READY, self._on_ready)
        port.subscribe(topics._ROTA, self._on_rota)

    @property
    def asks(self) -> bool:
        """Whether the operator must confirm each take-off."""
        return not self._unasked

    def confirm(self) -> None:
        """Take the operator's `takeoff` of all, which also answers the request that stands."""
        self._unasked |= self._auto_launch
        self._starts_until, self._tried = self._port.now() + START_SECONDS, set()
        if self._asked is not None and self._port.now() - self._heard_at < STALE_SECONDS:
            self._launch(self._asked)

    def _on_ready(self, _: None) -> None:
        self.ready = True
        self._starts_until = min(self._starts_until, self._port.now() + FIRST_START_SECONDS)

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
        if rota.first and now < self._starts_until:
            if row not in self._tried:
                self._tried.add(row)
                self._starts_until = max(self._starts_until, now + START_SECONDS)
            self._launch(row)
        elif self._unasked:
            self._launch(row)
        elif now - self._asked_at >= REMIND_SECONDS:
            self._asked_at = now
            command = (
                "takeoff" if rota.first or self._auto_launch else f"takeoff --uav {names[row]}"
            )
            self._port.log_event(
                "warning",
                f"{names[row]} is needed in the air. Check that it has a charged pack and that its "
                f"pad is clear, and then say: algconn {command}",
            )

    def _launch(self, row: int) -> None:
        if self._mission._launch(row, self._port.now()):
            self._give(Command.TAKEOFF, row, f"{self._port.scenario.names[row]} takes off")
