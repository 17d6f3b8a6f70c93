"""PX4: the sequences on what four of them sent in simulation, and whole flights where it is."""

import copy
import fcntl
import shutil
from pathlib import Path

import numpy as np
import pytest
from autopilot_flights import check_faults, fly
from recordings import Replay, is_command, is_velocity

from algconn_ros.autopilot.protocol import mavlink
from algconn_ros.autopilot.px4 import PX4
from algconn_ros.autopilot.states import Phase
from algconn_ros.backbone.state.tracks import ServiceState
from benchmarks.flight.network import cannot_isolate

ARM, MODE = mavlink.MAV_CMD_COMPONENT_ARM_DISARM, mavlink.MAV_CMD_DO_SET_MODE
CHECKS = mavlink.MAV_CMD_RUN_PREARM_CHECKS
POSITION_MODE = 3 << 16
EAST = np.array([1.0, 0.0, 0.0])
NO_SIH = cannot_isolate() if shutil.which("px4") else "needs `px4` on the PATH"


def arms(message):
    return is_command(message, ARM, 1)


def in_failsafe(message):
    return message.get_type() == "HEARTBEAT" and message.system_status == mavlink.MAV_STATE_CRITICAL


def flying(**keys):
    replay = Replay("px4-faults", **keys)
    assert replay.take_off(before=replay.first(arms))[0]
    return replay.run(lambda: replay.state(0).phase is Phase.SERVING)


def velocities(replay, row, after):
    """Return the distinct velocities that a vehicle has been sent since then."""
    sent = (m for t, r, m in replay.sent if r == row and t > after and is_velocity(m))
    return {(m.vx, m.vy, m.vz) for m in sent}


def test_setpoints_come_before_offboard_and_the_climb_is_by_velocity():
    replay = flying()
    offboard = replay.times(lambda message: is_command(message, MODE, 1, 6), 0)[0]
    (armed,) = replay.times(arms, 0)
    assert replay.times(is_velocity, 0)[0] + 1 < offboard < armed
    assert min(down for _, _, down in velocities(replay, 0, armed)) < -1
    assert not replay.times(lambda message: is_command(message, mavlink.MAV_CMD_NAV_TAKEOFF))


def test_a_vehicle_that_waits_in_hold_gets_zeros_and_serves_again():
    replay = flying()
    replay.run(lambda: "failsafe" in replay.state(2).reason)
    start = replay.now
    replay.run(start + 0.5, lambda: replay.fleet.command(2, EAST, replay.now))
    assert velocities(replay, 2, start) == {(0, 0, 0)}
    assert replay.run(start + 1.5).state(2).duty is ServiceState.SERVING


def test_a_vehicle_whose_failsafe_keeps_it_in_hold_is_told_to_land():
    replay = flying()
    replay.run(lambda: "failsafe" in replay.state(2).reason)
    waiting = next(message for _, _, message in replay.entries if in_failsafe(message))
    replay.edit = lambda _, row, m: waiting if row == 2 and m.get_type() == "HEARTBEAT" else m
    assert replay.fleet.land(replay.now)[0]
    replay.run(replay.now + 5)
    assert replay.times(lambda message: is_command(message, MODE, 1, 4, 6), 2)


def test_no_setpoint_ends_a_failsafe_in_which_the_pilot_has_the_sticks():
    def to_position_mode(now, row, message):
        if in_failsafe(message):
            message = copy.copy(message)
            message.custom_mode = POSITION_MODE
        return message

    replay = flying(edit=to_position_mode)
    start = replay.first(in_failsafe)
    assert replay.run(start + 0.5).state(2).phase is Phase.RELEASED
    assert not velocities(replay, 2, start)


def test_hold_by_a_pilots_choice_releases_it_even_when_offboard_follows():
    replay = flying()
    replay.run(lambda: replay.state(2).reason.endswith("in Hold"))
    start = replay.now
    replay.run(
        lambda: replay.state(2).reason.endswith("in Offboard"),
        lambda: replay.fleet.command(2, EAST, replay.now),
    )
    assert replay.state(2).phase is Phase.RELEASED
    assert velocities(replay, 2, start) == {(0, 0, 0)}


def test_a_landed_vehicle_is_back_in_offboard_and_gets_setpoints_for_its_checks():
    replay = flying()
    replay.run(lambda: replay.state(3).phase is Phase.GROUND)
    landed, telemetry = replay.now, replay.fleet.vehicles[3].telemetry
    takeoff = replay.fleet.take_off(landed)
    replay.run(lambda: not telemetry.checks_pass)
    assert (telemetry.mode, takeoff.outcome) == (PX4.steered_mode, None)
    replay.run(lambda: takeoff.outcome)
    sent = [m for t, row, m in replay.sent if row == 3 and t > landed]
    first = next(m for m in sent if is_velocity(m) or is_command(m, CHECKS))
    assert is_velocity(first)
    assert np.diff([t for t in replay.times(is_velocity, 3) if t > landed]).max() < 0.5
    assert "taking off: uav4" in takeoff.outcome[1]


def fly_alone(name):
    with Path(shutil.which("px4")).open("rb") as program:
        fcntl.flock(program, fcntl.LOCK_EX)  # PX4 allows one of each instance on a machine
        return fly(name)


@pytest.mark.skipif(bool(NO_SIH), reason=NO_SIH)
def test_four_fly_through_every_fault_from_one_launch_command():
    check_faults(fly_alone("px4-faults"))


@pytest.mark.skipif(bool(NO_SIH), reason=NO_SIH)
def test_four_give_their_reasons_and_land_on_request_and_on_ctrl_c():
    figures = fly_alone("px4-operator")
    assert "COM_OF_LOSS_T is 3 s" in figures["timeout_refusal"]
    assert "uav2: Low battery" in figures["check_refusal"]
    assert figures["armed_after_refusals"] == 0
    assert figures["pilot_kept_it"]
    assert "Emergency battery level" in figures["failsafe"]
    assert "landing by themselves now: uav1, uav2, uav3, uav4" in figures["output"]
