"""Writes flight logs: MCAP files with ROS 2 schemas.

A log is `flight-<UTC time>-<part>.mcap`; a restarted recorder begins the next part. Its metadata
record holds the format version and the scenario. Records are not chunked, and each goes straight
to the operating system, so a crash loses none that was written.
"""

import itertools
from datetime import UTC, datetime
from pathlib import Path

from mcap.writer import Writer

from algconn_ros.errors import InputError
from algconn_ros.files.scenario import scenario_text
from algconn_ros.scenario.model import Scenario

VERSION = 1
METADATA = "algconn_ros"


def new_flight_name() -> str:
    """Return a name that sorts after those of earlier flights."""
    return f"flight-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"[:-3]


class LogWriter:
    """Writes the next part of a flight's log. It never overwrites a file."""

    def __init__(self, folder: Path, flight: str, scenario: Scenario) -> None:
        paths = (folder / f"{flight}-{part:03}.mcap" for part in itertools.count(1))
        self.path = next(path for path in paths if not path.exists())
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("xb")
        except OSError as error:
            raise InputError(f"cannot record in {folder}: {error.strerror}") from None
        self._writer = Writer(self._file, use_chunking=False)
        self._writer.start(profile="ros2")
        about = {"version": str(VERSION), "scenario": scenario_text(scenario)}
        self._writer.add_metadata(METADATA, about)
        self._file.flush()
        self._schemas: dict[str, int] = {}
        self._last = self._shift = 0

    def add_topic(self, topic: str, type_name: str, definition: str) -> int:
        """Return the channel for a topic, given its type's .msg text."""
        if type_name not in self._schemas:
            schema = self._writer.register_schema(type_name, "ros2msg", definition.encode())
            self._schemas[type_name] = schema
        return self._writer.register_channel(topic, "cdr", self._schemas[type_name])

    def write(self, channel: int, data: bytes, nanoseconds: int) -> None:
        """Append a serialised message. If the clock has stepped back, log time goes on."""
        self._shift = max(self._shift, self._last - nanoseconds)
        self._last = nanoseconds + self._shift
        self._writer.add_message(channel, log_time=self._last, data=data, publish_time=nanoseconds)
        self._file.flush()

    def close(self) -> None:
        """Write the summary that lets other programs seek in the file."""
        self._writer.finish()
        self._file.close()
