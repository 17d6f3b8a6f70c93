import contextlib
import gzip
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from scenarios import scenario

from algconn_ros.errors import InputError
from algconn_ros.files.bag import reader, writer
from algconn_ros.files.bag.reader import read_flight
from algconn_ros.files.bag.writer import LogWriter

STORED = Path(__file__).parents[1] / "data" / "formats" / "flight-v1.mcap.gz"
DATA = gzip.decompress(STORED.read_bytes())


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "flight-20260101T000000.000-001.mcap"
    path.write_bytes(DATA)
    return path


def test_a_version_1_log_opens_whole(log):
    flight = read_flight(log.parent)
    assert flight.complete
    assert flight.scenario.clusters[0].name == "Équipe"
    assert [plan.revision for plan in flight.plans] == [1, 2, 3, 4]
    (failure,) = (event for event in flight.events if event.kind == "failure")
    assert (failure.time, failure.text) == (pytest.approx(2, abs=0.2), "link uav1-uav2 down")
    np.testing.assert_allclose(flight.health["lambda2"][[5, -1]], [46.96, 20.63], atol=0.01)
    assert flight.frames[-1].failed_links[0][:2] == ("uav1", "uav2")
    np.testing.assert_allclose(flight.frames[-1].positions[:, 2], 25, atol=2)


def test_a_general_mcap_reader_decodes_every_message(log):
    with log.open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        assert reader.get_header().profile == "ros2"
        last = {each.channel.topic: each.decoded_message for each in reader.iter_decoded_messages()}
    assert last["/uav1/odom"].child_frame_id == "uav1/base_link"
    assert last["/uav1/link_gains"].peers == ["uav2", "uav3"]
    assert {"/uav1/cmd_vel", "/diagnostics", "/backbone/rotation_schedule"} < set(last)


def test_a_log_cut_anywhere_gives_what_came_before(log):
    readings = []
    for size in np.linspace(len(DATA) // 10, len(DATA) - 1, 12, dtype=int):
        log.write_bytes(DATA[:size])
        flight = read_flight(log)
        assert not flight.complete
        readings.append(len(flight.health["time"]))
    log.write_bytes(DATA)
    assert readings == sorted(readings)
    assert readings[-1] == len(read_flight(log).health["time"]) > readings[6]


def test_damaged_bytes_never_give_a_traceback(log):
    rng, opened = np.random.default_rng(0), 0
    for _ in range(25):
        data = np.frombuffer(DATA, dtype=np.uint8).copy()
        data[rng.integers(len(data), size=20)] = rng.integers(256, size=20)
        log.write_bytes(data.tobytes())
        with contextlib.suppress(InputError):
            opened += len(read_flight(log).scenario.uavs) == 3
    assert opened > 10


def test_log_time_never_runs_back(tmp_path):
    writer = LogWriter(tmp_path, "flight-2", scenario(2))
    channel = writer.add_topic("/count", "std_msgs/msg/UInt8", "uint8 data")
    for number, time in enumerate((100, 110, 0, 5)):
        writer.write(channel, bytes([0, 1, 0, 0, number]), time)
    writer.close()
    with writer.path.open("rb") as file:
        times = [message.log_time for _, _, message in make_reader(file).iter_messages()]
    assert times == [100, 110, 110, 115]


def test_an_earlier_log_is_kept_and_the_latest_flight_is_read(log):
    LogWriter(log.parent, log.name.rpartition("-")[0], read_flight(log).scenario).close()
    assert len(read_flight(log.parent).plans) == 4
    LogWriter(log.parent, writer.new_flight_name(), scenario(5)).close()
    assert len(read_flight(log.parent).scenario.uavs) == 5
    assert log.read_bytes() == DATA


def test_a_long_flight_is_thinned_evenly(log, monkeypatch):
    monkeypatch.setattr(reader, "MAX_FRAMES", 10)
    times = [frame.time for frame in read_flight(log).frames]
    assert 2 < len(times) <= 10
    assert np.ptp(np.diff(times)) < 0.2


def test_what_is_no_log_is_refused_with_the_cause(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no flight log"):
        read_flight(tmp_path)
    (tmp_path / "notes.mcap").write_text("not a log")
    with pytest.raises(InputError, match="not a flight log"):
        read_flight(tmp_path)
    monkeypatch.setattr(writer, "VERSION", 4)
    LogWriter(tmp_path, writer.new_flight_name(), scenario(2)).close()
    with pytest.raises(InputError, match="reads log versions up to 3, not '4'"):
        read_flight(tmp_path)
