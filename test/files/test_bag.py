"""Flight logs as ROS 2 bags, checked with the independent reader of `rosbags`."""

import gzip
import shutil
from pathlib import Path

import pytest
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability
from scenarios import scenario

from algconn_ros.cli import main
from algconn_ros.errors import InputError
from algconn_ros.files.bag import writer
from algconn_ros.files.bag.metadata import offered_qos
from algconn_ros.files.bag.reader import read_flight
from algconn_ros.files.bag.repair import repair_log
from algconn_ros.files.bag.writer import LogWriter

FORMATS = Path(__file__).parents[1] / "data" / "formats"
FLIGHT = "flight-20260101T000000.000"


def counting(folder, numbers, flight=FLIGHT):
    """Return a writer that has written and flushed each number, a second apart."""
    writer = LogWriter(folder, flight, scenario(2))
    latched = offered_qos(depth=1, latched=True)
    channel = writer.add_topic("/count", "std_msgs/msg/UInt8", "uint8 data", latched)
    for number in numbers:
        writer.write(channel, bytes([0, 1, 0, 0, number]), number * 10**9)
        writer.flush()
    return writer


def counted(folder):
    with AnyReader([folder]) as bag:
        numbers = [bag.deserialize(data, each.msgtype).data for each, _, data in bag.messages()]
        assert bag.message_count == len(numbers)
        assert bag.connections[0].ext.offered_qos_profiles[0].durability is (
            QosDurability.TRANSIENT_LOCAL
        )
        return numbers


def test_a_long_flight_and_its_restart_are_one_bag_of_indexed_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "FLUSHES_IN_A_PART", 3)
    counting(tmp_path, range(1, 7)).close()
    counting(tmp_path, range(7, 9)).close()
    assert counted(tmp_path) == list(range(1, 9))
    assert read_flight(tmp_path).complete
    with (tmp_path / f"{FLIGHT}-002.mcap").open("rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    assert [(each.compression, [*each.message_index_offsets]) for each in chunks] == 3 * [
        ("zstd", [1])
    ]


def test_a_crash_keeps_what_was_flushed_and_a_repair_makes_it_a_bag(tmp_path, capsys):
    writer = counting(tmp_path / "live", range(1, 5))
    with pytest.raises(InputError, match="still writing"):
        repair_log(writer.path)
    crashed = Path(shutil.copy(writer.path, tmp_path))
    writer.close()
    before = crashed.read_bytes()
    assert main(["report", str(tmp_path), "--repair"]) == 0
    assert f"repaired {crashed}" in capsys.readouterr().err
    assert counted(tmp_path) == [1, 2, 3, 4]
    assert not read_flight(tmp_path).complete
    assert crashed.with_suffix(".mcap.cut").read_bytes() == before
    assert repair_log(tmp_path) == []


def test_the_bag_is_the_latest_flight_and_another_programs_bag_is_left_alone(tmp_path):
    counting(tmp_path, [1]).close()
    counting(tmp_path, [2], "flight-20270101T000000.000").close()
    assert counted(tmp_path) == [2]
    theirs = "rosbag2_bagfile_information: {version: 9, custom_data: null}"
    (tmp_path / "metadata.yaml").write_text(theirs)
    with pytest.raises(InputError, match="left as it is"):
        counting(tmp_path, [3], "flight-20280101T000000.000").close()
    assert (tmp_path / "metadata.yaml").read_text() == theirs
    assert read_flight(tmp_path).complete


def test_a_version_1_log_that_was_cut_short_can_be_repaired(tmp_path):
    data = gzip.decompress((FORMATS / "flight-v1.mcap.gz").read_bytes())
    (tmp_path / f"{FLIGHT}-001.mcap").write_bytes(data[: len(data) * 9 // 10])
    before = read_flight(tmp_path)
    repair_log(tmp_path)
    after = read_flight(tmp_path)
    assert (after.plans, after.events) == (before.plans, before.events)
    with AnyReader([tmp_path]) as bag:
        assert bag.topics["/backbone/topology"].msgcount == len(before.plans)


def test_a_version_2_log_opens_whole_and_one_damaged_chunk_costs_only_itself(tmp_path):
    path = Path(shutil.copy(FORMATS / "flight-v2.mcap", tmp_path))
    flight = read_flight(path)
    assert flight.complete
    assert flight.scenario.clusters[0].name == "Équipe"
    assert [event.text for event in flight.events if event.kind == "failure"] == [
        flight.plans[-1].reason
    ]
    with path.open("rb") as file:
        chunk = make_reader(file).get_summary().chunk_indexes[-3]
    data = bytearray(path.read_bytes())
    data[chunk.chunk_start_offset + chunk.chunk_length // 2] ^= 0xFF
    path.write_bytes(data)
    damaged = read_flight(path)
    assert not damaged.complete
    assert damaged.health["time"][-1] == flight.health["time"][-1]
    assert len(damaged.health["time"]) < len(flight.health["time"])
