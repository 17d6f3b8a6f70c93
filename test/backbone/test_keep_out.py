"""Flights among keep-out zones, judged by the simulator's truth."""

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.autopilot import guidance
from algconn_ros.autopilot.preflight import misplaced
from algconn_ros.backbone.control.safety import SafetyFilter
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.rehearsal._judge import Judge
from algconn_ros.sim.vehicles import SimulatedFleet
from benchmarks.flight.model import ModelFlight

CUP = [[60, -30], [90, -30], [90, -24], [64, -24], [64, 24], [90, 24], [90, 30], [60, 30]]
"""It opens to the east, so a UAV inside it that flew straight for the origin would be caught."""
WINDY = {"wind": [3, -2, 0], "gusts": 1, "pose_noise": 0.03}


def watched(flight, seconds):
    """Fly on, and return the least clearance of the zones and the closest pair."""
    area, least, closest = flight.scenario.fence.area, np.inf, np.inf
    for _ in range(round(seconds * 10)):
        flight.step()
        least = min(least, area.clearance(flight.fleet.positions).min())
        closest = min(closest, closest_pair(flight.fleet.positions))
    return least, closest


def test_uavs_find_their_way_out_of_a_cup_and_into_formation():
    flight = ModelFlight(
        scenario(4, fence={"keep_out": [CUP]}, formation={"radius": 20}, simulation=WINDY)
    )
    flight.fleet.positions[:, :2] += [78, 0]
    least, closest = watched(flight, 70)
    assert least > 0.5 and closest >= 3
    assert flight.health().consensus_error < 2
    assert np.linalg.norm(flight.fleet.positions[:, :2].mean(axis=0)) < 2


def test_a_sweep_shrinks_to_fit_and_follows_its_teams_around_a_zone():
    flight = ModelFlight(
        scenario(
            4,
            fence={"keep_out": [[[20, -10], [30, -10], [30, 15], [20, 15]]]},
            formation={"follow_teams": True},
            clusters=[{"name": "far", "position": [60, 0]}],
            simulation=WINDY,
        )
    )
    least, closest = watched(flight, 75)
    reference = flight.picture.reference
    assert least > 0.5 and closest >= 3
    assert reference.shortfall == "shrunk to keep within the fence"
    assert np.linalg.norm(reference.offsets, axis=1).max() <= 18
    np.testing.assert_allclose(reference.centre[:2], [60, 0], atol=1.5)


def steered(flight, start, wanted, seconds):
    """Fly vehicles at what `wanted(traffic, commands)` says. Return their track and traffic."""
    world, tracks = SimulatedFleet(flight), Tracks(flight)
    world.positions = np.array(start, dtype=float)
    commands, track = np.zeros_like(world.positions), []
    for now in np.arange(0, seconds, 0.1):
        for row, position in enumerate(world.positions):
            tracks.hear(row, position, now)
        commands = wanted(traffic := tracks.traffic(now), commands)
        world.step(commands, 0.1)
        track.append(world.positions.copy())
    return np.array(track), traffic


@pytest.mark.parametrize("lag", [0.6, 1.0])
@pytest.mark.parametrize("seed", range(3))
def test_no_command_carries_a_uav_over_an_edge(lag, seed):
    fence = {"polygon": [[-40, -40], [130, -50], [110, 60], [30, 35], [-40, 50]], "keep_out": [CUP]}
    flight = scenario(4, fence=fence, vehicles={"lag": lag, "max_speed": 10}, simulation=WINDY)
    safety, random, rows = SafetyFilter(flight), np.random.default_rng(seed), np.arange(4)
    wild = iter(np.repeat(random.normal(0, 10, (8, 4, 3)) * [1, 1, 0], 50, axis=0))

    def wanted(traffic, previous):
        return safety.apply(next(wild), rows, traffic, np.zeros(4), previous=previous, period=0.1)

    track, _ = steered(flight, [[75, 8, 25], [75, -8, 25], [50, 0, 25], [100, 0, 25]], wanted, 40)
    assert 0.3 < flight.fence.area.clearance(track).min() < 3


def test_a_return_goes_around_and_a_landing_spot_is_outside():
    flight, home = scenario(2, fence={"keep_out": [CUP]}), np.array([0.0, 0, 20])

    def homing(traffic, previous):
        options = {"previous": previous[0], "period": 0.1, "ground": 0.0}
        return np.array([guidance.towards(home, 0, traffic, flight, **options), [0, 0, 0]])

    track, _ = steered(flight, [[70, 0, 20], [0, 50, 20]], homing, 60)
    assert flight.fence.area.clearance(track).min() > 0.5
    np.testing.assert_allclose(track[-1, 0], home, atol=0.5)
    _, traffic = steered(flight, [[66.5, 0, 20], [67.5, 0, 0]], lambda _, still: still, 1)
    spot = guidance.landing_spots([0], np.ones(2, bool), traffic, flight)[0]
    assert flight.fence.area.clearance(spot) >= 2 and spot[0] > 64


@pytest.mark.parametrize(
    ("spot", "words"),
    [((62, 0), "in a keep-out zone"), ((59, 0), "1.0 m from"), ((75, 0), "no way"), ((40, 0), "")],
)
def test_no_take_off_from_where_the_zones_forbid(spot, words):
    flight = scenario(1, fence={"keep_out": [CUP, [[88, -30], [95, -30], [95, 30], [88, 30]]]})
    _, traffic = steered(flight, [[*spot, 0]], lambda _, still: still, 0.3)
    assert words in (said := misplaced(0, traffic, flight)) and bool(said) == bool(words)


def test_the_judge_blames_only_uavs_that_are_steered():
    judge = Judge(scenario(1, fence={"keep_out": [CUP]}))
    inside, outside = np.array([[62, 0, 25.0]]), np.array([[50, 0, 25.0]])
    for place, ours in ((inside, False), (inside, True), (outside, True)):
        judge.zones(0, place, np.array([ours]))
    assert not judge.violations
    judge.zones(0, inside, np.array([True]))
    assert judge.violations
