"""Tells of a landing that does not come down. Its battery runs on meanwhile."""

import math
from collections.abc import Mapping

from algconn_ros.backbone.behaviour._conditions import Conditions, Home
from algconn_ros.backbone.behaviour._table import Behaviour, decide
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.state.touchdown import Touchdown
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.words import listed

BLOCKED_SECONDS, PROGRESS = 30.0, 2.0
"""A landing must sink this far (m) in that time. Moving aside first takes under half of it."""


class BlockedLandings:
    """Warns of each such landing, and again every `BLOCKED_SECONDS` for as long as it lasts."""

    def __init__(self, port: Port, tracks: Tracks) -> None:
        self._port, self._tracks = port, tracks
        self._touchdown = Touchdown(port.scenario)
        self._marks: dict[int, tuple[float, float]] = {}  # of each landing: a height, and its time

    def step(self, conditions: Mapping[int, Conditions], now: float) -> None:
        """Take the conditions of the UAVs that are steered here."""
        for row, known in conditions.items():
            name, here = self._tracks.names[row], self._tracks.positions[row]
            if decide(known).behaviour is not Behaviour.LAND or known.home is not Home.HERE:
                self._marks.pop(row, None)
                continue
            height, since = self._marks.get(row, (math.inf, now))
            if (sunk := here[2] < height - PROGRESS) or now - since >= BLOCKED_SECONDS:
                self._marks[row] = here[2], now
                if not (sunk or self._touchdown._is_low(name, here)):
                    words = f"{name} is not coming down. {self._advice(now)}"
                    self._port.log_event("warning", words)

    def _advice(self, now: float) -> str:
        tracks = self._tracks
        heard_before = tracks.ages(now) < math.inf
        silent = [tracks.names[row] for row in (heard_before & ~tracks.alive(now)).nonzero()[0]]
        if not silent:
            return "Have its pilot land it before its battery runs out"
        return (
            f"It may have no room beside {listed(silent)}, from which no position comes. If you "
            f"see that the way down is clear, say: algconn trust --uav {silent[0]}"
        )
