"""What every node has: the scenario, steady time, guarded inputs, events and diagnostics."""

import json
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Header

from algconn_ros.backbone.monitoring.diagnostics import Diagnostic, Level
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.steady_time import LONGEST_STEP, SteadyTime
from algconn_ros.backbone.state.swarm_state import Mode, SwarmState
from algconn_ros.backbone.state.tracks import MAX_COORDINATE, Tracks
from algconn_ros.entry import CANNOT_GO_ON
from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario, scenario_text, shipped_scenarios
from algconn_ros.msg import Event, Formation, LinkGains, Poses, Topology
from algconn_ros.msg import Mode as ModeMessage
from algconn_ros.nodes.core.bag_guard import played_topics
from algconn_ros.nodes.core.rate_limit import MAX_BYTES, MAX_PLAN_BYTES, RateLimiter
from algconn_ros.nodes.interfaces import cdr, convert, topics
from algconn_ros.nodes.vehicle_states import listen_to_duties
from algconn_ros.scenario.changes import validate
from algconn_ros.scenario.model import Scenario

_WARN_SECONDS = 10.0
_CLOCK_PATIENCE = 15.0
"""Wall seconds in which a simulator that starts with us has advertised its clock."""


class BackboneNode(Node):
    """A node that reads the scenario named by its `scenario` parameter.

    It ends, with `exit_status`, once it sets `finished`. Only an `observer`, which acts on nothing,
    takes plans and other latched messages from a bag that is being played.
    """

    observer = False

    def __init__(self, name: str, longest_step: float = LONGEST_STEP) -> None:
        super().__init__(name)
        self.scenario = self._read_scenario()
        self.finished = False
        self.exit_status = 0
        self._steady = SteadyTime(longest_step)
        self._drops: Counter[str] = Counter()
        self._last_drop = (-math.inf, "")
        self._events = self.create_publisher(Event, topics.EVENTS, topics.HISTORY)
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        self.create_timer(1.0, self._diagnose)
        self._clock_check = self.create_wall_timer(_CLOCK_PATIENCE, self._check_clock)

    @property
    def uses_sim_time(self) -> bool:
        """Whether the node follows /clock."""
        return bool(self.get_parameter("use_sim_time").value)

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

    def fail(self, why: str) -> None:
        """End this node, and with it the run, for a cause that a restart would not remove."""
        if not self.exit_status:
            self.get_logger().error(why)
        self.finished, self.exit_status = True, CANNOT_GO_ON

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

    def listen_to_poses(self, tracks: Tracks, *, every: float = 0.0) -> None:
        """Feed every UAV's poses to `tracks`: its own messages, or the tracker's of all."""
        listen_to_duties(self, tracks)
        name, words = "use_tracker", "whether poses come from the tracker node"
        if not self.has_parameter(name):
            self.setting(name, False, words)
        if self.get_parameter(name).value:
            rows = {uav: row for row, uav in enumerate(self.scenario.names)}
            self.listen(Poses, topics.POSES, partial(self._hear_poses, tracks, rows))
            return

        def hear(row: int, position: cdr.Position, frame: str, error: float) -> None:
            tracks.hear(row, position, self.now(), frame, error)

        kind = topics.vehicle_types(self.scenario)["pose"]
        for row, uav in enumerate(self.scenario.uavs):
            topic = self.scenario.vehicles.topic(uav, "pose")
            self.listen_to_pose(kind, topic, partial(hear, row), every=every)

    def listen_to_gains(
        self, table: LinkReports, rows: Iterable[int], on_switch: Callable[[], None] = lambda: None
    ) -> None:
        """Feed these UAVs' reports to `table`; call `on_switch` when a link goes down or up."""

        def hear(row: int, reader: cdr.GainsReader, data: bytes) -> None:
            if table.hear(row, *reader.read(data), self.now()):
                on_switch()

        for row in rows if self.scenario.gains.reported != "never" else ():
            topic = self.scenario.vehicles.topic(self.scenario.uavs[row], "gains")
            self.listen_raw(LinkGains, topic, partial(hear, row, cdr.GainsReader()), topics.INPUT)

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

    def follow(self, rows: Iterable[int]) -> SwarmState:
        """Return a picture that is kept up to date, with the gains that `rows` report."""
        picture = SwarmState(self.scenario)

        def hear(message: Formation) -> None:
            picture.hear_reference(convert.to_reference(message, self.scenario), self.now())

        self.listen_to_poses(picture.tracks)
        self.listen_to_gains(picture.links, rows)
        self.listen_to_plans(picture.hear_plan)
        self.listen_to_mode(partial(setattr, picture, "mode"))
        self.listen(Formation, topics.FORMATION, hear, topics.LATCHED)
        return picture

    def _read_scenario(self) -> Scenario:
        """Read the scenario, and keep a copy among the parameters.

        A run's scenario file is temporary. With the copy, what `ros2 param dump` wrote during the
        run can start the node after it.
        """
        source = self.setting("scenario", "default", "a name or a YAML file")
        words = "the scenario itself, for when its file is gone"
        copy = self.declare_parameter("scenario_copy", "").value
        self.undeclare_parameter("scenario_copy")
        if copy and source not in shipped_scenarios() and not Path(source).expanduser().exists():
            self.get_logger().info(f"{source} is gone; using the parameter scenario_copy")
            try:
                scenario = validate(json.loads(copy))
            except ValueError as error:
                raise InputError(f"the parameter scenario_copy is damaged: {error}") from None
        else:
            scenario = load_scenario(source)
        descriptor = ParameterDescriptor(description=words, read_only=True)
        self.declare_parameter(
            "scenario_copy", scenario_text(scenario), descriptor, ignore_override=True
        )
        return scenario

    def _hear_poses(self, tracks: Tracks, rows: dict[str, int], poses: Poses) -> None:
        count = len(poses.uavs)
        positions, errors, ages = map(np.asarray, (poses.positions, poses.errors, poses.ages))
        heard = np.array([rows.get(name, -1) for name in poses.uavs], dtype=np.intp)
        if (len(positions), len(errors), len(ages)) != (3 * count, count, count) or -1 in heard:
            raise InputError("each pose needs a UAV of the scenario, an error and an age")
        if not ((np.abs(positions) < MAX_COORDINATE).all() and (ages >= 0).all()):
            raise InputError("a position or an age is NaN or out of range")
        tracks.hear_all(heard, positions.reshape(-1, 3), errors, self.now() - ages)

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
