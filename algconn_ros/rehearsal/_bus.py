"""The in-memory `Port`: topics, timers and saved state as in rclpy, with loss, delay and kills."""

import heapq
import itertools
import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Event, Pose
from algconn_ros.backbone.port import Saved
from algconn_ros.backbone.topics import Delivery, Service, Topic
from algconn_ros.errors import InputError
from algconn_ros.scenario.model import Scenario

KEPT = {Delivery.LATCHED: 1, Delivery.HISTORY: 100}
_EARLY = 1e-6
"""Times are sums of periods, so what is due within this many seconds is due now."""


class CannotGoOnError(RuntimeError):
    """A node has ended the run."""


@dataclass
class _Repeating:
    """A timer, or a subscription that takes one message in each `period`."""

    port: "ModelPort"
    callback: Callable[..., object]
    period: float
    due: float = -math.inf
    last_arrival: float = -math.inf


@dataclass
class Bus:
    """One DDS domain. Its owner calls `advance`.

    Attributes:
        loss: The share of messages on lossy topics that never reach another host.
        delay: The seconds that a message takes to another host.
        late: Further seconds for single topics, by name. Infinity loses every message.
        cut_off: The hosts that reach no other.
        dropped: By topic, the messages that a subscriber refused.
    """

    scenario: Scenario
    loss: float = 0.0
    delay: float = 0.0
    time: float = 0.0
    late: dict[str, float] = field(default_factory=dict)
    cut_off: set[str] = field(default_factory=set)
    dropped: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self.ports: list[ModelPort] = []
        self.disk: dict[tuple[str, str], tuple[dict[str, np.ndarray], float]] = {}
        self.subscriptions: defaultdict[str, list[_Repeating]] = defaultdict(list)
        self.tasks: deque[tuple[ModelPort, Callable[[], object]]] = deque()
        self._arrived: deque[tuple[_Repeating, Topic, Any]] = deque()
        self._on_the_way: list[tuple[float, int, tuple[_Repeating, Topic, Any]]] = []
        self._held: list[tuple[ModelPort, _Repeating, Topic, Any]] = []
        self._agenda: list[tuple[float, int, ModelPort, Callable[[], object]]] = []
        self._order = itertools.count()
        self._random = np.random.default_rng(self.scenario.seed)

    def send(self, source: "ModelPort", to: _Repeating, topic: Topic, value: Any) -> None:
        """Put a message on its way to one subscriber."""
        hosts = source.host, to.port.host
        if hosts[0] == hosts[1] or "" in hosts:
            self._arrived.append((to, topic, value))
        elif not self.cut_off.isdisjoint(hosts):
            if topic.delivery is Delivery.LATCHED:  # its publisher keeps only the last
                self._held = [each for each in self._held if each[1] is not to]
            if topic.delivery in KEPT:
                self._held.append((source, to, topic, value))
        elif topic.delivery is not Delivery.LOSSY or not self._is_lost():
            # No message overtakes another.
            delay = max(self.delay + self.late.get(topic.name, 0.0), to.last_arrival - self.time)
            if delay <= 0 and to.last_arrival < self.time - _EARLY:
                self._arrived.append((to, topic, value))
            elif delay < math.inf:
                if isinstance(value, Pose):  # as its stamp would tell
                    value = value._replace(age=value.age + delay)
                to.last_arrival = self.time + delay
                arrival = to.last_arrival, next(self._order), (to, topic, value)
                heapq.heappush(self._on_the_way, arrival)

    def reconnect(self, host: str) -> None:
        """End a host's isolation. What was latched meanwhile arrives now."""
        self.cut_off.discard(host)
        held, self._held = self._held, []
        for source, *message in held:
            if source.alive:
                self.send(source, *message)

    def deliver(self) -> None:
        """Hand over the messages that have arrived, and all that those give rise to."""
        while self._on_the_way and self._on_the_way[0][0] <= self.time + _EARLY:
            self._arrived.append(heapq.heappop(self._on_the_way)[2])
        while self._arrived or self.tasks:
            if not self._arrived:
                port, task = self.tasks.popleft()
                if port.alive:
                    task()
                continue
            to, topic, value = self._arrived.popleft()
            if to.port.alive and self.time >= to.due:
                try:
                    to.callback(value)
                    to.due = self.time + to.period - _EARLY
                except InputError:
                    self.dropped[topic.name] += 1

    def call_at(self, time: float, port: "ModelPort", callback: Callable[[], object]) -> None:
        """Call back at a time that may lie between two steps, unless the port has died."""
        heapq.heappush(self._agenda, (time, next(self._order), port, callback))

    def advance(self, time: float) -> None:
        """Go on to a later time, by way of the calls that are due before it, and `run`."""
        self.deliver()
        while self._agenda and self._agenda[0][0] <= time:
            due, _, port, callback = heapq.heappop(self._agenda)
            self.time = max(self.time, due)
            self.tasks.append((port, callback))
            self.deliver()
        self.time = time
        self.run()

    def run(self) -> None:
        """Fire the timers that are due, each at most once, and deliver what they publish."""
        self.deliver()
        for port in sorted(self.ports, key=lambda port: port.rank):
            for timer in port.timers:
                if port.alive and self.time >= timer.due - _EARLY:
                    timer.due = max(timer.due + timer.period, self.time)
                    timer.callback()
                    self.deliver()

    def call(self, service: Service, **fields: Any) -> str:
        """Call a service, or raise `InputError`."""
        for port in self.ports:
            if service.name in port.services:
                answer = port.services[service.name](**fields)
                self.deliver()
                return answer
        raise InputError(f"nobody serves {service.name}")

    def _is_lost(self) -> bool:
        return bool(self.loss) and self._random.random() < self.loss


