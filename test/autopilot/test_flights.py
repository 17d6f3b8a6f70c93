"""The sequences, as pure logic on the MAVLink that four ArduCopters sent in simulation."""

import re

import numpy as np
import pytest
from recordings import Replay, changing, is_command, is_velocity

from algconn_ros.autopilot import memory
from algconn_ros.autopilot.auto_takeoff import AutoTakeoff
from algconn_ros.autopilot.diagnostics import findings
from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.autopilot.mission import MavlinkMission
from algconn_ros.autopilot.protocol import mavlink
from algconn_ros.autopilot.states import Phase
from algconn_ros.backbone.messages import Level
from algconn_ros.backbone.state.tracks import ServiceState
from algconn_ros.scenario.sections import Fence

ARM, MODE = mavlink.MAV_CMD_COMPONENT_ARM_DISARM, mavlink.MAV_CMD_DO_SET_MODE
TAKEOFF, CHECKS = mavlink.MAV_CMD_NAV_TAKEOFF, mavlink.MAV_CMD_RUN_PREARM_CHECKS
REQUESTS = (mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_REQUEST_MESSAGE, CHECKS)
LAND, LOITER = mavlink.COPTER_MODE_LAND, mavlink.COPTER_MODE_LOITER
SPOTS = [(0, 0, 0), (0, 8, 0), (8, 8, 0), (8, 0, 0)]
EAST = np.array([1.0, 0.0, 0.0])


def arms(message):
    return is_command(message, ARM, 1)


def lands(message):
    return is_command(message, MODE, 1, LAND)


def moves(message):
    """Say whether a message does more than ask."""
    asks = message.get_type() == "PARAM_REQUEST_READ"
    return not (asks or any(is_command(message, number) for number in REQUESTS))


def asked_to_take_off(**keys):
    """Return the first flight just after its take-off, and the outcome of that."""
    replay = Replay("faults", **keys)
    return replay, replay.take_off(before=replay.first(arms))


def flying(**keys):
    replay, _ = asked_to_take_off(**keys)
    return replay.run(lambda: replay.state(0).phase is Phase.SERVING)


@pytest.fixture(scope="module")
def flight():
    """The whole first flight, with agents that always ask for 1 m/s east, and its states."""
    replay, _ = asked_to_take_off()
    fleet, history = replay.fleet, []

    def agents():
        for row in range(4):
            fleet.command(row, EAST, replay.now)
        history.append((replay.now, fleet.states(replay.now)))
        fleet.hear_plan([row for row, state in enumerate(history[-1][1]) if not state.duty])

    def in_turn(now, row, message):
        """The replay may order a landing a moment later than the flight did. Wait for that."""
        landing = message.get_type() == "HEARTBEAT" and message.custom_mode == LAND
        return not (landing and fleet.vehicles[row].phase is Phase.SPREADING) and message

    replay.edit = in_turn
    taken = replay.first(lambda m: m.get_type() == "HEARTBEAT" and m.custom_mode == LOITER)
    # The operator's call to take the vehicle back began with a reading of its timeout.
    replay.run(replay.first(lambda m: m.get_type() == "PARAM_VALUE", taken, row=2) - 0.1, agents)
    fleet.take_off(replay.now)
    replay.run(lambda: replay.state(3).phase is Phase.GROUND, agents)
    fleet.take_off(replay.now)
    replay.run(replay.first(lands, row=0) - 3, agents)
    fleet.land(replay.now)
    replay.run(replay.entries[-1][0], agents)
    return replay, history


def span(history, row, condition):
    """Return the first and the last time of the first stretch in which a state meets it."""
    start = next(t for t, states in history if condition(states[row]))
    return start, next(t for t, states in history if t > start and not condition(states[row]))


def test_nothing_arms_or_is_steered_unasked_and_origins_come_from_gps():
    replay = Replay("faults")
    replay.run(replay.first(arms) - 0.5, lambda: replay.fleet.command(0, EAST, replay.now))
    assert not replay.times(moves)
    assert {state.reason for state in replay.fleet.states(replay.now)} == {"disarmed on the ground"}
    assert {finding.level for finding in findings(replay.fleet, replay.now)} == {Level.WARN}
    np.testing.assert_allclose(replay.fleet.tracks.positions, SPOTS, atol=1)


def test_a_take_off_goes_in_order_and_no_velocity_cancels_it(flight):
    replay, _ = flight
    for row in range(4):
        sent = [(t, m) for t, r, m in replay.sent if r == row and moves(m)]
        assert [message.command for _, message in sent[:3]] == [MODE, ARM, TAKEOFF]
        first_velocity = replay.times(is_velocity, row)[0]
        up = replay.first(lambda m: m.get_type() == "LOCAL_POSITION_NED" and m.z < -1.5, row=row)
        assert first_velocity > up
    assert not replay.times(lambda message: message.get_type() == "PARAM_SET")


