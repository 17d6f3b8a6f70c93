"""How a node's logic meets the world. An rclpy node is one `Port`; a rehearsal has another.

A restart is the same everywhere: a new logic on a new port. Its time starts at 0, and it knows only
what is latched or was saved.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from algconn_ros.backbone.messages import Diagnostic
from algconn_ros.backbone.topics import Service, Topic
from algconn_ros.scenario.model import Scenario


class Saved(NamedTuple):
    """Arrays that a node left for its successor, `age` seconds ago."""

    arrays: Mapping[str, np.ndarray]
    age: float


class Port(Protocol):
    """All that a node's logic may use. Callbacks run one at a time."""

    scenario: Scenario

    def now(self) -> float:
        """Return the seconds since the node started. They never step back and never leap."""

    def subscribe(
        self, topic: Topic, callback: Callable[[Any], object], *, every: float = 0.0
    ) -> None:
        """Call back with each value, or with one in `every` seconds.

        A callback that raises `InputError` has its message dropped and counted.
        """

    def publisher(self, topic: Topic) -> Callable[[Any], None]:
        """Return a function that publishes a value."""

    def serve(self, service: Service, handler: Callable[..., str]) -> None:
        """Answer a service. The handler refuses a request by raising `InputError`."""

    def repeat(self, period: float, callback: Callable[[], None], *, wall: bool = False) -> None:
        """Call back regularly. On the `wall` clock, that goes on while a simulator is paused."""

    def call_soon(self, callback: Callable[[], None]) -> None:
        """Call back once. This is the only method that another thread may use."""

    def log_event(self, kind: str, text: str) -> None:
        """Add a line to the event log."""

    def save(self, name: str, arrays: Mapping[str, np.ndarray]) -> None:
        """Leave arrays for a successor in the same run."""

    def load(self, name: str) -> Saved | None:
        """Return what a predecessor saved under this name, if anything."""

    def fail(self, why: str) -> None:
        """End this node, and with it the run, for a cause that a restart would not remove."""


class NodeLogic:
    """The ROS-free part of a node. Its constructor subscribes, and starts its timers."""

    def __init__(self, port: Port) -> None:
        self.port, self.scenario = port, port.scenario

    def diagnostics(self) -> list[Diagnostic]:
        """Return what this node adds to /diagnostics."""
        return []

    def close(self) -> None:
        """Do what must be done before the node ends in good order."""
