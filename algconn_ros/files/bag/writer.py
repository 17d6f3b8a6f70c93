"""Writes flight logs: ROS 2 bags of MCAP files, with compressed chunks and a message index.

A log is `flight-<UTC time>-<part>.mcap`. A restarted recorder begins the next part, and so does a
long flight. The metadata record of each holds the format version and the scenario.
"""

import itertools
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from mcap.writer import Writer

from algconn_ros.errors import InputError
from algconn_ros.files.bag.metadata import BagFile, BagTopic, add_to_bag, offered_qos
from algconn_ros.files.scenario import scenario_text
from algconn_ros.scenario.model import Scenario

VERSION = 3
"""Version 2 lacked the simulator's truth. Version 1 also had no chunks, no quality of service, and
the commands under their live names."""
METADATA = "algconn_ros"
FLUSH_SECONDS = 0.75
"""How often to call `flush`: a crash then loses under a second, even if the call comes late."""
FLUSHES_IN_A_PART = 1600
"""Twenty minutes. A file's index stays in memory until it ends: 35 MB by then, at 100 UAVs."""
_CHUNK_BYTES = 4 << 20


def new_flight_name() -> str:
    """Return a name that sorts after those of earlier flights."""
    return f"flight-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}"[:-3]


def lock(file: BinaryIO) -> None:
    """Hold a file until it is closed, or raise `BlockingIOError` if another process does."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except (ImportError, OSError):  # Windows, and some network file systems, have no such locks
        pass


class PartWriter:
    """Writes one new file, and holds a lock on it meanwhile. `summary` describes it for the bag."""

    def __init__(self, path: Path, about: Mapping[str, str]) -> None:
        self._file = path.open("xb")
        lock(self._file)
        self.summary = BagFile(path)
        self._schemas: dict[str, int] = {}
        self._writer = Writer(self._file, chunk_size=_CHUNK_BYTES)
        self._writer.start(profile="ros2")
        self._writer.add_metadata(METADATA, dict(about))
        self._file.flush()

    def add_topic(self, topic: str, type_name: str, definition: str, qos: str) -> int:
        """Return the channel for a topic; they count from 1."""
        if type_name not in self._schemas:
            schema = self._writer.register_schema(type_name, "ros2msg", definition.encode())
            self._schemas[type_name] = schema
        self.summary.topics.append(BagTopic(topic, type_name, qos))
        about = {"offered_qos_profiles": qos}
        return self._writer.register_channel(topic, "cdr", self._schemas[type_name], about)

    def write(self, channel: int, data: bytes, logged: int, published: int) -> None:
        """Add a message to the present chunk."""
        self._writer.add_message(channel, logged, data, published)
        summary = self.summary
        summary.topics[channel - 1].count += 1
        summary.first, summary.last = (logged if summary.first is None else summary.first), logged

    def flush(self) -> None:
        """End the chunk, and hand it to the operating system."""
        self._writer.flush()

    def close(self) -> None:
        """Write the index that lets other programs seek in the file."""
        with self._file:
            self._writer.finish()


class LogWriter:
    """Writes the next parts of a flight's log. It never overwrites one."""

    def __init__(self, folder: Path, flight: str, scenario: Scenario) -> None:
        self._folder, self._flight = folder, flight
        self._about = {"version": str(VERSION), "scenario": scenario_text(scenario)}
        self._topics: list[tuple[str, str, str, str]] = []
        self._last = self._shift = 0
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._begin_part()
        except OSError as error:
            raise InputError(f"cannot record in {folder}: {error.strerror}") from None

    def add_topic(self, topic: str, type_name: str, definition: str, qos: str = "") -> int:
        """Return the channel for a topic, given its type's .msg text and its `offered_qos`."""
        self._topics.append((topic, type_name, definition, qos or offered_qos(depth=10)))
        return self._part.add_topic(*self._topics[-1])

    def write(self, channel: int, data: bytes, nanoseconds: int) -> None:
        """Append a serialised message. If the clock has stepped back, log time goes on."""
        self._shift = max(self._shift, self._last - nanoseconds)
        self._last = nanoseconds + self._shift
        self._part.write(channel, data, self._last, nanoseconds)
        self._unflushed = True

    def flush(self) -> None:
        """Make what was written outlive a crash of this process."""
        self._flushes += self._unflushed
        self._unflushed = False
        if self._flushes < FLUSHES_IN_A_PART:
            self._part.flush()
            return
        ended = self._part
        self._begin_part()
        ended.close()
        add_to_bag(ended.summary, self._flight)

    def close(self) -> None:
        """Finish the file, and list it in the folder's `metadata.yaml`."""
        self._part.close()
        add_to_bag(self._part.summary, self._flight)

    def _begin_part(self) -> None:
        paths = (self._folder / f"{self._flight}-{part:03}.mcap" for part in itertools.count(1))
        self.path = next(path for path in paths if not path.exists())
        self._part = PartWriter(self.path, self._about)
        self._flushes, self._unflushed = 0, False
        for topic in self._topics:
            self._part.add_topic(*topic)
