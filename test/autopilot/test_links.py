"""Connections on this machine's loopback and on a pseudo-terminal, carrying recorded messages."""

import contextlib
import copy
import os
import socket
import time
import tty

import numpy as np
import pytest
from recordings import recording, sent_by_us

from algconn_ros.autopilot import signing
from algconn_ros.autopilot.diagnostics import findings
from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.autopilot.links import ConnectionPool
from algconn_ros.autopilot.protocol import mavlink
from algconn_ros.scenario.changes import validate
from benchmarks.flight.waiting import wait_for


def first(kind, row=0, after=0.0):
    """Return the first message of a kind that a recorded vehicle sent."""
    entries = recording("faults")
    return next(
        m
        for t, r, m in entries
        if (r, m.get_type()) == (row, kind) and t >= after and not sent_by_us(m)
    )


def packed(message, system=None):
    return copy.copy(message).pack(mavlink.MAVLink(None, system or message.get_srcSystem(), 1))


class Station:
    """A fleet on these connections. Its clock runs five times as fast as the wall's."""

    def __init__(self, *uavs, key=None):
        uavs = [{"name": f"u{row}"} | uav for row, uav in enumerate(uavs)]
        scenario = validate({"uavs": uavs, "vehicles": {"profile": "mavlink"}})
        self.fleet, self.now = MavlinkFleet(scenario, lambda kind, text: None), 0.0
        self.links = ConnectionPool(self.fleet, key)

    def until(self, condition, feed=lambda: None):
        def step():
            self.now += 0.05
            feed()
            self.links.receive(self.now)
            self.fleet.step(self.now)
            self.links.send(self.now)
            return condition()

        return wait_for(step, "the condition", 20)

    def says(self, words, row=0, feed=lambda: None):
        return self.until(lambda: words in findings(self.fleet, self.now)[row].message, feed)

    def close(self):
        self.links.close()


@pytest.fixture
def keep():
    with contextlib.ExitStack() as stack:
        yield lambda thing: stack.enter_context(contextlib.closing(thing))


class Radio:
    """The vehicles' end of a `udpout` connection."""

    def __init__(self):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.connection, self.peer = f"udpout:127.0.0.1:{self.socket.getsockname()[1]}", None

    def send(self, *chunks):
        with contextlib.suppress(BlockingIOError):
            self.peer = self.socket.recvfrom(4096)[1]
        for chunk in chunks if self.peer else ():
            self.socket.sendto(chunk, self.peer)

    def close(self):
        self.socket.close()


def test_a_tcp_connection_is_retried_when_refused_closed_or_silent(keep):
    server = keep(socket.socket())
    server.bind(("127.0.0.1", 0))
    server.setblocking(False)
    station = keep(Station({"connection": f"tcp:127.0.0.1:{server.getsockname()[1]}"}))
    station.says("connection refused; retrying")
    server.listen()

    def accept():
        with contextlib.suppress(BlockingIOError):
            return keep(server.accept()[0])

    for goes_silent in (False, True, False):
        client = station.until(accept)
        client.sendall(packed(first("HEARTBEAT")))
        station.says("disarmed on the ground")
        if not goes_silent:
            client.close()
        station.says("telemetry lost")


def test_a_serial_port_is_read_in_pieces_and_answered(keep):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    station = keep(Station({"connection": f"{os.ttyname(theirs)},115200"}))
    data = iter(packed(first("HEARTBEAT")) * 1000)
    station.says("disarmed", feed=lambda: os.write(ours, bytes(next(data) for _ in range(5))))
    assert mavlink.MAVLink(None).parse_buffer(os.read(ours, 4096))[0].get_srcSystem() == 255
    os.close(ours)
    station.says("retrying")
    os.close(theirs)


def test_a_listening_port_answers_the_vehicle_that_speaks(keep):
    vehicle = keep(Radio())
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as placeholder:
        placeholder.bind(("127.0.0.1", 0))
        address = placeholder.getsockname()
        station = keep(Station({"connection": f"udpin:127.0.0.1:{address[1]}"}))
        station.says("address already in use")
    beat = packed(first("HEARTBEAT"))
    station.says("disarmed", feed=lambda: vehicle.socket.sendto(beat, address))
    station.until(lambda: vehicle.peer == address, vehicle.send)


def test_garbage_is_named_and_sound_messages_still_get_through(keep):
    radio, random = keep(Radio()), np.random.default_rng(0)
    station = keep(Station({"connection": radio.connection}))
    station.says("not MAVLink", feed=lambda: radio.send(random.bytes(500)))
    assert "never heard" in station.fleet.states(station.now)[0].reason
    station.says("disarmed", feed=lambda: radio.send(packed(first("HEARTBEAT"))))


def test_vehicles_share_a_connection_by_their_ids(keep):
    radio = keep(Radio())
    station = keep(Station(*({"connection": radio.connection, "system_id": n} for n in (2, 1, 7))))
    beats = [packed(first("HEARTBEAT", row)) for row in (0, 1)]
    station.says("from system 7, only from 1, 2", 2, lambda: radio.send(*beats))
    assert [vehicle.telemetry.system for vehicle in station.fleet.vehicles] == [2, 1, 0]


