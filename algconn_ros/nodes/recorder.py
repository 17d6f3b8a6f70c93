"""Writes the backbone's topics to a flight log, as they come off the wire."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from rclpy.qos import DurabilityPolicy

from algconn_ros.errors import InputError
from algconn_ros.files.bag.metadata import offered_qos
from algconn_ros.files.bag.writer import FLUSH_SECONDS, LogWriter, new_flight_name
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.bag_topics import NOT_LIVE, recorded_topics
from algconn_ros.nodes.interfaces.schemas import definition, type_name


class RecorderNode(BackboneNode):
    """Wires a `LogWriter` to its topics. If the disk fails, the flight goes on without a log."""

    def __init__(self) -> None:
        super().__init__("recorder")
        folder = Path(self.setting("folder", "flights", "where the log goes"))
        flight = self.setting("flight", new_flight_name(), "the start of the log's file name")
        self._log: LogWriter | None = LogWriter(folder, flight, self.scenario)
        recorded = recorded_topics(self.scenario)
        definitions = {kind: definition(kind) for kind in {each.kind for each in recorded}}
        for each in recorded:
            name = (NOT_LIVE if each.commands else "") + self.resolve_topic_name(each.topic)
            # Played reliably, a vehicle's topic matches every subscriber, whatever it offered.
            offered = offered_qos(
                depth=each.qos.depth,
                latched=each.qos.durability == DurabilityPolicy.TRANSIENT_LOCAL,
            )
            channel = self._log.add_topic(
                name, type_name(each.kind), definitions[each.kind], offered
            )
            # A queue of one would lose a plan that the next follows at once.
            qos = topics.HISTORY if each.qos is topics.LATCHED else each.qos
            self.listen_raw(each.kind, each.topic, partial(self._write, channel), qos)
        self.create_wall_timer(FLUSH_SECONDS, partial(self._attempt, LogWriter.flush))

    def close(self) -> None:
        self._attempt(LogWriter.close)

    def _write(self, channel: int, data: bytes) -> None:
        self._attempt(LogWriter.write, channel, data, self.get_clock().now().nanoseconds)

    def _attempt(self, step: Callable[..., None], *arguments: object) -> None:
        try:
            if self._log:
                step(self._log, *arguments)
        except InputError as error:  # only the bag's metadata.yaml has failed
            self.get_logger().warning(str(error), once=True)
        except OSError as error:
            self._log = None
            self.tell("warning", f"recording has stopped: {error}")


def main() -> int:
    """Run the node."""
    return spin(RecorderNode, observer=True)


if __name__ == "__main__":
    raise SystemExit(main())