def test_a_velocity_goes_out_as_north_east_down_and_within_the_limit():
    replay = flying()
    for velocity in ([1, 2, 0.5], [0, 0, 30], [np.nan, 1, 1]):
        replay.fleet.command(0, np.array(velocity, dtype=float), replay.now)
    sent = replay.fleet.vehicles[0].outbox
    assert [(m.vx, m.vy, m.vz) for m in sent] == [(2, 1, -0.5), (0, 0, -3), (0, 0, 0)]
    assert (sent[0].type_mask, sent[0].target_system) == (1479, 1)


def test_a_vehicle_whose_agent_is_silent_is_stopped():
    replay = flying()
    replay.fleet.command(0, EAST, start := replay.now)
    replay.run(start + 1)
    (command, *stops) = [(t, m) for t, r, m in replay.sent if r == 0 and t > start and moves(m)]
    assert command[1].vy == 1
    assert stops[0][0] - start < 0.6
    assert not any(m.vx or m.vy or m.vz for _, m in stops)


def test_a_vehicle_without_telemetry_is_off_and_serves_again_when_heard(flight):
    replay, history = flight
    row = next(r for _, states in history for r, s in enumerate(states) if "lost" in s.reason)
    start, end = span(history, row, lambda state: "telemetry lost" in state.reason)
    assert not [t for t in replay.times(moves, row) if start < t < end - 0.1]
    assert next(states[row] for t, states in history if t >= end).duty is ServiceState.SERVING


def test_a_pilot_keeps_the_vehicle_even_in_guided_until_the_operator_takes_it_back(flight):
    replay, history = flight
    start, end = span(history, 2, lambda state: state.phase is Phase.RELEASED)
    reasons = {states[2].reason.split()[-1] for t, states in history if start <= t < end}
    assert reasons == {"LOITER", "GUIDED"}
    assert not [t for t in replay.times(moves, 2) if start < t < end - 0.1]
    assert [t for t in replay.times(is_velocity, 2) if end < t < end + 1]


def test_a_landing_leaves_a_pilots_vehicle_alone_and_says_so():
    replay = flying()
    replay.run(lambda: replay.state(2).reason.endswith("LOITER"))
    start, refusal = replay.now, replay.fleet.take_off(replay.now)
    replay.run(lambda: refusal.outcome)
    assert "uav3: it flies in LOITER; its pilot can hand over in GUIDED" in refusal.outcome[1]
    replay.run(lambda: replay.state(2).reason.endswith("GUIDED"))
    everyone, words = replay.fleet.land(replay.now)
    replay.run(replay.now + 1)
    assert not everyone
    assert "landing uav1, uav2, uav4. uav3 cannot be landed" in words
    assert not [t for t in replay.times(moves, 2) if t > start]


def test_a_low_battery_hands_over_returns_lands_and_a_fresh_one_joins(flight):
    _, history = flight
    phases = [states[3].phase for _, states in history]
    changes = [phase for phase, last in zip(phases[1:], phases, strict=False) if phase is not last]
    assert " > ".join(changes) == (
        "climbing > serving > leaving > returning > making room to land > landing > on the ground"
        " > arming > taking off > climbing > serving > making room to land > landing"
        " > on the ground"
    )
    start, end = span(history, 3, lambda state: state.duty is ServiceState.LEAVING)
    assert end - start == pytest.approx(3, abs=0.2)


def test_a_leaving_vehicle_waits_for_the_planner_but_not_for_ever():
    replay = flying()
    replay.fleet.hear_plan(range(4))
    replay.edit = changing("SYS_STATUS", [0], battery_remaining=10)
    replay.run(start := replay.now + 14)
    assert replay.state(0).reason == "leaving: battery at 10%"
    replay.run(start + 2)
    assert replay.state(0).phase is Phase.RETURNING


def test_the_landing_is_confirmed_only_once_all_have_disarmed(flight):
    replay, history = flight
    assert replay.events[-1] == "every vehicle has landed"
    mission = MavlinkMission(replay.fleet.scenario)
    mission.start(0.0)
    for now, states in history:
        mission.hear_states(states, now)
        if mission.over(now):
            break
    assert mission.time(now) == pytest.approx(now - span(history, 0, lambda s: not s.duty)[0])
    assert mission.time(now) > replay.fleet.scenario.duration + 20
    assert {state.reason for state in states} == {"disarmed on the ground"}
    assert not mission.not_landed()


def test_a_run_ends_and_names_a_vehicle_that_stays_up():
    replay = flying()
    mission = MavlinkMission(replay.fleet.scenario)
    mission.start(0.0)
    assert mission.hear_states(replay.fleet.states(replay.now + 10), 0.0)
    assert not mission.over(125)
    assert mission.over(1000)
    assert "uav1 (telemetry lost)" in mission.not_landed()


