"""What a flight log tells beyond its first model: its date, its account, and each UAV's course."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from algconn_ros.backbone.monitoring._account import Account
from algconn_ros.backbone.state.swarm_state import _REPORT_LASTS

NOT_HEARD = "not heard"
CHARGE_STEP = 0.002
"""A smaller change of a battery's charge is not kept. No chart would show it."""


class Doing(NamedTuple):
    """A UAV's behaviour from this time on, by its agent's word."""

    time: float
    behaviour: str
    cause: str


class Call(NamedTuple):
    """The dispatcher asked for a take-off: of one of the `first` relays, or of a later one."""

    time: float
    uav: str
    first: bool


@dataclass(frozen=True)
class Details:
    """Times are scenario time. Logs of versions 1 and 2 have no behaviours, charges or calls.

    Attributes:
        name: That of the flight's files, without the part's number.
        date: When the recording began, if the log tells.
        finders: For each plan's number, the method that found its links.
        charges: For each UAV, times with the share of its pack that was left.
    """

    name: str = ""
    date: datetime | None = None
    account: Account | None = None
    finders: dict[int, str] = field(default_factory=dict)
    behaviours: dict[str, list[Doing]] = field(default_factory=dict)
    charges: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    calls: list[Call] = field(default_factory=list)


class FleetLog:
    """Keeps the changes in what the agents, the autopilots and the dispatcher say of each UAV."""

    def __init__(self) -> None:
        self._behaviours: defaultdict[str, list[Doing]] = defaultdict(list)
        self._charges: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        self._calls: list[Call] = []
        self._heard_at: dict[str, float] = {}
        self._gauged: set[str] = set()
        self._called = ""

    def hear_behaviours(self, time: float, message: Any) -> None:
        """Take an agent's report."""
        for each in message.uavs:
            self._note_silence(each.uav, time)
            self._heard_at[each.uav], course = time, self._behaviours[each.uav]
            if not course or course[-1][1:] != (each.behaviour, each.cause):
                course.append(Doing(time, each.behaviour, each.cause))

    def hear_charges(self, time: float, message: Any) -> None:
        """Take an agent's gauges. They outrank the autopilots' own, which they start from."""
        self._gauged.update(message.uavs)
        for name, left in zip(message.uavs, message.left, strict=False):
            self._note_charge(name, time, left)

    def hear_vehicles(self, time: float, message: Any) -> None:
        """Take the autopilots' states."""
        for each in message.vehicles:
            if each.uav not in self._gauged:
                self._note_charge(each.uav, time, each.battery)

    def hear_rota(self, time: float, message: Any) -> None:
        """Take the dispatcher's request, which it repeats until it is met."""
        if message.launch and message.launch != self._called:
            self._calls.append(Call(time, message.launch, message.first))
        self._called = message.launch

    def timed(self, zero: float, end: float) -> dict[str, Any]:
        """Return the fields of `Details`, with times counted from `zero`."""
        for name in self._heard_at:
            self._note_silence(name, end)
        return {
            "behaviours": {
                name: [each._replace(time=each.time - zero) for each in course]
                for name, course in self._behaviours.items()
            },
            "charges": {
                name: [(time - zero, left) for time, left in course]
                for name, course in self._charges.items()
            },
            "calls": [each._replace(time=each.time - zero) for each in self._calls],
        }

    def _note_silence(self, name: str, time: float) -> None:
        lapses = self._heard_at.get(name, math.inf) + _REPORT_LASTS
        if time > lapses and self._behaviours[name][-1].behaviour != NOT_HEARD:
            self._behaviours[name].append(Doing(lapses, NOT_HEARD, "its agent did not report"))

    def _note_charge(self, name: str, time: float, left: float) -> None:
        if 0 <= left <= 1:
            course = self._charges[name]
            if not course or abs(course[-1][1] - left) >= CHARGE_STEP:
                course.append((time, left))
