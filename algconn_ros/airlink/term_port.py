"""A `Port` for a logic that is built anew each time that this computer takes the lead."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from algconn_ros.airlink.topics import LEADERS_TOPICS, own
from algconn_ros.backbone.port import Port, Saved
from algconn_ros.backbone.topics import Delivery, Service, Topic
from algconn_ros.errors import InputError


class TermPort:
    """After `end_term`, the last logic is never called again. backbone/port.py has the methods.

    Each topic, timer and service is opened on the real port once, when it is first asked for. What
    a leader tells the swarm goes to this computer's air link.

    Attributes:
        latched: The last value of each latched topic that has been subscribed to, by name.
        inherited: What the next logic is to find in place of what this computer has saved.
    """

    def __init__(self, port: Port) -> None:
        self.scenario = port.scenario
        self.log_event, self.fail = port.log_event, port.fail
        self.inherited: dict[str, Saved] = {}
        self.latched: dict[str, Any] = {}
        self._port, self._term, self._began = port, 0, 0.0
        self._callbacks: dict[object, list[Callable[..., Any]]] = {}
        self._publishers: dict[str, Callable[[Any], None]] = {}

    def end_term(self) -> None:
        """Let go of the present logic."""
        self._term, self._began = self._term + 1, self._port.now()
        for callbacks in self._callbacks.values():
            callbacks.clear()

    def now(self) -> float:
        return self._port.now() - self._began

    def subscribe(
        self, topic: Topic, callback: Callable[[Any], object], *, every: float = 0.0
    ) -> None:
        if self._add(topic.name, callback):
            self._port.subscribe(topic, partial(self._on_message, topic), every=every)
        elif topic.name in self.latched:
            self.call_soon(lambda: callback(self.latched[topic.name]))

    def publisher(self, topic: Topic) -> Callable[[Any], None]:
        if topic.name not in self._publishers:
            opened = own(topic) if topic in LEADERS_TOPICS else topic
            self._publishers[topic.name] = self._port.publisher(opened)
        return self._publishers[topic.name]

    def serve(self, service: Service, handler: Callable[..., str]) -> None:
        def answer(**fields: Any) -> str:
            if not self._callbacks[service]:
                raise InputError("this computer does not plan now")
            return str(self._callbacks[service][-1](**fields))

        if self._add(service, handler):
            self._port.serve(service, answer)

    def repeat(self, period: float, callback: Callable[[], None], *, wall: bool = False) -> None:
        if self._add((period, wall), callback):
            self._port.repeat(period, partial(self._call, (period, wall)), wall=wall)

    def call_soon(self, callback: Callable[[], Any]) -> None:
        term = self._term
        self._port.call_soon(lambda: callback() if term == self._term else None)

    def save(self, name: str, arrays: Mapping[str, np.ndarray]) -> None:
        self._port.save(name, arrays)

    def load(self, name: str) -> Saved | None:
        return self.inherited.get(name) or self._port.load(name)

    def _add(self, key: object, callback: Callable[..., Any]) -> bool:
        """Note a callback, and say whether it is the first ever under this key."""
        is_first = key not in self._callbacks
        self._callbacks.setdefault(key, []).append(callback)
        return is_first

    def _call(self, key: object, *arguments: Any) -> None:
        for callback in list(self._callbacks[key]):
            callback(*arguments)

    def _on_message(self, topic: Topic, value: Any) -> None:
        if topic.delivery is Delivery.LATCHED:
            self.latched[topic.name] = value
        self._call(topic.name, value)
