"""Writes a rehearsal's flight log and its report. It needs the messages, but starts no node."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.serialization import serialize_message
from std_msgs.msg import Header

from algconn_ros.backbone import topics
from algconn_ros.files.bag.metadata import offered_qos
from algconn_ros.files.bag.writer import FLUSH_SECONDS, LogWriter, new_flight_name
from algconn_ros.nodes.interfaces.bag_topics import NOT_LIVE
from algconn_ros.nodes.interfaces.codecs import CODECS, Write
from algconn_ros.nodes.interfaces.schemas import definition, type_name
from algconn_ros.rehearsal._bus import KEPT, ModelPort
from algconn_ros.rehearsal._flight import Flight
from algconn_ros.report.page import write_report


@dataclass(frozen=True)
class Recorder:
    """A tap that records into `folder`, or `by_seed` into a folder for each run under it."""

    folder: Path
    by_seed: bool

    @contextmanager
    def __call__(self, flight: Flight) -> Iterator[None]:
        folder = self.folder / f"seed-{flight.scenario.seed}" if self.by_seed else self.folder
        with closing(LogWriter(folder, new_flight_name(), flight.scenario)) as log:
            _record(flight, log)
            yield
            if mission := flight.ground.nodes.get("mission"):
                mission.close()  # its last words say who did not land
                with suppress(Exception):  # a node that raised may do so again; the row has it
                    flight.ground.bus.deliver()
        write_report(folder)


def _record(flight: Flight, log: LogWriter) -> None:
    """Log what a recorder on the ground would hear, and the simulator's truth."""
    scenario, bus = flight.scenario, flight.ground.bus
    port = ModelPort(bus, "recorder")

    def write(channel: int, convert: Write, value: Any) -> None:
        nanoseconds = round(bus.time * 1e9)
        seconds, rest = divmod(nanoseconds, 10**9)
        header = Header(stamp=Time(sec=seconds, nanosec=rest), frame_id=scenario.frame)
        message = convert(header, value)
        data = message if isinstance(message, bytes) else serialize_message(message)
        log.write(channel, data, nanoseconds)

    for topic in topics.recorded(scenario):
        codec = CODECS[topic.carries]
        name = f"{NOT_LIVE if topic.moves_vehicles else ''}/{topic.name.lstrip('/')}"
        qos = offered_qos(depth=KEPT.get(topic.delivery, 10), latched=topic.delivery in KEPT)
        channel = log.add_topic(name, type_name(codec.message), definition(codec.message), qos)
        take = partial(write, channel, codec.writer(scenario, topic))
        if topic is topics.TRUTH:
            flight.watchers.append(lambda take=take: take(flight.world.truth()))  # type: ignore[misc]
        else:
            port.subscribe(topic, take)
    port.repeat(FLUSH_SECONDS, log.flush)
