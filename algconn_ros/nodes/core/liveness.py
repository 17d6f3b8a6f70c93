"""Says so when the clock, a node or the whole swarm falls silent."""

import os
import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock

from algconn_ros.backbone.monitoring._trouble import _WITHOUT
from algconn_ros.backbone.monitoring.watchdog import (
    PERIOD,
    SILENT_SECONDS,
    ClockState,
    ClockWatch,
    Heartbeats,
)
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.interfaces import topics

ADAPTER = "gazebo_adapter"
_CLOCK_NEWS = {
    ClockState.RUNNING: ("info", "the clock runs again"),
    ClockState.PAUSED: ("info", "the simulator is paused"),
    ClockState.STALLED: ("warning", "the clock has stopped coming: its source may have stalled"),
}


def where_to_look() -> str:
    """Return advice for someone who hears nothing from other computers."""
    reach = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    if reach == "SUBNET" or os.environ.get("ROS_STATIC_PEERS"):
        return "Check the topics, the network and ROS_DOMAIN_ID"
    return "Discovery is limited to this computer: add discovery:=subnet to hear others"


def watch_clock(node: BackboneNode, on_look: Callable[[ClockState], None]) -> ClockWatch:
    """Look at a node's clock, on the wall clock, and call back each time."""
    watch = ClockWatch()

    def look() -> None:
        on_look(watch.look(node.get_clock().now().nanoseconds / 1e9, time.monotonic()))

    if node.uses_sim_time:  # not through `listen`: Gazebo's clock is faster than its rate limit
        node.create_subscription(
            Clock, topics.CLOCK, lambda _: watch.hear(), topics.INPUT, raw=True
        )
    node.create_wall_timer(PERIOD, look)
    return watch


class _NodeWatch:
    """Hears every node of the swarm report, once a second."""

    def __init__(
        self, node: BackboneNode, beats: Heartbeats, on_look: Callable[[ClockState], None]
    ) -> None:
        self._node, self._own_report = node, 0.0
        self._nodes, self.clock = beats, watch_clock(node, on_look)
        self.silent: set[str] = set()
        node.listen(DiagnosticArray, topics.DIAGNOSTICS, self._hear_diagnostics, topics.MANY)

    def changes(self) -> tuple[list[str], list[str]]:
        """Update `silent`. Return the nodes that have fallen silent, and those that are back."""
        # Time counts only up to our own last report: if that is late too, the fault may be ours.
        silent, back = self._nodes.changes(self._own_report)
        self.silent = (self.silent | set(silent)) - set(back)
        return silent, back

    def _hear_diagnostics(self, diagnostics: DiagnosticArray) -> None:
        for status in diagnostics.status:
            source, _, concern = status.name.partition(": ")
            namespace, _, name = source.rpartition("/")
            ours = status.hardware_id == "backbone" and concern == "inputs"
            if ours and f"/{namespace}" == self._node.get_namespace():
                self._nodes.hear(name, self.clock.running_time)
                if name == self._node.get_name():
                    self._own_report = self.clock.running_time


class SilenceWatch:
    """Adds what it notices to the account of the flight."""

    def __init__(self, node: BackboneNode) -> None:
        self._node = node
        self._state = ClockState.RUNNING
        self._nobody_since: float | None = None
        self._told_of_nobody = self._anybody_yet = False
        self._nodes = _NodeWatch(node, Heartbeats(), self._look)

    def hear_swarm(self, *, anybody: bool) -> None:
        """Note whether the monitor hears any UAV."""
        node, now = self._node, self._nodes.clock.running_time
        self._anybody_yet |= anybody
        if anybody or self._nobody_since is None:
            self._nobody_since, self._told_of_nobody = now, False
        elif now - self._nobody_since > SILENT_SECONDS and not self._told_of_nobody:
            self._told_of_nobody = True
            topic = node.scenario.vehicles.topic(node.scenario.uavs[0], "pose")
            words = f"no UAV is heard, as on {node.resolve_topic_name(topic)}"
            node.tell("warning", words if self._anybody_yet else f"{words}. {where_to_look()}")

    def _look(self, state: ClockState) -> None:
        if state is not self._state:
            self._state = state
            self._node.tell(*_CLOCK_NEWS[state])
        silent, back = self._nodes.changes()
        for name in silent:
            words = f"the {name} node has not responded for {SILENT_SECONDS:g} s"
            meaning = _WITHOUT.get(name, "It may hang, or its computer may be out of reach")
            self._node.tell("warning", f"{words}. {meaning}")
        for name in back:
            self._node.tell("info", f"the {name} node responds again")
        # On the wall clock, its silence may be only a gap in the network.
        if ADAPTER in self._nodes.silent and self._told_of_nobody and self._node.uses_sim_time:
            self._node.fail(f"{ADAPTER} hangs, and Gazebo's vehicles keep their last command")
