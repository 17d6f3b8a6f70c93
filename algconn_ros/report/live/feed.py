"""What the live page is told: the status, the orders' outcomes, the recent past, and the end."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Event
from algconn_ros.backbone.monitoring._account import BAD_END, EARLY, GOOD_END, STARTS
from algconn_ros.backbone.monitoring.status import NOT_HEARD
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.backbone.relief._messages import MissionState
from algconn_ros.errors import InputError
from algconn_ros.report.live._orders import Orders

KEPT_FIGURES, KEPT_EVENTS = 480, 300
"""Two minutes of figures, and more events than an operator scrolls through."""
SERIES = ("lambda2", "closest_pair", "power")


class LiveFeed(NodeLogic):
    """The node's thread feeds it, and the server's thread may call `since` at any time.

    All that the page shows is kept here, so that a reload changes nothing. `age` tells how long
    ago the message that is being handled was sent.
    """

    def __init__(self, port: Port, age: Callable[[], float] = lambda: 0.0) -> None:
        super().__init__(port)
        self._age = age
        self._latest: tuple[dict[str, Any] | None, float, float] = None, 0.0, time.monotonic()
        self._figures: deque[dict[str, Any]] = deque(maxlen=KEPT_FIGURES)
        self._events: deque[dict[str, Any]] = deque(maxlen=KEPT_EVENTS)
        # Numbers start from the wall clock, so that a page left open carries on with a new run.
        self._run = time.time_ns() // 1000
        self._numbers = itertools.count(self._run)
        self._started = math.inf
        self._orders = Orders(self.scenario.names)
        self._end: dict[str, Any] | None = None
        port.subscribe(topics.STATUS, self._on_status)
        port.subscribe(topics.EVENTS, self._on_event)
        port.subscribe(topics._MISSION, self._on_mission)

    def since(self, number: int) -> dict[str, Any]:
        """Return the status with its age in wall seconds, and the records after this number."""
        start, end, (status, at, heard) = self._started, self._end, self._latest
        records = [*self._figures.copy(), *self._events.copy()]
        return {
            "run": self._run,
            "status": status,
            "time": self._time(at),
            "age": time.monotonic() - heard,
            "records": [
                each | {"time": self._time(each["time"]), "early": each["time"] < start - EARLY}
                for each in sorted(records, key=lambda each: each["n"])
                if each["n"] > number
            ],
            "orders": self._shown_orders(),
            "end": end,
        }

    def _shown_orders(self) -> list[dict[str, Any]]:
        return [each | {"time": self._time(each["time"])} for each in self._orders.shown()]

    def _note_order(
        self, order: Mapping[str, str], before: Mapping[str, Any] | None, refusal: str | None
    ) -> None:
        """Take an order that the page gave after the status `before`. The server's thread may."""
        self._orders.add(order["command"], order["uav"], before, refusal, self._latest[1])

    def _time(self, at: float) -> float:
        """Return the scenario time of a moment. Its start may be learnt only afterwards."""
        return round(max(0.0, at - self._started), 3)

    def _on_mission(self, mission: MissionState) -> None:
        """Correct the start: we may have heard of it late, or before our own clock ran."""
        if mission.time > 0:
            self._started = self.port.now() - self._age() - mission.time

    def _on_status(self, status: dict[str, Any]) -> None:
        if not {*SERIES, "uavs", "teams", "plan", "order"} <= status.keys():
            raise InputError("it is no status")
        if self._end:  # the nodes that stop now are no news
            return
        self._orders.hear(status)
        self._latest = status, self.port.now(), time.monotonic()
        record = {
            "n": next(self._numbers),
            "time": self._latest[1],
            "figures": {name: status[name] for name in SERIES},
            "uavs": [None if x["state"] == NOT_HEARD else x["position"] for x in status["uavs"]],
            "teams": [team["position"] for team in status["teams"]],
            "plan": status["plan"] and status["plan"]["revision"],
        }
        self._figures.append(record)

    def _on_event(self, event: Event) -> None:
        if self._end:
            return
        sent = self.port.now() - self._age()
        if event.text.startswith(STARTS):
            self._started = min(self._started, sent)
        self._events.append({"n": next(self._numbers), "time": sent, **event._asdict()})
        if event.kind in (GOOD_END, BAD_END):
            self._end = {"good": event.kind == GOOD_END, "text": event.text}
