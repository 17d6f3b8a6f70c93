"""What the live page is told: the latest status, and the recent figures and events."""

import itertools
import math
import time
from collections import deque
from typing import Any

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Event
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.errors import InputError

KEPT_FIGURES, KEPT_EVENTS = 480, 300
"""Two minutes of figures, and more events than an operator scrolls through."""
SERIES = ("lambda2", "closest_pair", "power")


class LiveFeed(NodeLogic):
    """The node's thread feeds it, and the server's thread may call `since` at any time."""

    def __init__(self, port: Port) -> None:
        super().__init__(port)
        self._latest: tuple[dict[str, Any] | None, float, float] = None, 0.0, time.monotonic()
        self._figures: deque[dict[str, Any]] = deque(maxlen=KEPT_FIGURES)
        self._events: deque[dict[str, Any]] = deque(maxlen=KEPT_EVENTS)
        # Numbers start from the wall clock, so that a page left open carries on with a new run.
        self._numbers = itertools.count(time.time_ns() // 1000)
        self._started = math.inf
        port.subscribe(topics.STATUS, self._on_status)
        port.subscribe(topics.EVENTS, self._on_event)
        port.subscribe(topics.MODE, self._on_mode)

    def since(self, number: int) -> dict[str, Any]:
        """Return the status with its age in wall seconds, and the records after this number."""
        status, at, heard = self._latest
        records = [*self._figures.copy(), *self._events.copy()]
        return {
            "status": status,
            "time": at,
            "age": time.monotonic() - heard,
            "records": sorted(
                (each for each in records if each["n"] > number),
                key=lambda each: each["n"],
            ),
        }

    def _time(self) -> float:
        """Return the scenario time, as the mission prints it."""
        return round(max(0.0, self.port.now() - self._started), 3)

    def _on_mode(self, _: object) -> None:
        self._started = min(self._started, self.port.now())

    def _on_status(self, status: dict[str, Any]) -> None:
        if not {*SERIES, "uavs"} <= status.keys():
            raise InputError("it is no status")
        self._latest = status, self._time(), time.monotonic()
        figures = {name: status[name] for name in SERIES}
        self._figures.append({"n": next(self._numbers), "time": self._time(), "figures": figures})

    def _on_event(self, event: Event) -> None:
        self._events.append({"n": next(self._numbers), "time": self._time(), **event._asdict()})
