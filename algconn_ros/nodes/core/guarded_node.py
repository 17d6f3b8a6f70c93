"""What every node has: the scenario, steady time, guarded inputs, events and diagnostics."""

import math
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Header

from algconn_ros.backbone.messages import Diagnostic, Level
from algconn_ros.backbone.state.steady_time import LONGEST_STEP, SteadyTime
from algconn_ros.entry import CANNOT_GO_ON
from algconn_ros.errors import InputError
from algconn_ros.msg import Event
from algconn_ros.nodes.core.bag_guard import played_topics
from algconn_ros.nodes.core.rate_limit import MAX_BYTES, MAX_PLAN_BYTES, RateLimiter
from algconn_ros.nodes.core.scenario_parameter import read_scenario
from algconn_ros.nodes.core.sim_timers import SimTimers
from algconn_ros.nodes.interfaces import cdr, convert, topics

_WARN_SECONDS = 10.0
_CLOCK_TIMEOUT = 15.0
"""Wall seconds in which a simulator that starts with us has advertised its clock."""


class GuardedNode(Node):
    """A node that reads the scenario named by its `scenario` parameter.

    It ends, with `exit_status`, once it sets `finished`. Only an `observer`, which acts on nothing,
    takes plans and other latched messages from a bag that is being played.
    """

    observer = False

    def __init__(self, name: str, longest_step: float = LONGEST_STEP) -> None:
        super().__init__(name)
        self.scenario = read_scenario(
            self, self.setting("scenario", "default", "a name or YAML file")
        )
        self.finished = False
        self.exit_status = 0
        self._steady = SteadyTime(longest_step)
        self._drops: Counter[str] = Counter()
        self._last_drop = (-math.inf, "")
        self._events = self.create_publisher(Event, topics.EVENTS, topics.HISTORY)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        self._sim_timers = SimTimers(self, self.call_soon) if self.uses_sim_time else None
        self.repeat(1.0, self._diagnose)
        self._clock_check = self.create_wall_timer(_CLOCK_TIMEOUT, self._check_clock)

    @property
    def uses_sim_time(self) -> bool:
        """Whether the node follows /clock."""
        return bool(self.get_parameter("use_sim_time").value)

    def setting(self, name: str, default: Any, description: str) -> Any:
        """Declare a read-only parameter and return its value."""
        if self.has_parameter(name):
            return self.get_parameter(name).value
        descriptor = ParameterDescriptor(description=description, read_only=True)
        return self.declare_parameter(name, default, descriptor).value

    def now(self) -> float:
        """Return the steady time."""
        return self._steady.at(self.get_clock().now().nanoseconds / 1e9)

    def header(self) -> Header:
        """Return a header for the present, in the common frame."""
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self.scenario.frame)

    def tell(self, kind: str, text: str) -> None:
        """Add a line to the event log."""
        self._events.publish(Event(header=self.header(), kind=kind, text=text))

    def fail(self, why: str) -> None:
        """End this node, and with it the run, for a cause that a restart would not remove."""
        if not self.exit_status:
            self.get_logger().error(why)
        self.finished, self.exit_status = True, CANNOT_GO_ON

    def repeat(self, period: float, callback: Callable[[], None], *, wall: bool = False) -> None:
        """Call back regularly, on the node's clock or on the `wall` clock."""
        if wall:
            self.create_wall_timer(period, callback)
        elif self._sim_timers:
            self._sim_timers.add(period, callback)
        else:
            self.create_timer(period, callback)

    def call_soon(self, callback: Callable[[], None]) -> None:
        """Call back once, on the executor's thread. The events executor has no guard conditions."""

        def task() -> None:
            try:
                callback()
            except Exception as error:
                # Raised from a task, it would crash that executor before the node could stop its
                # vehicles. From a timer, it ends the node in good order.
                self.create_wall_timer(0.001, partial(_raise, error))

        if executor := self.executor:
            executor.create_task(task)

    def create_wall_timer(self, period: float, callback: Callable[[], None]) -> Any:
        """Return a timer that goes on while simulated time stands still."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def findings(self) -> list[Diagnostic]:
        """Return what this node adds to /diagnostics."""
        return []

    def close(self) -> None:
        """Do what must be done before the node ends."""

    def listen_raw(
        self,
        kind: type,
        topic: str,
        callback: Callable[[bytes], object],
        qos: QoSProfile,
        *,
        every: float = 0.0,
    ) -> None:
        """Subscribe, dropping and counting what is too large, too frequent or refused.

        With `every`, only one message in that many seconds is passed on.
        """
        gate = RateLimiter(time.monotonic(), MAX_BYTES if qos is topics.INPUT else MAX_PLAN_BYTES)
        due = -math.inf

        def receive(data: bytes) -> None:
            nonlocal due
            try:
                gate.admit(len(data), time.monotonic())
                guarded = qos is topics.LATCHED and not self.observer
                if guarded and self.resolve_topic_name(topic) in played_topics(self):
                    raise InputError("a bag is being played on this topic")
                now = self.now() if every else 0.0
                if now >= due:
                    callback(data)
                    due = now + every
            except InputError as error:
                self._drops[topic] += 1
                self._last_drop = (time.monotonic(), f"{self.resolve_topic_name(topic)}: {error}")

        self.create_subscription(kind, topic, receive, qos, raw=True)

    def listen(
        self,
        kind: type,
        topic: str,
        callback: Callable[[Any], object],
        qos: QoSProfile = topics.INPUT,
        *,
        every: float = 0.0,
    ) -> None:
        """As `listen_raw`, but decoded."""
        self.listen_raw(
            kind, topic, lambda data: callback(cdr.decode(data, kind)), qos, every=every
        )

    def listen_to_pose(
        self,
        kind: type,
        topic: str,
        callback: Callable[[cdr.Position, str, float], object],
        *,
        every: float = 0.0,
    ) -> None:
        """Call back with the position, frame and error of each Odometry or PoseStamped."""
        self.listen_raw(
            kind, topic, lambda raw: callback(*cdr.read_pose(raw, kind)), topics.INPUT, every=every
        )

    def _check_clock(self) -> None:
        self._clock_check.cancel()
        topic = self.resolve_topic_name(topics.CLOCK)
        if self.uses_sim_time and not self.count_publishers(topic):
            self.get_logger().warning(f"use_sim_time is true, but nothing publishes {topic}")

    def _diagnose(self) -> None:
        when, why = self._last_drop
        level = Level.WARN if time.monotonic() - when < _WARN_SECONDS else Level.OK
        message = f"{self._drops.total()} messages dropped" + (f"; last on {why}" if why else "")
        inputs = Diagnostic(
            "inputs", level, message, {"dropped": self._drops.total(), **self._drops}
        )
        source = self.get_fully_qualified_name().lstrip("/")
        statuses = [convert.status(each, source) for each in [*self.findings(), inputs]]
        self._diagnostics.publish(DiagnosticArray(header=self.header(), status=statuses))


def _raise(error: Exception) -> None:
    raise error
