"""Frames, signing and the guard against replays, between real transceivers in memory."""

import stat
from pathlib import Path
from random import Random

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink
from scenarios import scenario

from algconn_ros.airlink.frames import Drop, DroppedError, Frame, FrameCodec
from algconn_ros.airlink.gossip import Kind
from algconn_ros.airlink.keys import read_key
from algconn_ros.airlink.packing import Reader
from algconn_ros.airlink.roster import Roster
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.cli import main
from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario, scenario_text
from algconn_ros.rehearsal._air import KEY
from algconn_ros.rehearsal._ether import Ether, ModelRadio
from algconn_ros.run.settings import resolve

SAMPLE = Frame(
    sender=2,
    session=77,
    number=9,
    timestamp=12345,
    nonce=5,
    asked=(0, 1),
    answers=((1, 8),),
    body=bytes(range(256)) + bytes(9),
)


class Pair:
    """Host 0 says the time in each frame, and host 1 listens. `tape` is all that host 0 sent."""

    def __init__(self):
        self.roster, self.ether, self.random = Roster(scenario(2)), Ether(3, 0), Random(0)
        self.time, self.tape, self.heard, self.ends, self.started = 0.0, [], [], {}, {}
        self.ether.listeners.append(lambda sender, data: sender or self.tape.append(data))
        self.restart(0)
        self.restart(1)

    def restart(self, host):
        """Every start has the same time of day, as on a computer whose clock has no battery."""
        self.started[host] = self.time
        self.ends[host] = Transceiver(
            self.roster, host, ModelRadio(self.ether, host), KEY, self.random
        )
        if host:
            self.ends[1].on(
                Kind.POSE, Reader.rest, lambda record, data: self.heard.append(float(data))
            )

    def run(self, seconds, played=(), hosts=(0, 1)):
        self.heard.clear()
        for _ in range(round(10 * seconds)):
            self.time += 0.1
            self.ether.inboxes[1][:0] = played
            self.ether.inboxes[0].clear() if 0 not in hosts else None
            for host in hosts:
                now = self.time - self.started[host]
                self.ends[host].receive(now)
                self.ends[host].gossip.put(Kind.POSE, host, str(self.time).encode(), now)
                self.ends[host].send(now)
        return self.heard


def test_pymavlink_itself_accepts_our_signed_packets():
    parser = mavlink.MAVLink(None)
    parser.signing.secret_key = KEY
    messages = parser.parse_buffer(FrameCodec(1, KEY).encode(SAMPLE))
    assert [(each.get_type(), each.get_signed()) for each in messages] == [
        ("V2_EXTENSION", True)
    ] * 2


def test_a_stored_frame_of_version_1_is_read_and_written_alike():
    stored = bytes.fromhex((Path(__file__).parents[1] / "data/formats/frame-v1.hex").read_text())
    assert FrameCodec(1, KEY).decode(stored) == SAMPLE
    assert FrameCodec(1, KEY).encode(SAMPLE) == stored


def test_no_altered_cut_or_spliced_frame_is_taken():
    codec = FrameCodec(1, KEY)
    good, later = codec.encode(SAMPLE), codec.encode(Frame(**vars(SAMPLE) | {"timestamp": 99999}))
    first = 25 + good[1]
    bad = [good[:at] + bytes([good[at] ^ 1 << at % 8]) + good[at + 1 :] for at in range(len(good))]
    bad += [good[:at] for at in range(len(good))] + [
        good[first:],
        good[:first] + later[first:],
        good + good,
    ]
    for datagram in bad:
        with pytest.raises(DroppedError):
            codec.decode(datagram)


@pytest.mark.parametrize(
    ("sender", "why"),
    [((1, None), Drop.UNSIGNED), ((1, bytes(32)), Drop.ALTERED), ((2, KEY), Drop.FOREIGN)],
)
def test_each_drop_has_its_cause(sender, why):
    with pytest.raises(DroppedError) as caught:
        FrameCodec(1, KEY).decode(FrameCodec(*sender).encode(SAMPLE))
    assert caught.value.why is why


def test_replays_are_counted_and_lock_nobody_out():
    pair = Pair()
    assert len(pair.run(2)) >= 18
    future = Frame(sender=0, session=1, number=0, timestamp=1 << 47)
    forged = FrameCodec(pair.roster.tag, bytes(32)).encode(future)
    assert pair.run(1, [*pair.tape, forged]) == pytest.approx(np.arange(2.1, 3.05, 0.1))
    assert (pair.ends[1].dropped[Drop.REPLAYED], pair.ends[1].dropped[Drop.ALTERED]) == (200, 10)


@pytest.mark.parametrize("restarted", [[1], [0], [0, 1]])
def test_a_recording_is_dropped_just_after_a_restart_and_the_real_sender_is_back_at_once(restarted):
    pair = Pair()
    pair.run(3)
    tape, before = list(pair.tape), pair.time
    pair.run(1.5, hosts=[1])
    for host in restarted:
        pair.restart(host)
    dropped = pair.ends[1].dropped.total()
    assert pair.run(1, tape, hosts=[1]) == []
    assert pair.ends[1].dropped.total() - dropped == 10 * len(tape)
    heard = pair.run(1, tape)
    assert len(heard) >= 7
    assert min(heard) > before


def test_frames_that_were_held_back_do_not_pass_for_new():
    pair = Pair()
    pair.run(2)
    pair.ether.delivery[0, 1] = 0
    pair.run(4)
    assert pair.run(1, pair.tape[20:40]) == []


def test_a_key_is_private_never_overwritten_and_never_in_a_scenario(tmp_path, capsys):
    file = tmp_path / "swarm.key"
    assert main(["keygen", str(file)]) == 0
    key = read_key(file)
    assert (len(key), stat.S_IMODE(file.stat().st_mode)) == (32, 0o600)
    assert main(["keygen", str(file)]) == 2
    assert read_key(file) == key
    text = "uavs: 2\nrouting: {transport: broadcast, interface: wlan0, key_file: %s}"
    (tmp_path / "s.yaml").write_text(text % "swarm.key")
    assert load_scenario(tmp_path / "s.yaml").routing.key_file == str(file)
    shown = scenario_text(load_scenario(tmp_path / "s.yaml"))
    (tmp_path / "s.yaml").write_text(text % f"'{key.hex()}'")
    assert main(["check", str(tmp_path / "s.yaml")]) == 2
    assert key.hex()[:16] not in shown + "".join(capsys.readouterr())


@pytest.mark.parametrize("content", [None, "", "ab" * 31, "zz" * 32])
def test_a_bad_key_stops_the_start(content, tmp_path):
    if content is not None:
        (tmp_path / "k").write_text(content)
    (tmp_path / "s.yaml").write_text(
        "uavs: 2\nrouting: {transport: broadcast, interface: a, key_file: k}"
    )
    with pytest.raises(InputError, match="algconn keygen"):
        resolve({"scenario": str(tmp_path / "s.yaml"), "role": "agent", "uav": "uav1"})


def test_without_a_key_the_start_says_so_and_dds_stays_on_the_computer():
    given = {"scenario": "mesh", "role": "agent", "uav": "uav1"}
    settings = resolve(given)
    assert any("anyone in radio range can command the swarm" in note for note in settings.notes)
    assert settings.discovery == "LOCALHOST"
    for change, words in [
        ({"discovery": "subnet"}, "inside each computer"),
        ({"uav": "all"}, "uav:=NAME"),
    ]:
        with pytest.raises(InputError, match=words):
            resolve(given | change)
