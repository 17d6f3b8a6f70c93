"""Puts one vehicle's troubles in the event log: each when it begins, and not at every step."""

import math
from collections.abc import Callable, Sequence

from algconn_ros._since import Since
from algconn_ros.autopilot.telemetry import Telemetry

CONNECT_SECONDS = 5.0
"""A vehicle that has not been heard this long after the start is reported."""
REMIND_SECONDS = 30.0
"""A trouble that comes and goes is logged again only after this long without it."""
_FAILED_CHECKS = ("PreArm", "Preflight")
"""How the texts of failed checks begin. A refusal quotes them, so the event log need not."""

Tell = Callable[[str, str], object]
"""Adds a kind of event and its text to the event log."""


class TroubleLog:
    """Remembers what has been said of one vehicle."""

    def __init__(self, name: str, telemetry: Telemetry, tell: Tell) -> None:
        self._name, self._telemetry, self._tell = name, telemetry, tell
        self._running = Since()
        self._hindrance = ""
        self._troubled_at: dict[str, float] = {}

    def step(self, hindrance: str, troubles: Sequence[str], now: float) -> None:
        """Log the autopilot's own warnings, new `troubles`, and a change of the `hindrance`."""
        name, telemetry = self._name, self._telemetry
        for text in telemetry.texts.news(now):
            if telemetry.armed or not text.startswith(_FAILED_CHECKS):
                self._tell("warning", f"{name}'s autopilot says: {text}")
        for trouble in troubles:
            if now - self._troubled_at.get(key := _change_key(trouble), -math.inf) > REMIND_SECONDS:
                self._tell("warning", f"{name}: {trouble}")
            self._troubled_at[key] = now
        connecting = self._running.update(True, now) < CONNECT_SECONDS and not telemetry.heard(now)
        if _change_key(hindrance) != self._hindrance and not connecting:
            self._hindrance = _change_key(hindrance)
            self._tell("warning" if hindrance else "info", f"{name}: {hindrance or 'in order now'}")


def _change_key(words: str) -> str:
    """Return a line of the log without its details in brackets, which change all the time."""
    return words.partition(" (")[0]