def test_refusals_quote_the_parameter_and_the_autopilot_and_leave_none_armed():
    replay = Replay("operator")
    asked = [t for t, row, message in replay.entries if row == 0 and is_command(message, CHECKS)]
    outcomes = [replay.take_off(before=when + 0.5) for when in asked[:3]]
    assert not any(went for went, _ in outcomes)
    assert "GUID_TIMEOUT is 3 s, but the separation allows for 1 s" in outcomes[0][1]
    assert outcomes[1][1] == "no take-off. uav2: PreArm: Battery 1 below minimum arming voltage"
    assert "uav3: refused to arm: Arm: Throttle (RC3) is not neutral" in outcomes[2][1]
    assert min(replay.times(arms)) > asked[2]
    assert all(replay.times(lambda m: is_command(m, ARM, 0, 0), row) for row in (0, 1, 3))
    assert not replay.times(lambda message: is_command(message, TAKEOFF))


def test_a_long_timeout_is_accepted_where_the_separation_allows_for_it():
    def edit(now, row, message):
        timeout = getattr(message, "param_id", "") == "GUID_TIMEOUT"
        return changing("PARAM_VALUE", param_value=3.0)(now, row, message) if timeout else message

    assert asked_to_take_off(edit=edit, vehicles={"command_timeout": 3})[1][0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"edit": changing("SYS_STATUS", [1], battery_remaining=33)},
            "uav2: its battery is at 33%",
        ),
        ({"edit": changing("HEARTBEAT", [1], type=1)}, "uav2: not a multirotor"),
        ({"edit": changing("LOCAL_POSITION_NED", [1], x=np.nan)}, "uav2: it has no GPS position"),
        ({"edit": lambda now, row, message: row != 3 and message}, "uav4: never heard"),
        ({"formation": {"safe_distance": 9}}, "uav1: it is [78].. m from uav., and needs 9.0 m"),
        ({"origin": {"latitude": -35.36, "longitude": 149.1652}}, "outside the fence"),
        (
            {"origin": {"latitude": -35.3, "longitude": 149.1652}, "fence": Fence().model_dump()},
            "if that is meant, give a fence",
        ),
        (
            {"origin": {"latitude": -35.3633, "longitude": 149.1652, "altitude": 0}},
            "stands 58... m above the origin",
        ),
    ],
)
def test_one_failed_check_keeps_all_on_the_ground(keys, words):
    replay, (went, said) = asked_to_take_off(**keys)
    assert not went
    assert re.search(words, said), said
    assert not replay.times(moves)


def test_a_spare_may_be_switched_off_and_typed_origins_yield_to_gps():
    uavs = [uav.model_dump() for uav in Replay("faults").fleet.scenario.uavs]
    uavs[3]["spare"], uavs[0]["origin"] = True, SPOTS[1]
    replay, outcome = asked_to_take_off(uavs=uavs, edit=lambda _, row, message: row < 3 and message)
    assert outcome == (True, "taking off: uav1, uav2, uav3")
    assert any(event.endswith("going by GPS") for event in replay.events)
    np.testing.assert_allclose(replay.fleet.tracks.positions[:3], SPOTS[:3], atol=1)


@pytest.mark.parametrize(("name", "words"), [("operator", "GUID_TIMEOUT"), ("faults", "heard")])
def test_takeoff_at_launch_gives_up_at_once_on_a_parameter_and_else_in_time(name, words):
    replay = Replay(name, edit=lambda now, row, message: name == "operator" and message)
    automatic = AutoTakeoff(replay.fleet, lambda kind, text: None, 0.0)
    replay.run(lambda: automatic.refusal, lambda: automatic.step(replay.now))
    assert words in automatic.refusal
    assert (replay.now > 120) is (name == "faults")
    assert not replay.times(moves)


def test_a_failsafe_is_named_in_the_autopilots_words_and_left_alone():
    replay = Replay("operator")
    replay.take_off(before=replay.first(lambda message: is_command(message, TAKEOFF)))
    replay.run(lambda: "failsafe" in replay.state(0).reason)
    start = replay.now
    replay.run(start + 3, lambda: replay.fleet.command(0, EAST, replay.now))
    assert "Battery 1 is low" in replay.state(0).reason
    assert findings(replay.fleet, replay.now)[0].level is Level.ERROR
    assert not [t for t in replay.times(moves, 0) if t >= start]


def test_a_restarted_bridge_carries_on_and_a_new_run_waits_to_be_told(tmp_path):
    replay, path = flying(), tmp_path / "fleet.json"
    memory.remember(path, replay.fleet, may_take_off=False)
    origin, scenario = replay.fleet.origin, replay.fleet.scenario
    replay.fleet = MavlinkFleet(scenario, lambda kind, text: None)
    assert not memory.recall(path, replay.fleet, replay.now)
    assert replay.run(replay.now + 1).state(0).duty is ServiceState.SERVING
    assert replay.fleet.origin == origin

    replay.fleet, start = MavlinkFleet(scenario, lambda kind, text: None), replay.now
    assert replay.run(start + 1).state(0).phase is Phase.RELEASED
    assert not [t for t in replay.times(moves) if t > start]
    assert replay.fleet.land(replay.now) == (True, "landing uav1, uav2, uav3, uav4")
