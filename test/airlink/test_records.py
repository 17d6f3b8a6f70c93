"""Values as bytes, the formation as a schedule, and a fuzzed decoder."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from meshes import plan
from scenarios import scenario

from algconn_ros.airlink import values
from algconn_ros.airlink.frames import Drop, FrameCodec
from algconn_ros.airlink.gossip import Kind, read_records
from algconn_ros.airlink.packing import Reader, pack, pack_sized
from algconn_ros.airlink.roster import Roster
from algconn_ros.airlink.schedule import HORIZON, advanced, has_drifted
from algconn_ros.airlink.status import Status, read_status
from algconn_ros.autopilot.states import Phase, VehicleState
from algconn_ros.backbone.messages import Command, PoseBatch
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.state.tracks import ServiceState
from algconn_ros.formation.geometry import turned
from algconn_ros.formation.rotation import schedule_for
from algconn_ros.rehearsal._air import AirFlight
from algconn_ros.routing.sources import SOURCES
from algconn_ros.scenario.routing import Routing

OFFSETS = np.array([[50.0, 0, 0], [-20, 30, 0], [-30, -30, 0]])
STILL = Reference(revision=3, members=(0, 1, 2), offsets=OFFSETS, centre=np.array([4e5, 5e6, 25]))


def test_a_plan_and_a_formation_arrive_as_they_were_sent():
    sent = replace(
        plan([(0, 1), (2, 3)]),
        reason="é",
        relaxed=("max_power",),
        max_power=5e4,
        upper_bound=np.inf,
    )
    sent = replace(sent, weights=sent.weights * 1e-30, next_weights=plan([(0, 3)]).weights)
    moving = replace(STILL, waypoints=OFFSETS / 3, velocities=OFFSETS / 20, teams_left_out=("a b",))
    for value, read in [
        (sent, values.read_plan),
        (STILL, values.read_reference),
        (moving, values.read_reference),
    ]:
        heard = read(Reader(values.pack_fields(value)), 4)
        for name, field in vars(value).items():
            close = isinstance(field, np.ndarray | float)
            assert getattr(heard, name) == (pytest.approx(field, abs=1e-3) if close else field)
    assert values.read_plan(Reader(values.pack_fields(sent)), 4).edges == sent.edges


def test_a_status_tells_down_from_not_reported():
    shares, levels = (
        np.array([0, 1, 0.7, 0.9, 0, 0.5]),
        np.array([np.nan, -61.5, np.nan, -np.inf, 3]),
    )
    heard = read_status(Reader(Status(shares=shares, levels_db=levels).pack()), Roster(scenario(5)))
    np.testing.assert_array_equal(heard.levels_db, [-np.inf, -61.5, np.nan, -np.inf, -np.inf])
    assert heard.peers_up(5).tolist() == [False, True, True, False, False]


def test_a_turn_takes_a_few_records_and_stops_without_them():
    swarm = scenario(3)
    schedule = schedule_for(50.0, swarm.rotation, swarm.vehicles)
    record, made, records = replace(STILL, centre=np.array([0, 0, 25.0])), 0.0, 0
    times = np.arange(0, 2 * (schedule.dwell_seconds + schedule.turn_seconds), 0.1)
    for now in times:
        angle, rate, acceleration = schedule.motion(now)
        real = replace(
            record, offsets=turned(OFFSETS, angle), turn_rate=rate, turn_acceleration=acceleration
        )
        if has_drifted(advanced(record, now - made), real, swarm):
            record, made, records = real, now, records + 1
        assert np.abs(advanced(record, now - made).offsets - real.offsets).max() <= 0.2
    assert 0 < records < len(times) / 10
    turning = replace(record, turn_rate=0.05)
    assert advanced(turning, HORIZON).turn_rate == 0
    assert advanced(turning, 100).same_as(advanced(turning, HORIZON))


def test_every_source_that_a_scenario_can_name_is_registered():
    schema = Routing.model_json_schema()["properties"]["gains"]["anyOf"][0]
    assert set(schema["enum"]) == set(SOURCES)


def test_no_frame_stops_an_air_link_or_the_nodes_behind_it():
    """Without a key, anything gets as far as the records. These are real ones, damaged."""
    team = {"name": "t", "position": [0, 0], "pose_topic": "t/odom"}
    flight, random, frames = (
        AirFlight(scenario(3, clusters=[team]), key=None, without=()),
        Random(1),
        [],
    )
    codec = FrameCodec(flight.roster.tag, None)
    flight.ether.listeners.append(lambda sender, data: frames.append(codec.decode(data)))
    flight.fly(3)
    flight.command(Command.HOLD, "uav2")
    flight.uavs[0].cable.log_event("warning", "a warning")
    flight.fly(1)
    flight.ether.listeners.clear()
    samples = {record.kind: record.data for f in frames for record in read_records(f.body, 5, 0)}
    samples[Kind.SILENT] = values.pack_batch(
        PoseBatch(np.array([1]), OFFSETS[:1], np.ones(1), np.ones(1))
    )
    samples[Kind.VEHICLE] = (
        values.pack_fields(VehicleState("", ServiceState.OFF, Phase.GROUND)) + b"\0"
    )
    assert samples.keys() == set(Kind)
    for number in range(2000):
        kind = random.choice(list(Kind))
        data = bytearray(samples[kind])
        for _ in range(random.randrange(4)):
            at = random.randrange(len(data) + 1)
            data[at : at + random.choice([0, 1, 1, 1, 4])] = random.choice(
                [b"", b"\xff\x7f", random.randbytes(1), b"\0"]
            )
        origin = random.choice([4, 4, random.randrange(6)])
        body = pack("BBBH", kind << 4, origin, random.randrange(256), 0) + pack_sized(bytes(data))
        datagram = codec.encode(replace(random.choice(frames), body=body))
        for inbox in flight.ether.inboxes:
            inbox += [
                datagram,
                random.randbytes(random.randrange(60)),
                datagram[: random.randrange(40)],
            ]
        if number % 40 == 0:
            flight.step()
            assert np.isfinite(flight.commands).all()
    assert flight.uavs[0].nodes["air_link"].air.dropped[Drop.MALFORMED] > 4000
