"""Writes the backbone's topics to a flight log, as they come off the wire."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from rclpy.qos import DurabilityPolicy

from algconn_ros.backbone.monitoring._account import BAD_END, GOOD_END
from algconn_ros.errors import InputError
from algconn_ros.files.bag.metadata import offered_qos
from algconn_ros.files.bag.writer import FLUSH_SECONDS, LogWriter, new_flight_name
from algconn_ros.msg import Event
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import cdr, topics
from algconn_ros.nodes.interfaces.bag_topics import NOT_LIVE, recorded_topics
from algconn_ros.nodes.interfaces.schemas import definition, type_name

_LAST_WORDS_SECONDS = 2.0
"""Ctrl-C stops the mission and the recorder at once. The outcome is waited for so long."""


class RecorderNode(BackboneNode):
    """Wires a `LogWriter` to its topics. If the disk fails, the flight goes on without a log."""

    def __init__(self) -> None:
        super().__init__("recorder")
        folder = Path(self.setting("folder", "flights", "where the log goes"))
        flight = self.setting("flight", new_flight_name(), "the start of the log's file name")
        self._log: LogWriter | None = LogWriter(folder, flight, self.scenario)
        self._ended = False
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
            write = self._write_event if each.kind is Event else self._write
            self.listen_raw(each.kind, each.topic, partial(write, channel), qos)
        self.create_wall_timer(FLUSH_SECONDS, partial(self._attempt, LogWriter.flush))

    def close(self) -> None:
        deadline = time.monotonic() + _LAST_WORDS_SECONDS
        try:
            while self.executor and not self._ended and time.monotonic() < deadline:
                self.executor.spin_once(timeout_sec=0.1)
        finally:
            self._attempt(LogWriter.close)

    def _write_event(self, channel: int, data: bytes) -> None:
        self._write(channel, data)
        self._ended |= cdr.decode(data, Event).kind in (GOOD_END, BAD_END)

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
