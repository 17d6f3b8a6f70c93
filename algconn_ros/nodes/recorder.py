"""Writes the backbone's topics to a flight log, as they come off the wire."""

from functools import partial
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry

from algconn_ros import msg
from algconn_ros.files.log_writer import LogWriter, new_flight_name
from algconn_ros.nodes import topics
from algconn_ros.nodes.base import BackboneNode
from algconn_ros.nodes.schemas import definition, type_name
from algconn_ros.nodes.spin import spin


class RecorderNode(BackboneNode):
    """Wires a `LogWriter` to its topics. If the disk fails, the flight goes on without a log."""

    def __init__(self) -> None:
        super().__init__("recorder")
        folder = Path(self.setting("folder", "flights", "where the log goes"))
        flight = self.setting("flight", new_flight_name(), "the start of the log's file name")
        self._log: LogWriter | None = LogWriter(folder, flight, self.scenario)
        vehicles = self.scenario.vehicles
        recorded = [
            (msg.Topology, topics.TOPOLOGY, topics.HISTORY),
            (msg.Formation, topics.FORMATION, topics.HISTORY),
            (msg.RotationSchedule, topics.SCHEDULE, topics.HISTORY),
            (msg.Mode, topics.MODE, topics.HISTORY),
            (msg.Event, topics.EVENTS, topics.HISTORY),
            (msg.Health, topics.HEALTH, topics.STREAM),
            (msg.Swarm, topics.SWARM, topics.STREAM),
            (DiagnosticArray, topics.DIAGNOSTICS, topics.STREAM),
        ]
        kinds = {
            "pose": Odometry if vehicles.pose_type == "odometry" else PoseStamped,
            "gains": msg.LinkGains,
            "command": TwistStamped if vehicles.command == "velocity" else PoseStamped,
        }
        for uav in self.scenario.uavs:
            for role in ("pose", "gains", "command"):
                recorded.append((kinds[role], vehicles.topic(uav, role), topics.INPUT))
        definitions = {kind: definition(kind) for kind in {kind for kind, _, _ in recorded}}
        for kind, topic, qos in recorded:
            full_name = self.resolve_topic_name(topic)
            channel = self._log.add_topic(full_name, type_name(kind), definitions[kind])
            self.listen_raw(kind, topic, partial(self._write, channel), qos)

    def close(self) -> None:
        if self._log:
            self._log.close()

    def _write(self, channel: int, data: bytes) -> None:
        try:
            if self._log:
                self._log.write(channel, data, self.get_clock().now().nanoseconds)
        except OSError as error:
            self._log = None
            self.tell("warning", f"recording has stopped: {error}")


def main() -> int:
    """Run the node."""
    return spin(RecorderNode, observer=True)


if __name__ == "__main__":
    raise SystemExit(main())