def test_two_vehicles_on_a_connection_without_ids_are_refused(keep):
    radio = keep(Radio())
    station = keep(Station({"connection": radio.connection}))
    beats = [packed(first("HEARTBEAT", row)) for row in (0, 1)]
    station.says("systems 1, 2 are all on", feed=lambda: radio.send(*beats))


def test_two_vehicles_with_one_id_on_two_connections_do_not_take_off(keep):
    radios = keep(Radio()), keep(Radio())
    station = keep(Station(*({"connection": radio.connection} for radio in radios)))

    def feed():
        for row, radio in enumerate(radios):
            radio.send(packed(first("HEARTBEAT", row), system=1))

    station.says("it has system id 1, and so has u1", feed=feed)
    takeoff = station.fleet.take_off(station.now)
    went, words = station.until(lambda: takeoff.outcome, feed)
    assert not went
    assert "u1: it has system id 1, and so has u0" in words


def test_two_vehicles_with_one_id_on_one_connection_are_told_by_their_clocks(keep):
    radio = keep(Radio())
    station = keep(Station({"connection": radio.connection}))
    messages = first("HEARTBEAT"), *(first("LOCAL_POSITION_NED", n, 40 + 9 * n) for n in (0, 1))
    chunks = [packed(message, system=1) for message in messages]
    station.says("two vehicles on udpout", feed=lambda: radio.send(*chunks))


def heard_by(vehicle):
    """Return the messages that have come to a vehicle's socket."""
    codec, messages = mavlink.MAVLink(None), []
    with contextlib.suppress(BlockingIOError):
        while True:
            messages += codec.parse_buffer(vehicle.socket.recv(4096))
    return messages


def test_each_vehicle_on_a_listening_port_gets_only_its_own_commands(keep):
    vehicles = [keep(Radio()) for _ in range(3)]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as placeholder:
        placeholder.bind(("127.0.0.1", 0))
        address = placeholder.getsockname()
    uavs = ({"connection": f"udpin:127.0.0.1:{address[1]}", "system_id": n} for n in (1, 2, 3))
    station = keep(Station(*uavs))
    beats = [packed(first("HEARTBEAT", row)) for row in range(3)]

    def feed():  # in halves, as a serial bridge may cut them
        for half in (slice(0, 7), slice(7, None)):
            for vehicle, beat in zip(vehicles, beats, strict=True):
                vehicle.socket.sendto(beat[half], address)

    station.until(lambda: station.now > 3 and station.fleet.vehicles[2].telemetry.system, feed)
    for system, vehicle in enumerate(vehicles, 1):
        messages = heard_by(vehicle)
        assert {getattr(each, "target_system", 0) for each in messages} == {0, system}
        assert {"HEARTBEAT", "TIMESYNC"} <= {each.get_type() for each in messages}


def signed(message, key, seconds_ago=0.0):
    codec = mavlink.MAVLink(None, 1, 1)
    codec.signing.secret_key, codec.signing.sign_outgoing = key, True
    codec.signing.timestamp = int((time.time() - seconds_ago - 1_420_070_400) * 1e5)
    return message.pack(codec)


def test_a_signed_link_drops_what_is_unsigned_altered_or_old_and_is_not_locked_by_it(keep):
    key, radio, beat = bytes(range(32)), keep(Radio()), copy.copy(first("HEARTBEAT"))
    station = keep(Station({"connection": radio.connection}, key=key))
    from_the_future = signed(beat, bytes(32), seconds_ago=-3600)
    bad = packed(beat), from_the_future, signed(beat, key, seconds_ago=90)
    station.says("never heard (udpout", feed=lambda: radio.send(*bad))
    station.says("signed with another key", feed=lambda: radio.send(*bad))
    assert not station.fleet.vehicles[0].telemetry.system
    once = signed(beat, key)
    station.says("disarmed", feed=lambda: radio.send(once))
    station.says("telemetry lost", feed=lambda: radio.send(once))

    checker = mavlink.MAVLink(None)
    checker.signing.secret_key = key
    assert checker.decode(bytearray(radio.socket.recv(4096))).get_signed()


def test_an_autopilot_whose_timestamp_stood_still_is_greeted_and_then_believed(keep, monkeypatch):
    frames = [(m, bytes(m.get_msgbuf())) for _, _, m in recording("signed") if m.get_msgbuf()[2]]
    stamps = {frame: int.from_bytes(frame[-12:-6], "little") for _, frame in frames}
    clock = next(stamps[frame] for message, frame in frames if sent_by_us(message))
    monkeypatch.setattr(signing, "_clock", lambda: clock)
    told = [frame for m, frame in frames if (m.get_srcSystem(), m.get_type()) == (1, "HEARTBEAT")]
    old = [frame for frame in told if stamps[frame] < clock - 60e5]
    vehicle = keep(Radio())
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as placeholder:
        placeholder.bind(("127.0.0.1", 0))
        address = placeholder.getsockname()
    station = keep(Station({"connection": f"udpin:127.0.0.1:{address[1]}"}, key=bytes(range(32))))

    station.says("old timestamps", feed=lambda: vehicle.socket.sendto(old[-1], address))
    greeting = station.until(lambda: heard_by(vehicle))
    assert {each.get_type() for each in greeting} <= {"HEARTBEAT", "TIMESYNC"}
    assert not station.fleet.vehicles[0].telemetry.system
    vehicle.socket.sendto(told[len(old)], address)  # what the firmware sent once it had heard us
    station.says("in GUIDED")
