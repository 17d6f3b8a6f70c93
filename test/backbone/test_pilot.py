"""The formation law and collision avoidance, flown on the vehicle model."""

import numpy as np
import pytest
from piloting import steer
from scenarios import scenario

from algconn_ros.backbone.messages import Mode
from algconn_ros.formation.geometry import closest_pair, sunflower
from benchmarks.flight.model import ModelFlight


def transit(starts, goals, seconds, **sections):
    """Fly from `starts` to `goals`; return the positions and the commands of every step."""
    return steer(scenario(len(starts), **sections), starts, goals, seconds)[:2]


def level(points):
    return np.pad(np.asarray(points, dtype=float), ((0, 0), (0, 1)))


def ring(n, radius):
    angles = np.arange(n) * 2 * np.pi / n
    return level(radius * np.column_stack([np.cos(angles), np.sin(angles)]))


CROWD = level(6 * sunflower(40))


@pytest.mark.parametrize(
    ("starts", "goals"),
    [
        (ring(2, 40), -ring(2, 40)),
        (ring(12, 40), -ring(12, 40)),
        (level([[-40, 0], [0, 0]]), level([[40, 0], [0, 0]])),
        (np.array([[0.0, 0, 10], [0, 0, -10]]), np.array([[0.0, 0, -10], [0, 0, 10]])),
        (CROWD, np.random.default_rng(1).permutation(CROWD)),
    ],
    ids=["head-on", "all through the centre", "past one at rest", "stacked", "a shuffled crowd"],
)
def test_uavs_arrive_keeping_their_distance_and_their_limits(starts, goals):
    positions, commands = transit(starts, goals, 90)
    assert min(map(closest_pair, positions)) >= 3.0
    assert np.abs(positions[-1] - goals).max() < 0.3
    assert np.linalg.norm(commands, axis=2).max() <= 6 + 1e-9
    assert np.linalg.norm(np.diff(commands, axis=0), axis=2).max() <= 3 * 0.1 + 1e-9


def test_uavs_at_one_point_separate():
    positions, commands = transit(np.zeros((3, 3)), ring(3, 10), 30)
    assert np.isfinite(commands).all()
    assert closest_pair(positions[60]) > 3
    assert np.abs(positions[-1] - ring(3, 10)).max() < 0.3


def test_the_fence_bounds_a_flight_to_a_point_beyond_it():
    fence = {"east": [-20, 20], "altitude": [20, 30]}
    positions, _ = transit(np.zeros((1, 3)), np.array([[500.0, 0, 500]]), 30, fence=fence)
    assert 19 < positions[:, 0, 0].max() <= 20
    assert 4 < positions[:, 0, 2].max() <= 5


def test_the_swarm_settles_and_follows_its_rotation():
    flight = ModelFlight(scenario(8, network={"links": 10}))
    flight.fly(30)
    errors = []
    for _ in range(400):
        flight.step()
        errors.append(flight.health().consensus_error)
    assert flight.placer.layout.schedule.motion(flight.placer.elapsed)[0] > 1
    assert max(errors) < 2
    assert min(errors) < 0.3


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_law_is_the_same_for_any_size_of_gain(scale):
    table = scenario(5).gain_table()
    flights = [ModelFlight(scenario(5, gains={"table": (table * s).tolist()})) for s in (1, scale)]
    for flight in flights:
        flight.fly(15)
    np.testing.assert_allclose(flights[0].fleet.positions, flights[1].fleet.positions, atol=0.5)


def test_a_cut_link_no_longer_pulls():
    flight = ModelFlight(scenario(2, rotation={"enabled": False}, control={"anchor": 0}))
    flight.fly(25)
    flight.kill("planner", 100)
    flight.set_link("uav1", "uav2", False)
    flight.fleet.positions[0, 0] += 20
    flight.fly(20)
    assert flight.health().consensus_error > 10
    assert not flight.commands.any()
    flight.set_link("uav1", "uav2", True)
    flight.fly(40)
    assert flight.health().consensus_error < 0.1


def test_a_stale_pose_means_a_zero_velocity():
    flight = ModelFlight(scenario())
    flight.fly(3)
    assert flight.commands[0].any()
    flight.set_uav("uav1", False)
    flight.fly(0.7)
    assert not flight.commands[0].any()
    assert flight.commands[1:].any()


def test_hold_stops_the_swarm_in_the_wind_and_resuming_starts_from_rest():
    flight = ModelFlight(scenario(simulation={"wind": [4, 0, 0]}))
    flight.fly(3)
    flight.hold(True)
    flight.fly(6)
    held = flight.fleet.positions.copy()
    flight.fly(60)
    assert np.abs(flight.fleet.positions - held).max() < 1
    before = flight.commands
    flight.hold(False)
    flight.step()
    assert np.linalg.norm(flight.commands - before, axis=1).max() <= 0.3 + 1e-9
    flight.fly(15)
    assert flight.health().consensus_error < 2


def test_vehicles_hold_while_placement_is_away_and_go_on_without_a_jump():
    flight = ModelFlight(scenario())
    while not (flight.picture.reference and flight.picture.reference.turn_rate > 0.05):
        flight.step()
    flight.kill("placement", 30)
    flight.fly(25)
    held = flight.fleet.positions.copy()
    assert np.abs(flight.commands).max() < 0.05
    flight.fly(10)
    assert np.abs(flight.fleet.positions - held).max() < 2
    flight.fly(20)
    assert np.abs(flight.fleet.positions - held).max() > 5


def test_take_off_is_vertical_and_the_landing_is_gentle():
    flight = ModelFlight(scenario())
    flight.fleet.positions[:, 2] = 0
    parked = flight.fleet.positions.copy()
    while flight.fleet.positions[:, 2].max() < 0.5:
        flight.step()
    np.testing.assert_allclose(flight.fleet.positions[:, :2], parked[:, :2], atol=1e-6)
    flight.fly(25)
    flight.picture.mode, flight.placer.paused = Mode.LAND, True
    while flight.fleet.positions[:, 2].min() > 0.1:
        flight.step()
    assert np.abs(flight.fleet.velocities).max() < 0.6
    flight.fly(3)
    assert flight.fleet.positions[:, 2].max() == 0
