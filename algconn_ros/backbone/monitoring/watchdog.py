"""Notices a simulated clock, or a node, that has stopped. A timer on that clock never would."""

import math
from enum import Enum, auto

import numpy as np

from algconn_ros.backbone.port import Port
from algconn_ros.backbone.state.steady_time import SteadyTime

PERIOD = 0.25
"""Wall seconds between looks."""
STILL_SECONDS = 2.0
"""A simulator on a busy computer stutters, but not for this long."""
SILENT_SECONDS = 5.0
"""Every node reports once a second, so this is four reports lost in a row, and then some."""


class ClockState(Enum):
    """A paused Gazebo goes on sending the same time. One that hangs, or its bridge, sends none."""

    RUNNING = auto()
    PAUSED = auto()
    STALLED = auto()


class ClockWatch:
    """Call `hear` for each clock message, and `look` every `PERIOD`.

    Attributes:
        silent_for: Wall seconds without a message, at the last look; 0 before the first message.
        running_time: Seconds that have passed on both the clock and the wall.
    """

    def __init__(self) -> None:
        self.silent_for = self.running_time = 0.0
        self._wall = SteadyTime()  # time that this process slept through is not held against others
        self._looked_at = self._still_for = 0.0
        self._reading: float | None = None
        self._started = self._heard = False

    def hear(self) -> None:
        """Note that a clock message has come."""
        self._started = self._heard = True

    def look(self, reading: float, wall: float) -> ClockState:
        """Return the state, given what the clock and the wall clock read now."""
        now = self._wall.at(wall)
        passed, self._looked_at = now - self._looked_at, now
        step = 0.0 if self._reading is None else abs(reading - self._reading)
        self.running_time += min(step, passed)
        self._still_for = self._still_for + passed if self._started and not step else 0.0
        self.silent_for = self.silent_for + passed if self._started and not self._heard else 0.0
        self._reading, self._heard = reading, False
        if self.silent_for >= STILL_SECONDS:
            return ClockState.STALLED
        # The last message before a stall may repeat the time, so a pause needs later ones.
        paused = self._still_for - self.silent_for >= STILL_SECONDS
        return ClockState.PAUSED if paused else ClockState.RUNNING


class Heartbeats:
    """Tells which sources have fallen silent, and which are back. Each change is told once."""

    def __init__(self, patience: float = SILENT_SECONDS) -> None:
        self._patience = patience
        self._heard: dict[str, float] = {}
        self._silent: set[str] = set()

    def hear(self, source: str, now: float) -> None:
        """Note a sign of life. A source is watched from its first."""
        self._heard[source] = now

    def changes(self, now: float) -> tuple[list[str], list[str]]:
        """Return the sources that have fallen silent since the last call, and those now back."""
        before = self._silent
        self._silent = {name for name, time in self._heard.items() if now - time > self._patience}
        return sorted(self._silent - before), sorted(before - self._silent)


class _LastingHeartbeats(Heartbeats):
    """After a restart it goes on watching the same sources. Its `now` must count from 0."""

    def __init__(self, port: Port) -> None:
        super().__init__()
        self._port = port
        if saved := port.load("sources"):
            self._heard = dict.fromkeys(saved.arrays["known"].tolist(), 0.0)
            self._heard |= dict.fromkeys(saved.arrays["silent"].tolist(), -math.inf)
        self._saved = len(self._heard)

    def changes(self, now: float) -> tuple[list[str], list[str]]:
        silent, back = super().changes(now)
        if silent or back or len(self._heard) != self._saved:
            self._saved, names = len(self._heard), {"known": self._heard, "silent": self._silent}
            self._port.save("sources", {k: np.array(list(x), dtype=str) for k, x in names.items()})
        return silent, back
