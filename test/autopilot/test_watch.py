"""Vehicles on MAVROS and ArduPilot's DDS, of which only poses and fixes are known."""

import numpy as np
import pytest

from algconn_ros.autopilot.watch import VehicleMonitor
from algconn_ros.backbone.state.tracks import ServiceState
from algconn_ros.files.scenario import load_scenario
from algconn_ros.geo.geodesy import to_latitude_longitude
from algconn_ros.scenario.changes import validate


def test_a_vehicle_serves_from_take_off_until_it_is_down():
    watch = VehicleMonitor(load_scenario("mavros"))
    assert "asked for the stream" in watch.states()[0].reason
    serving = []
    for now, height in enumerate([0, 1.5, 2.5, 1.5, 0.5, 1.5]):
        watch.hear_pose(0, (0, 0, height), now)
        serving.append(watch.states()[0].duty is ServiceState.SERVING)
    assert serving == [False, False, True, True, False, False]


def test_a_pose_that_is_repeated_against_the_commands_is_not_steered_by():
    watch = VehicleMonitor(load_scenario("ardupilot"))
    watch.hear_pose(0, (0.1, 0, 10), 0)
    for now in range(1, 5):
        watch.hear_pose(0, (0, 0, 10), now)
    assert watch.states()[0].duty is ServiceState.SERVING
    watch.hear_command(0, (1, 0, 0), 5)
    watch.hear_pose(0, (0, 0, 10), 6.5)
    assert watch.states()[0].reason == "its position is frozen"
    watch.hear_pose(0, (1, 0, 10), 7)
    assert watch.states()[0].duty is ServiceState.SERVING


@pytest.mark.parametrize(("order", "wrong"), [((0, 1, 2, 3), False), ((1, 0, 2, 3), True)])
def test_swapped_origins_are_noticed_through_gps_noise(order, wrong):
    scenario, random = load_scenario("mavros"), np.random.default_rng(0)
    watch = VehicleMonitor(scenario)
    for now in range(20):
        for row, stands_at in enumerate(order):
            local = np.array([now, -row * now, 10.0])
            true = (local + scenario.uavs[stands_at].origin)[:2] + random.normal(0, 0.5, 2)
            watch.hear_pose(row, local.tolist(), now)
            watch.hear_fix(row, *to_latitude_longitude(true, (47, 8)), now)
    assert not watch.unchecked()
    assert ("origin of uav2" in watch.doubt() and "uav1's" in watch.doubt()) is wrong
    assert bool(watch.doubt()) is wrong


def test_forgotten_origins_are_noticed_without_gps():
    watch = VehicleMonitor(validate({"uavs": 2, "vehicles": {"profile": "mavros"}}))
    watch.hear_pose(0, (0.1, 0, 0), 0)
    watch.hear_pose(1, (0, 0, 0), 0)
    watch.hear_fix(0, float("nan"), 8, 0)
    assert "uav1 and uav2 stand 0.1 m apart" in watch.doubt()
    assert watch.unchecked() == ["uav1", "uav2"]


def test_the_others_keep_clear_of_a_vehicle_whose_gps_has_lost_its_fix():
    watch = VehicleMonitor(load_scenario("mavros"))
    watch.hear_pose(1, (0, 0, 10), 0)
    watch.hear_no_fix(1, 0)
    assert watch.states()[1].duty is ServiceState.SERVING  # it may fly by motion capture
    watch.hear_fix(1, 47, 8, 0)
    watch.hear_no_fix(1, 1)
    watch.hear_pose(1, (0, 0, 10), 3)
    (zone,) = watch.states()[1].keep_clear
    assert (zone.start, zone.high, zone.radius) == ((8, 0), 10, 8 * (2 + 10))
    watch.trust(1)
    assert (watch.states()[1].duty, watch.states()[1].keep_clear) == (ServiceState.OFF, ())
    watch.hear_fix(1, 47, 8, 3)
    assert watch.states()[1].duty is ServiceState.SERVING
    watch.hear_no_fix(1, 4)
    watch.hear_pose(1, (0, 0, 3), 600)  # it would have landed from 10 m in 30 s
    assert watch.states()[1].keep_clear[0].radius == 8 * 30


def test_a_restarted_watch_calls_no_vehicle_parked_that_may_be_flying():
    watch = VehicleMonitor(load_scenario("mavros"))
    watch.hear_pose(1, (0, 0, 1.5), 0)
    watch.hear_pose(2, (0, 0, 0.2), 0)
    assert [state.phase for state in watch.states()[:3]] == ["unknown", "unknown", "on the ground"]