class ModelPort:
    """One life of one process on a `host`. The host "" hears everything at once, as a judge must.

    At one instant, the timers of a lower `rank` fire first.
    """

    def __init__(self, bus: Bus, name: str, host: str = "", rank: int = 0) -> None:
        self.scenario, self.name, self.host, self.rank = bus.scenario, name, host, rank
        self.alive = True
        self.timers: list[_Repeating] = []
        self.services: dict[str, Callable[..., str]] = {}
        self._bus, self._started = bus, bus.time
        self._kept: dict[str, deque[Any]] = {}
        self._events = self.publisher(topics.EVENTS)
        bus.ports.append(self)

    def kill(self) -> None:
        """End the process without warning. What it had latched goes with it."""
        self.alive = False
        self._bus.ports.remove(self)
        for listed in self._bus.subscriptions.values():
            listed[:] = [each for each in listed if each.port is not self]

    def now(self) -> float:
        return self._bus.time - self._started

    def subscribe(
        self, topic: Topic, callback: Callable[[Any], object], *, every: float = 0.0
    ) -> None:
        subscription = _Repeating(self, callback, every)
        self._bus.subscriptions[topic.name].append(subscription)
        for source in self._bus.ports:
            for value in source._kept.get(topic.name, ()):
                self._bus.send(source, subscription, topic, value)

    def publisher(self, topic: Topic) -> Callable[[Any], None]:
        kept = self._kept[topic.name] = deque(maxlen=KEPT.get(topic.delivery, 0))
        subscriptions = self._bus.subscriptions[topic.name]

        def publish(value: Any) -> None:
            kept.append(value)
            for subscription in subscriptions if self.alive else ():
                self._bus.send(self, subscription, topic, value)

        return publish

    def serve(self, service: Service, handler: Callable[..., str]) -> None:
        self.services[service.name] = handler

    def repeat(self, period: float, callback: Callable[[], None], *, wall: bool = False) -> None:
        self.timers.append(_Repeating(self, callback, period, self._bus.time + period))

    def call_soon(self, callback: Callable[[], None]) -> None:
        self._bus.tasks.append((self, callback))

    def call_after(self, seconds: float, callback: Callable[[], object]) -> None:
        """Call back once, as a thread would that has worked for so long."""
        self._bus.call_at(self._bus.time + seconds, self, callback)

    def log_event(self, kind: str, text: str) -> None:
        self._events(Event(kind, text))

    def save(self, name: str, arrays: Mapping[str, np.ndarray]) -> None:
        copies = {key: np.array(value) for key, value in arrays.items()}
        self._bus.disk[self.name, name] = copies, self._bus.time

    def load(self, name: str) -> Saved | None:
        if (self.name, name) not in self._bus.disk:
            return None
        arrays, time = self._bus.disk[self.name, name]
        return Saved({key: value.copy() for key, value in arrays.items()}, self._bus.time - time)

    def fail(self, why: str) -> None:
        raise CannotGoOnError(f"the {self.name} cannot go on: {why}")
