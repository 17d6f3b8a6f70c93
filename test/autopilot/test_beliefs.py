"""Metres, receivers, failsafes, rates and versions, as the firmwares really have them."""

import math
import re

import numpy as np
import pyproj
import pytest
from recordings import Replay, changed_scenario, changing, is_command, parameter

from algconn_ros.autopilot import failsafe_checks
from algconn_ros.autopilot._sphere import east_north, pose_scale
from algconn_ros.autopilot.arducopter import ARDUCOPTER
from algconn_ros.autopilot.protocol import mavlink
from algconn_ros.autopilot.px4 import PX4
from algconn_ros.autopilot.states import Phase
from algconn_ros.autopilot.vehicle import Vehicle
from algconn_ros.autopilot.watch import VehicleMonitor
from algconn_ros.geo.geodesy import to_east_north
from algconn_ros.rehearsal._copter import PARAMETERS
from algconn_ros.rehearsal._run import Run
from algconn_ros.scenario.changes import validate
from benchmarks.flight.sitl import recommended

PAIR = {
    "uavs": [uav.model_dump() for uav in changed_scenario().uavs[:2]],
    "gains": {"table": [[0, 1], [1, 0]]},
    "network": {"links": 1},
}


def arms(message):
    return is_command(message, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)


def last_degrees(replay, row):
    fix = [m for _, r, m in replay.entries if r == row and m.get_type() == "GPS_RAW_INT"][-1]
    return fix.lat / 1e7, fix.lon / 1e7


@pytest.mark.parametrize(
    ("name", "latitude", "truth"),
    [("equator", 0.001, (1450.7, 1435.5)), ("north", 60, (1451.1, 1435.81))],
)
def test_two_kilometres_out_a_copter_is_where_the_simulator_had_it(name, latitude, truth):
    origin = {"latitude": latitude, "longitude": 8, "altitude": 100}
    replay = Replay(name, origin=origin, **PAIR)
    replay.run(replay.entries[-1][0])
    local = replay.fleet.vehicles[0].telemetry.local[:2]
    assert math.hypot(*truth) > 2000
    assert math.dist(local, truth) > 3  # as the autopilot has it
    assert math.dist(replay.fleet.tracks.positions[0, :2], truth) < 0.5

    mavros = validate({"uavs": 2, "origin": origin, "vehicles": {"profile": "mavros"}})
    assert math.dist(local * pose_scale(mavros), truth) < 1
    watch = VehicleMonitor(mavros)  # two with one origin, of which one has flown far
    watch.hear_pose(0, (*local, 15), 0)
    watch.hear_fix(0, *last_degrees(replay, 0), 0)
    watch.hear_pose(1, (0, 0, 15), 0)
    watch.hear_fix(1, latitude, 8, 0)
    assert not watch.doubt()


@pytest.mark.parametrize("own", [(0, 8), (60, 8), (-45, 179.999)])
def test_px4s_metres_are_an_equidistant_projection_of_its_sphere(own):
    sphere = pyproj.Proj(proj="aeqd", R=6_371_000, lat_0=own[0], lon_0=own[1])
    origin = own[0] + 0.01, own[1] - 0.01
    for local in ((0, 0), (3000, 0), (-2000, 2000)):
        expected = to_east_north(sphere(*local, inverse=True)[::-1], origin)
        assert east_north("PX4", local, own, origin) == pytest.approx(expected, abs=1e-3)


def test_settings_that_return_are_refused_and_a_second_gps_and_a_high_voltage_count():
    replay = Replay("unread", **PAIR)
    vehicle, scenario, returns = replay.fleet.vehicles[1], replay.fleet.scenario, np.full(2, np.nan)
    for name, value in [
        ("FENCE_ACTION", 1),
        ("FS_THR_ENABLE", 1),
        ("FS_DR_ENABLE", 2),
        ("FS_EKF_ACTION", 2),
        ("BATT2_FS_LOW_ACT", 2),
    ]:
        told = max(
            t
            for t, _, m in replay.entries
            if m.get_type() == "PARAM_VALUE" and (m.param_id, m.param_value) == (name, value)
        )
        replay.run(told + 0.1)
        words = failsafe_checks.fault(1, vehicle, np.zeros(3), returns, scenario)
        assert f"{name} is {value}" in words
    assert replay.take_off(before=replay.first(arms)) == (True, "taking off: uav1, uav2")
    assert any("uav2: its pre-arm checks are switched off" in each for each in replay.events)
    assert replay.state(0).voltage == pytest.approx(67.2, abs=0.3)

    lost = replay.first(lambda m: m.get_type() == "GPS_RAW_INT" and m.fix_type < 3, replay.now)
    state = replay.run(lost + 15).state(0)
    assert (state.phase, state.reason, state.keep_clear) == (Phase.SERVING, "", ())
    replay.edit = changing("GPS2_RAW", fix_type=1)
    assert replay.run(lost + 16).state(0).reason == "its GPS has lost its fix"


def judged(firmware, parameters):
    """Return why a vehicle with these parameters is refused, and the warnings."""
    vehicle, scenario = Vehicle("uav1", 10, print), changed_scenario()
    vehicle.telemetry.firmware, vehicle.telemetry.origin = firmware, (47, 8, 400)
    vehicle.home = np.zeros(3)
    for name, value in parameters.items():
        if value is not None:
            vehicle.telemetry.parameters.hear(parameter(name, value), firmware)
    fault = failsafe_checks.fault(0, vehicle, vehicle.home, np.full(4, np.nan), scenario)
    return fault, " ".join(failsafe_checks.warnings(vehicle, scenario))


