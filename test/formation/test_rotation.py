import math

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.formation.avoidance import TRAILING, Traffic, fastest_turn, traffic_walls
from algconn_ros.formation.coverage import coverage
from algconn_ros.formation.geometry import turned
from algconn_ros.formation.rotation import schedule_for
from algconn_ros.scenario.sections import Rotation
from algconn_ros.scenario.vehicles import Vehicles


@pytest.mark.parametrize("reach", [2, 40, 300])
def test_footprints_overlap_and_the_outermost_uav_keeps_up(reach):
    rotation, vehicles = Rotation(), Vehicles()
    schedule = schedule_for(reach, rotation, vehicles)
    assert 2 * reach * math.sin(schedule.step_angle / 2) < 2 * rotation.footprint
    times = np.linspace(0, schedule.period, 20_001)
    angle, rate, acceleration = np.array([schedule.motion(time) for time in times]).T
    assert angle[-1] == pytest.approx(math.tau)
    np.testing.assert_allclose(np.gradient(angle, times), rate, atol=0.02 * rate.max())
    assert reach * rate.max() < vehicles.max_speed
    assert reach * np.hypot(acceleration, rate**2).max() < vehicles.max_acceleration


def test_coverage_knows_the_gap_between_rings():
    places = {"inner": [5, 0], "between": [0, 30], "outer": [0, -55], "beyond": [90, 0]}
    clusters = [{"name": name, "position": place} for name, place in places.items()]
    flight = scenario(2, rotation={"footprint": 10}, clusters=clusters)
    offsets = np.array([[0.0, 0.0], [50.0, 0.0]])
    schedule = schedule_for(50, flight.rotation, flight.vehicles)
    result = coverage(offsets, schedule, flight)
    assert result.unserved == ("between", "beyond")
    assert result.share == pytest.approx((10**2 + 60**2 - 40**2) / 60**2)
    inner, outer = result.windows
    assert (inner.start, inner.end) == (0, schedule.period)
    for time, inside in [
        (outer.start - 1, 0),
        (outer.start, 1),
        (outer.end, 1),
        (outer.end + 1, 0),
    ]:
        uav = turned(offsets, schedule.motion(time)[0])[1]
        assert (math.dist(uav, places["outer"]) <= 10) == inside


def test_rings_without_a_gap_cover_exactly_all():
    flight = scenario(6, rotation={"footprint": 15})
    schedule = schedule_for(20, flight.rotation, flight.vehicles)
    for offsets in np.random.default_rng(0).uniform(-10, 10, (50, 6, 2)):
        assert coverage(offsets, schedule, flight).share == 1


def test_without_rotation_only_the_footprints_count():
    flight = scenario(2, rotation={"footprint": 10, "enabled": False})
    schedule = schedule_for(50, flight.rotation, flight.vehicles)
    assert schedule.motion(1234.5) == (0, 0, 0)
    share = coverage(np.array([[-50.0, 0.0], [50.0, 0.0]]), schedule, flight).share
    assert share == pytest.approx(2 * 10**2 / 60**2, rel=0.05)


def test_a_turn_is_slow_enough_for_a_uav_that_follows_closely_behind_another():
    vehicles = Vehicles()
    abreast, in_line = np.array([[[40.0, 0], [46, 0]], [[40, -3], [40, 3]]])
    assert fastest_turn(abreast, 3, vehicles) > 1e6
    rate = fastest_turn(in_line, 3, vehicles)
    schedule = schedule_for(40, Rotation(), vehicles, rate)
    assert schedule.turn_seconds > schedule_for(40, Rotation(), vehicles).turn_seconds
    positions = np.pad(in_line, ((0, 0), (0, 1)))
    fastest = schedule.motion(schedule.dwell_seconds + schedule.turn_seconds / 2)[1]
    velocities = np.cross([0, 0, fastest], positions)
    traffic = Traffic(positions, velocities, np.zeros(2), np.ones(2, dtype=bool))
    walls = traffic_walls(traffic, np.arange(2), 3 - TRAILING, vehicles)
    assert walls.worst(velocities)[1].max() < 1e-3
    assert walls.worst(1.1 * velocities)[1].max() > 0.05
