"""Making room to land, and flying past others, on the built-in simulator's vehicles."""

import numpy as np
import pytest
from recordings import changed_scenario

from algconn_ros.autopilot import guidance
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.sim.vehicles import SimulatedFleet

PERIOD = 0.1


def fly(start, goals, seconds, scenario):
    """Guide the rows that `goals(traffic)` names. Return the end's traffic and the closest pair."""
    world, tracks = SimulatedFleet(scenario), Tracks(scenario)
    world.positions = np.array(start, dtype=float)
    commands, closest, random = np.zeros((4, 3)), np.inf, np.random.default_rng(0)
    for now in np.arange(0, seconds, PERIOD):
        for row, position in enumerate(world.positions):
            tracks.hear(row, position + random.normal(0, 0.02, 3), now)
        traffic = tracks.traffic(now)
        for row, goal in goals(traffic).items():
            commands[row] = guidance.towards(
                goal, row, traffic, scenario, previous=commands[row], period=PERIOD, ground=-np.inf
            )
        world.step(commands, PERIOD)
        closest = min(closest, closest_pair(world.positions))
    return traffic, closest


@pytest.mark.parametrize(
    ("start", "rows"),
    [
        ([(0, 0, 6), (0, 0, 14), (0, 0, 22), (0, 0, 29)], [0, 1, 2, 3]),  # stacked
        ([(0, 0, 15), (5, 0, 0), (-3, 4, 0), (-3, -4, 0)], [0]),  # amid parked ones
        ([(49, 49, 6), (49, 49, 14), (42, 49, 22), (49, 42, 22)], [0, 1, 2, 3]),  # in a corner
    ],
)
def test_vehicles_find_room_to_land_inside_the_fence(start, rows):
    scenario, everyone = changed_scenario(), np.ones(4, dtype=bool)
    traffic, closest = fly(
        start,
        lambda traffic: guidance.landing_spots(rows, everyone, traffic, scenario),
        20,
        scenario,
    )
    assert all(guidance.clear_below(row, everyone, traffic, scenario) for row in rows)
    assert closest >= scenario.formation.safe_distance
    assert traffic.positions[:, :2].max() <= 50.2


def test_a_vehicle_flies_home_round_others_that_do_not_give_way():
    scenario, home = changed_scenario(), np.array([30.0, 0, 15])
    start = [(-30, 0, 15), (0, 0, 15), (10, 6, 15), (10, -6, 15)]
    traffic, closest = fly(start, lambda traffic: {0: home}, 50, scenario)
    assert np.linalg.norm(traffic.positions[0] - home) < 1
    assert closest >= scenario.formation.safe_distance


def test_a_long_command_timeout_slows_the_approach_to_another():
    start, goal = [(0, 0, 15), (14, 0, 15), (0, 40, 15), (0, -40, 15)], np.array([7.0, 0, 15])
    flown = [
        fly(start, lambda _: {0: goal}, 3, changed_scenario(vehicles={"command_timeout": timeout}))
        for timeout in (0.5, 3)
    ]
    assert flown[1][0].positions[0, 0] < 0.6 * flown[0][0].positions[0, 0]
