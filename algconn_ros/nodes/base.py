"""What every node has: the scenario, steady time, guarded inputs, events and diagnostics."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from std_msgs.msg import Header

from algconn_ros.backbone.clock import LONGEST_STEP, SteadyTime
from algconn_ros.backbone.findings import Finding, Level
from algconn_ros.backbone.gate import MAX_BYTES, MAX_PLAN_BYTES, Gate
from algconn_ros.backbone.link_table import LinkTable
from algconn_ros.backbone.picture import Mode, Picture
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.tracks import Tracks
from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario
from algconn_ros.msg import Event, Formation, LinkGains, Topology
from algconn_ros.msg import Mode as ModeMessage
from algconn_ros.nodes import convert, topics

_WARN_SECONDS = 10.0


class BackboneNode(Node):
    """A node that reads the scenario named by its `scenario` parameter."""

    def __init__(self, name: str, longest_step: float = LONGEST_STEP) -> None:
        super().__init__(name)
        self.scenario = load_scenario(self.setting("scenario", "default", "a name or a YAML file"))
        self.finished = False
        self._steady = SteadyTime(longest_step)
        self._drops: Counter[str] = Counter()
        self._last_drop = (-math.inf, "")
        self._events = self.create_publisher(Event, topics.EVENTS, topics.HISTORY)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        self.create_timer(1.0, self._diagnose)

    def setting(self, name: str, default: Any, description: str) -> Any:
        """Declare a read-only parameter and return its value."""
        descriptor = ParameterDescriptor(description=description, read_only=True)
        return self.declare_parameter(name, default, descriptor).value

    def now(self) -> float:
        """Return the steady time."""
        return self._steady.at(self.get_clock().now().nanoseconds / 1e9)

    def header(self) -> Header:
        """Return a header for the present, in the common frame."""
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self.scenario.frame)

    def tell(self, kind: str, text: str) -> None:
        """Add a line to the account of the flight."""
        self._events.publish(Event(header=self.header(), kind=kind, text=text))

    def findings(self) -> list[Finding]:
        """Return what this node adds to /diagnostics."""
        return []

    def close(self) -> None:
        """Do what must be done before the node ends."""

    def listen_raw(
        self, kind: type, topic: str, callback: Callable[[bytes], object], qos: QoSProfile
    ) -> None:
        """Subscribe, dropping and counting what is too large, too frequent or refused."""
        gate = Gate(time.monotonic(), MAX_BYTES if qos is topics.INPUT else MAX_PLAN_BYTES)

        def receive(data: bytes) -> None:
            try:
                gate.admit(len(data), time.monotonic())
                callback(data)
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
        """As `listen_raw`, but decoded. With `every`, one message in that many seconds is."""
        due = -math.inf

        def decode(data: bytes) -> None:
            nonlocal due
            now = self.now() if every else 0.0
            if now < due:
                return
            try:
                message = deserialize_message(data, kind)
            except (RuntimeError, ValueError, SystemError):
                raise InputError("it cannot be decoded") from None
            callback(message)
            due = now + every

        self.listen_raw(kind, topic, decode, qos)

    def listen_to_poses(self, tracks: Tracks, *, every: float = 0.0) -> None:
        """Feed every UAV's poses to `tracks`."""
        vehicles = self.scenario.vehicles
        kind = Odometry if vehicles.pose_type == "odometry" else PoseStamped

        def hear(row: int, message: Any) -> None:
            point = (message.pose.pose if kind is Odometry else message.pose).position
            tracks.hear(row, (point.x, point.y, point.z), self.now(), message.header.frame_id)

        for row, uav in enumerate(self.scenario.uavs):
            self.listen(kind, vehicles.topic(uav, "pose"), partial(hear, row), every=every)

    def listen_to_gains(
        self, table: LinkTable, rows: Iterable[int], on_switch: Callable[[], None] = lambda: None
    ) -> None:
        """Feed these UAVs' reports to `table`; call `on_switch` when a link goes down or up."""

        def hear(row: int, message: LinkGains) -> None:
            if table.hear(row, message.uav, message.peers, message.gains, self.now()):
                on_switch()

        for row in rows if self.scenario.gains.reported != "never" else ():
            topic = self.scenario.vehicles.topic(self.scenario.uavs[row], "gains")
            self.listen(LinkGains, topic, partial(hear, row))

    def listen_to_plans(self, callback: Callable[[Plan], object]) -> None:
        """Call back with the present plan and each new one."""

        def hear(message: Topology) -> None:
            callback(convert.to_plan(message, self.scenario))

        self.listen(Topology, topics.TOPOLOGY, hear, topics.LATCHED)

    def listen_to_mode(self, callback: Callable[[Mode], object]) -> None:
        """Call back with the present mode and each new one."""
        self.listen(
            ModeMessage, topics.MODE, lambda mode: callback(convert.to_mode(mode)), topics.LATCHED
        )

    def follow(self, rows: Iterable[int]) -> Picture:
        """Return a picture that is kept up to date, with the gains that `rows` report."""
        picture = Picture(self.scenario)

        def hear(message: Formation) -> None:
            picture.hear_reference(convert.to_reference(message, self.scenario), self.now())

        self.listen_to_poses(picture.tracks)
        self.listen_to_gains(picture.links, rows)
        self.listen_to_plans(picture.hear_plan)
        self.listen_to_mode(partial(setattr, picture, "mode"))
        self.listen(Formation, topics.FORMATION, hear, topics.LATCHED)
        return picture

    def _diagnose(self) -> None:
        when, why = self._last_drop
        level = Level.WARN if time.monotonic() - when < _WARN_SECONDS else Level.OK
        message = f"{self._drops.total()} messages dropped" + (f"; last on {why}" if why else "")
        inputs = Finding("inputs", level, message, {"dropped": self._drops.total(), **self._drops})
        source = self.get_fully_qualified_name().lstrip("/")
        statuses = [convert.status(each, source) for each in [*self.findings(), inputs]]
        self._diagnostics.publish(DiagnosticArray(header=self.header(), status=statuses))
