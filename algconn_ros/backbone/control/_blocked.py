"""Tells of a landing that avoidance does not let come down. Its battery runs on meanwhile."""

from collections.abc import Mapping

import numpy as np

from algconn_ros.backbone.behaviour._conditions import Conditions, Home
from algconn_ros.backbone.behaviour._table import Behaviour, decide
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.graph.spectrum import Array

BLOCKED_SECONDS, PROGRESS = 30.0, 2.0
"""A landing must sink this far (m) in that time. Moving aside first takes under half of it."""
NEAR = 30.0
"""A silent UAV may be in the way if the air that is kept clear for it is this near (m)."""


class BlockedLandings:
    """Warns of each such landing, and again every `BLOCKED_SECONDS` for as long as it lasts.

    It goes by the commands. By its height, a UAV that stands on a slope would seem to hover.
    """

    def __init__(self, port: Port, tracks: Tracks) -> None:
        self._port, self._tracks = port, tracks
        self._sunk: dict[int, tuple[float, float]] = {}  # for each landing: how far, and since when

    def step(self, conditions: Mapping[int, Conditions], velocities: Array, now: float) -> None:
        """Take the conditions of the UAVs that are steered here, and their commands."""
        for index, (row, known) in enumerate(conditions.items()):
            if decide(known).behaviour is not Behaviour.LAND or known.home is not Home.HERE:
                self._sunk.pop(row, None)
                continue
            metres, since = self._sunk.get(row, (0.0, now))
            metres -= velocities[index, 2] / self._port.scenario.control.rate
            if blocked := now - since >= BLOCKED_SECONDS:
                words = f"{self._tracks.names[row]} is not coming down. {self._advice(row, now)}"
                self._port.log_event("warning", words)
            self._sunk[row] = (0.0, now) if blocked or metres >= PROGRESS else (metres, since)

    def _advice(self, row: int, now: float) -> str:
        traffic = self._tracks.traffic(now)
        assert traffic.spread is not None
        level = np.linalg.norm((traffic.positions - traffic.positions[row])[:, :2], axis=1)
        room = np.where(traffic.known & ~self._tracks.alive(now), level - traffic.spread, np.inf)
        if room.min() > NEAR:
            return "Have its pilot land it before its battery runs out"
        silent = self._tracks.names[room.argmin()]
        return (
            f"It has no room beside {silent}, from which no position comes. If you see that the "
            f"way down is clear, say: algconn trust --uav {silent}"
        )
