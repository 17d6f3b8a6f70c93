"""The rclpy `Port`: it wires a node's ROS-free logic from the table of topics."""

import time
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from std_msgs.msg import Header

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Diagnostic, Mode
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.port import NodeLogic, Saved
from algconn_ros.backbone.state import inputs
from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.backbone.topics import Service, Topic
from algconn_ros.errors import InputError
from algconn_ros.files.checkpoint import load_arrays, part_of, save_arrays
from algconn_ros.nodes.core.guarded_node import GuardedNode
from algconn_ros.nodes.core.pose_age import dated
from algconn_ros.nodes.interfaces.codecs import CODECS, PUBLISHED, SERVICES, SUBSCRIBED


class BackboneNode(GuardedNode):
    """A shell sets `logic`, and that does the rest. backbone/port.py describes the methods."""

    logic: NodeLogic | None = None
    _forgetful = False
    _stamped: tuple[float, Header] | None = None

    @cached_property
    def uses_tracker(self) -> bool:
        """Whether poses come from the tracker node."""
        return bool(self.setting("use_tracker", False, "whether poses come from the tracker node"))

    @cached_property
    def on_air(self) -> bool:
        """Whether the air link joins this computer to the others."""
        return bool(self.setting("air_link", False, "whether this computer is on the air link"))

    def findings(self) -> list[Diagnostic]:
        return self.logic.diagnostics() if self.logic else []

    def close(self) -> None:
        if self.logic:
            self.logic.close()

    def subscribe(
        self, topic: Topic, callback: Callable[[Any], object], *, every: float = 0.0
    ) -> None:
        codec, qos = CODECS[topic.carries], SUBSCRIBED[topic.delivery]
        read = codec.reader(self.scenario)
        # Other people's stamps may be zero, or on another clock.
        shared_clock = self.uses_sim_time or self.scenario.vehicles.synchronised
        if topic.carries in ("Pose", "bare Pose") and shared_clock:
            read = dated(read, self.get_clock(), simulated=self.uses_sim_time)
        self.listen_raw(
            codec.message, topic.name, lambda raw: callback(read(raw)), qos, every=every
        )

    def publisher(self, topic: Topic) -> Callable[[Any], None]:
        """Return a function that publishes a value, or a ready message of the topic's type."""
        codec = CODECS[topic.carries]
        write = codec.writer(self.scenario, topic)
        publish = self.create_publisher(
            codec.message, topic.name, PUBLISHED[topic.delivery]
        ).publish
        return lambda value: publish(
            value if isinstance(value, codec.message) else write(self._shared_header(), value)
        )

    def serve(self, service: Service, handler: Callable[..., str]) -> None:
        def answer(request: Any, response: Any) -> Any:
            fields = {name: getattr(request, name) for name in request.get_fields_and_field_types()}
            try:
                response.message, response.success = handler(**fields), True
            except InputError as error:
                response.message = str(error)
            return response

        self.create_service(SERVICES[service.kind], service.name, answer)

    def log_event(self, kind: str, text: str) -> None:
        self.tell(kind, text)

    def save(self, name: str, arrays: Mapping[str, np.ndarray]) -> None:
        try:
            if self._memory:
                save_arrays(part_of(self._memory, name), {**arrays, "at": np.array(time.time())})
        except OSError as error:
            if not self._forgetful:
                self.tell("warning", f"{self.get_name()} would restart afresh: {error}")
            self._forgetful = True

    def load(self, name: str) -> Saved | None:
        arrays = load_arrays(part_of(self._memory, name)) if self._memory else {}
        seconds = max(0.0, time.time() - float(arrays.pop("at", time.time())))
        speed = self.scenario.simulation.speed if self.uses_sim_time else 1.0
        return Saved(arrays, seconds * speed) if arrays else None

    def listen_to_poses(self, tracks: Tracks, *, every: float = 0.0) -> None:
        """Feed every UAV's poses to `tracks`."""
        inputs.follow_poses(self, tracks, every=every, tracker=self.uses_tracker)

    def listen_to_gains(
        self, table: LinkReports, rows: Iterable[int], on_switch: Callable[[], None] = lambda: None
    ) -> None:
        """Feed these UAVs' reports to `table`; call `on_switch` when a link goes down or up."""
        inputs.follow_gains(self, table, rows, on_switch)

    def listen_to_plans(self, callback: Callable[[Plan], object]) -> None:
        """Call back with the present plan and each new one."""
        self.subscribe(topics.TOPOLOGY, callback)

    def listen_to_mode(self, callback: Callable[[Mode], object]) -> None:
        """Call back with the swarm's present mode and each new one."""
        self.subscribe(topics.MODE, lambda heard: callback(heard.mode))

    def follow(self, rows: Iterable[int]) -> SwarmState:
        """Return a state that is kept up to date, with the gains that `rows` report."""
        return inputs.follow_swarm(self, rows, tracker=self.uses_tracker)

    @cached_property
    def _memory(self) -> Path | None:
        name = self.setting("memory", "", "a file through which a restart carries on")
        # Parameters that were dumped in an earlier run name a file in a folder that is gone.
        return Path(name) if name and Path(name).parent.is_dir() else None

    def _shared_header(self) -> Header:
        """Return a header for the present. All messages of one instant share it."""
        now = self.now()
        if self._stamped is None or self._stamped[0] != now:
            self._stamped = now, self.header()
        return self._stamped[1]
