"""The `metadata.yaml` that makes a folder of flight logs a ROS 2 bag (rosbag2's version 8).

Version 8 is what rosbag2 assumes of an MCAP file from another writer, so the same text serves for
a topic's quality of service in the file and in its channel.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from algconn_ros.errors import InputError
from algconn_ros.files.atomic import write_atomic

FILE_NAME = "metadata.yaml"
_ROOT = "rosbag2_bagfile_information"
_FLIGHT = "algconn_ros_flight"
_FOR_EVER = (9223372036, 854775807)
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def offered_qos(*, depth: int, latched: bool = False) -> str:
    """Return a reliable publisher's quality of service as rosbag2 stores it."""
    profile: dict[str, Any] = {
        "history": 1,  # keep the last `depth`
        "depth": depth,
        "reliability": 1,  # reliable
        "durability": 1 if latched else 2,
        "liveliness": 1,  # automatic
        "avoid_ros_namespace_conventions": False,
    }
    for name in ("deadline", "lifespan", "liveliness_lease_duration"):
        profile[name] = dict(zip(("sec", "nsec"), _FOR_EVER, strict=True))
    return yaml.dump([profile], Dumper=_DUMPER, sort_keys=False)


@dataclass
class BagTopic:
    """A topic of one file. `qos` is from `offered_qos`."""

    name: str
    type_name: str
    qos: str
    count: int = 0


@dataclass
class BagFile:
    """One file of a bag, with the log times (ns) of its first and last message."""

    path: Path
    topics: list[BagTopic] = field(default_factory=list)
    first: int | None = None
    last: int = 0


def add_to_bag(part: BagFile, flight: str) -> None:
    """List a finished file in the `metadata.yaml` beside it, which then describes that flight.

    Raises:
        InputError: If it cannot be written, or if the folder holds another program's bag.
    """
    path = part.path.with_name(FILE_NAME)
    files, topics = _listed(path, flight)
    if any(each["path"] == part.path.name for each in files):
        return
    first = part.first or 0
    counts = sum(topic.count for topic in part.topics)
    files.append({"path": part.path.name, **_span(first, max(first, part.last), counts)})
    files.sort(key=lambda each: (len(each["path"]), each["path"]))
    for topic in part.topics:
        about = {
            "name": topic.name,
            "type": topic.type_name,
            "serialization_format": "cdr",
            "offered_qos_profiles": topic.qos,
            "type_description_hash": "",
        }
        entry = topics.setdefault(topic.name, {"topic_metadata": about, "message_count": 0})
        entry["message_count"] += topic.count
    information = {
        "version": 8,
        "storage_identifier": "mcap",
        **_whole_span(files),
        "topics_with_message_count": list(topics.values()),
        "compression_format": "",  # the chunks are compressed, which is MCAP's own affair
        "compression_mode": "",
        "relative_file_paths": [each["path"] for each in files],
        "files": files,
        "custom_data": {_FLIGHT: flight},
        "ros_distro": "jazzy",
    }
    write_atomic(path, yaml.dump({_ROOT: information}, Dumper=_DUMPER, sort_keys=False))


def _listed(path: Path, flight: str) -> tuple[list[Any], dict[str, Any]]:
    """Return the files and the topics that are listed for this flight so far."""
    if not path.exists():
        return [], {}
    try:
        information = yaml.load(path.read_bytes(), _LOADER)[_ROOT]
        if information["custom_data"][_FLIGHT] != flight:
            return [], {}
        topics = information["topics_with_message_count"]
        return information["files"], {each["topic_metadata"]["name"]: each for each in topics}
    except (OSError, yaml.YAMLError, KeyError, TypeError):
        raise InputError(f"{path} is not a flight's, so it is left as it is") from None


def _span(first: int, last: int, count: int) -> dict[str, Any]:
    return {
        "starting_time": {"nanoseconds_since_epoch": first},
        "duration": {"nanoseconds": last - first},
        "message_count": count,
    }


def _whole_span(files: Sequence[Any]) -> dict[str, Any]:
    filled = [each for each in files if each["message_count"]]
    starts = [each["starting_time"]["nanoseconds_since_epoch"] for each in filled]
    ends = [
        start + each["duration"]["nanoseconds"] for start, each in zip(starts, filled, strict=True)
    ]
    count = sum(each["message_count"] for each in filled)
    return _span(min(starts, default=0), max(ends, default=0), count)