RETURNS_IN_4_7 = {"FS_GCS_ENABLE": 1, "RTL_ALT": None, "RTL_CLIMB_MIN": None, "RTL_ALT_M": 40}
CEILING_OVER_THE_SEA = {"FENCE_ENABLE": 1, "FENCE_ALT_MAX_TP": 0}


@pytest.mark.parametrize(
    ("changes", "refusal", "warning"),
    [
        ({}, "^$", "^$"),
        ({"FS_GCS_ENABLE": 0}, "^$", "hovers until its battery is empty.*BATT_CRT_VOLT"),
        ({"FS_GCS_ENABLE": 0, "BATT_CRT_MAH": 900}, "^$", "^$"),
        ({"FS_GCS_ENABLE": 1, "RTL_ALT": 4000, "RTL_CLIMB_MIN": 500}, "RTL_CLIMB_MIN is 500", ""),
        (RETURNS_IN_4_7, "^$", "^$"),
        (RETURNS_IN_4_7 | {"RTL_ALT_M": 15}, "RTL_ALT_M is 15, and must be at least 25 ", ""),
        (RETURNS_IN_4_7 | {"RTL_CLIMB_MIN_M": 5}, "RTL_CLIMB_MIN_M is 5", ""),
        (CEILING_OVER_THE_SEA | {"FENCE_ALT_MAX": 410}, "400 m above the sea, is 10, but", ""),
        (CEILING_OVER_THE_SEA | {"FENCE_ALT_MAX": 450}, "^$", "^$"),
    ],
)
def test_arducopters_parameters_of_either_version(changes, refusal, warning):
    fault, warnings = judged(ARDUCOPTER, PARAMETERS | changes)
    assert re.search(refusal, fault) and re.search(warning, warnings), (fault, warnings)


@pytest.mark.parametrize(
    ("changes", "refusal", "warning"),
    [
        ({"COM_WIND_MAX_ACT": 3}, "^$", "^$"),
        ({"COM_WIND_MAX_ACT": 3, "COM_WIND_MAX": 9}, "in a strong wind", "rally point"),
        ({"COM_FLT_TIME_MAX": 600}, "at its time limit", "rally point"),
        ({"COM_LOW_BAT_ACT": 0}, "^$", "and then falls"),
    ],
)
def test_px4s_other_reasons_to_return(changes, refusal, warning):
    stock = {"COM_FLT_TIME_MAX": -1, "COM_WIND_MAX": -1, "COM_POS_LOW_EPH": -1}
    stock |= {"COM_IMB_PROP_ACT": 0, "COM_ACT_FAIL_ACT": 0, "RTL_RETURN_ALT": 15}
    fault, warnings = judged(PX4, stock | recommended("px4.params") | changes)
    assert re.search(refusal, fault) and re.search(warning, warnings), (fault, warnings)


def test_a_throttled_px4_is_refused_with_its_rates_and_the_parameter():
    counts = dict.fromkeys(("LOCAL_POSITION_NED", "SYS_STATUS"), 0)

    def a_third(now, row, message):
        if row == 0 and (kind := message.get_type()) in counts:
            counts[kind] += 1
            return counts[kind] % 3 == 0 and message
        return changing("HEARTBEAT", base_mode=0)(now, row, message)  # and it stays disarmed

    replay = Replay("px4-link", edit=a_third)
    takeoff = replay.run(12).fleet.take_off(replay.now)
    replay.run(lambda: takeoff.outcome)
    rates = r"positions at 3.\d Hz instead of 10 and status at 0.\d Hz instead of 2.*MAV_0_RATE"
    assert re.search(rates, takeoff.refusals["uav1"])


@pytest.mark.parametrize(("minor", "warnings"), [(7, 0), (8, 2)])
def test_a_newer_firmware_is_warned_of_once(minor, warnings):
    edit = changing("AUTOPILOT_VERSION", flight_sw_version=4 << 24 | minor << 16)
    replay = Replay("unread", edit=edit, **PAIR).run(12)
    assert replay.fleet.vehicles[0].telemetry._version == (4, minor)
    assert sum("runs ArduCopter 4.8" in each for each in replay.events) == warnings


@pytest.mark.parametrize("routing", [{}, {"transport": "broadcast"}], ids=["dds", "air link"])
def test_copters_that_stand_close_take_off_one_at_a_time(routing):
    uavs = [
        {"name": f"uav{row + 1}", "connection": f"tcp:127.0.0.1:{5760 + row}", "origin": spot}
        for row, spot in enumerate([(0, 0, 0), (8, 0, 0), (4, 6.93, 0)])
    ]
    values = {"uavs": uavs, "vehicles": {"profile": "mavlink"}, "control": {"rate": 5}}
    values |= {"formation": {"centre": [4, 4, 15], "safe_distance": 5}, "routing": routing}
    flight = Run(validate(values | {"origin": {"latitude": 47, "longitude": 8}})).flight
    told = set()
    flight.watchers.insert(0, lambda: told.update(event.text for _, event in flight.events))
    while flight.fleet.positions[:, 2].min() < 3:
        flight.step()
        here = flight.fleet.positions
        assert flight.time < 60
        assert np.count_nonzero((here[:, 2] > 0) & (here[:, 2] < 3)) <= 1
        assert math.dist(here[0], here[1]) > 7.9
    assert any("take off one at a time" in words for words in told)
