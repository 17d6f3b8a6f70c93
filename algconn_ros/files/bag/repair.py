"""Gives a log that was cut short the index that other programs need to open it."""

import os
from pathlib import Path
from typing import BinaryIO

from mcap import records
from mcap.writer import MCAP0_MAGIC

from algconn_ros.errors import InputError
from algconn_ros.files.bag.mcap_scan import Records
from algconn_ros.files.bag.metadata import add_to_bag, offered_qos
from algconn_ros.files.bag.reader import CUT_SHORT, log_parts
from algconn_ros.files.bag.writer import METADATA, PartWriter, lock


def repair_log(source: Path) -> list[Path]:
    """Index each unfinished part of a flight, as `log_parts` finds it, and return those parts.

    The file as it was stays beside it as `*.mcap.cut`, since damage may hide more than it shows.
    """
    repaired = []
    for path in log_parts(source):
        try:
            with path.open("rb") as file:
                if not _has_ending(file) and _rewrite(file, path):
                    repaired.append(path)
        except BlockingIOError:
            raise InputError(f"{path}: a recorder is still writing it") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be repaired: {error.strerror}") from None
    return repaired


def _has_ending(file: BinaryIO) -> bool:
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - len(MCAP0_MAGIC), len(MCAP0_MAGIC)))
    return file.read() == MCAP0_MAGIC


def _rewrite(file: BinaryIO, path: Path) -> bool:
    """Replace a file by an indexed copy of its whole records. Leave one that is no flight log."""
    lock(file)
    file.seek(0)
    found = iter(Records(file))
    about = next(found, None)
    if not (isinstance(about, records.Metadata) and about.name == METADATA):
        return False
    draft = path.with_name(f"{path.name}.new")
    draft.unlink(missing_ok=True)
    try:
        writer = PartWriter(draft, about.metadata | {CUT_SHORT: "true"})
        schemas: dict[int, tuple[str, str]] = {}
        channels: dict[int, int] = {}
        for record in found:
            if isinstance(record, records.Message) and record.channel_id in channels:
                channel = channels[record.channel_id]
                writer.write(channel, record.data, record.log_time, record.publish_time)
            elif isinstance(record, records.Schema):
                schemas[record.id] = record.name, record.data.decode(errors="replace")
            elif isinstance(record, records.Channel) and record.id not in channels:
                qos = record.metadata.get("offered_qos_profiles") or offered_qos(depth=10)
                if schema := schemas.get(record.schema_id):
                    channels[record.id] = writer.add_topic(record.topic, *schema, qos)
        writer.close()
        path.replace(path.with_name(f"{path.name}.cut"))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    writer.summary.path = path
    add_to_bag(writer.summary, path.name.rpartition("-")[0])
    return True
