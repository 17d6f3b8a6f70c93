"""The agent: poses, the topology and the formation in; commands for one UAV, or for all, out."""

from collections.abc import Callable, Sequence

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Conditions
from algconn_ros.backbone.control._blocked import BlockedLandings
from algconn_ros.backbone.control._breaches import Breaches
from algconn_ros.backbone.control.controller import FormationController
from algconn_ros.backbone.control.doubts import Doubts
from algconn_ros.backbone.messages import Diagnostic
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.backbone.relief._homeward import Homeward
from algconn_ros.backbone.state.inputs import follow_swarm
from algconn_ros.backbone.state.last_heard import keep_tracks
from algconn_ros.backbone.state.tracks import ServiceState
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario._fingerprint import differences
from algconn_ros.words import listed

_REPORT_SECONDS = 1.0
"""Between reports of what the UAVs do. A change goes out at once."""


class AgentLogic(NodeLogic):
    """Steers the UAVs in `rows`. It loads no solver.

    `replayed` returns the name of an input that is being played from a bag, or "" if none is.
    With `tracker`, all poses come in one message, as they do from the air link.
    """

    def __init__(
        self,
        port: Port,
        rows: Sequence[int],
        replayed: Callable[[], str] = lambda: "",
        *,
        tracker: bool = False,
    ) -> None:
        super().__init__(port)
        self.state = follow_swarm(port, rows, tracker=tracker)
        self.controller = FormationController(self.state, rows)
        if self.scenario._returns_home:
            self.controller._homeward = Homeward(port, self.state, rows)
        self._replayed, self._was_replayed = replayed, ""
        self._listening_until, self._told_of_law = np.inf, False
        self._commands = [port.publisher(topics.command(self.scenario, row)) for row in rows]
        keep_tracks(port, self.state.tracks, rows)
        self._doubts, self._breaches = Doubts(port, self.state.tracks, rows), Breaches(port, rows)
        self._blocked = BlockedLandings(port, self.state.tracks)
        self._behaviours = port.publisher(topics._BEHAVIOURS)
        self._reported: dict[int, Conditions] = {}
        self._reported_at, self._other_settings = 0.0, 0
        port.subscribe(topics.SILENT, lambda poses: self.state.tracks.restore(poses, port.now()))
        port.repeat(1 / self.scenario.control.rate, self._tick)

    def missing_input(self) -> str:
        """Return "pose" or "formation" if none has ever come; "" if both have."""
        if np.isinf(self.state.tracks.ages(self.port.now())[self.controller.rows]).all():
            return "pose"
        return "formation" if self.state.reference is None else ""

    def diagnostics(self) -> list[Diagnostic]:
        law = self.controller.own_law
        return [
            self._doubts.diagnostic(),
            *([law.diagnostic()] if law else []),
            self._breaches.diagnostic(),
        ]

    def close(self) -> None:
        self._send(np.zeros_like(self.controller.velocities))  # some vehicles keep the last one
        if self.controller.own_law:
            self.controller.own_law.close()

    def _tick(self) -> None:
        now, replayed = self.port.now(), self._replayed()
        if replayed and not self._was_replayed:
            self.port.log_event("warning", f"a bag is playing on {replayed}: no UAV is steered")
        self._was_replayed = replayed
        self._doubts.step(now)
        if not replayed and self._has_listened(now):
            self._send(self.controller.step(now))
            self._breaches.count(self.controller.breaches, now)
            self._blocked.step(self.controller.conditions, self.controller.velocities, now)
            self._report(now)
            if (law := self.controller.own_law) and law.fault and not self._told_of_law:
                self._told_of_law = True
                self.port.log_event("warning", law.fault)
            return
        self.controller.velocities = np.zeros_like(self.controller.velocities)
        if self.scenario.vehicles.command == "velocity":  # a position might be the bag's
            self._send(self.controller.velocities)

    def _report(self, now: float) -> None:
        conditions = self.controller.conditions
        if conditions != self._reported or now - self._reported_at >= _REPORT_SECONDS:
            self._reported, self._reported_at = conditions, now
            self._behaviours(conditions)
        if (other := self.state.other_settings) not in (0, self._other_settings):
            names = listed([self.scenario.names[row] for row in conditions])
            self.port.log_event(
                "warning",
                f"{names} will not fly: the scenario on that computer differs from the ground's in "
                f"{differences(self.scenario, other)}. Copy one scenario to all, and start again",
            )
        self._other_settings = other

    def _has_listened(self, now: float) -> bool:
        """Say whether every UAV has been heard since the start, or has had the time to be."""
        if now < self._listening_until:
            alive = self.state.tracks.alive(now)
            wait = 0.0 if alive.all() else self.scenario.planning.pose_timeout
            if alive.any():
                self._listening_until = min(self._listening_until, now + wait)
        return now >= self._listening_until

    def _send(self, velocities: Array) -> None:
        if self.scenario.vehicles.command == "velocity":
            # Even a zero would cancel an autopilot's take-off.
            wanted = self.state.tracks.duties[self.controller.rows] != ServiceState.OFF.value
            commands = velocities
        else:
            commands = self.controller.positions(velocities)
            wanted = np.isfinite(commands).all(axis=1)
        for index in wanted.nonzero()[0].tolist():
            self._commands[index](commands[index])
