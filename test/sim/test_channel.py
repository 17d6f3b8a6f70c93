"""Simulated radios that fade, poses that err, and teams that walk."""

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.errors import InputError
from algconn_ros.sim.poses import PoseErrors
from algconn_ros.sim.radios import Radios
from algconn_ros.sim.teams import Walkers

RSSI = {"table": [[0, 10], [10, 0]], "reported": "rssi", "floor_db": -90}


def readings(metres, seconds=0.5, seed=0, **simulation):
    radio = {"reference_dbm": -40, "path_loss_exponent": 3}
    radios = Radios(scenario(2, gains=RSSI, radio=radio, simulation=simulation, seed=seed))
    positions = np.array([[0.0, 0, 0], [metres, 0, 0]])
    times = np.arange(0, seconds, 0.5)
    return np.array([gains[0] for now in times for _, _, gains in radios.reports(positions, now)])


def test_received_power_falls_with_distance_in_whole_dbm_down_to_the_floor():
    assert [readings(metres)[0] for metres in (10, 20, 95, 105)] == [-60, -69, -89, -np.inf]


def test_a_link_near_the_floor_flaps_and_the_same_seed_flaps_alike():
    first, again, other = (
        readings(90, 200, seed, shadowing_db=3, fading_db=2) for seed in (1, 1, 2)
    )
    assert 0.1 < np.isinf(first).mean() < 0.6
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_script_weakens_a_link_and_restores_it():
    link = ["uav1", "uav2"]
    events = [{"at": 1, "link": link, "loss_db": 10}, {"at": 2, "link": link, "up": True}]
    radios = Radios(scenario(2, gains={"table": RSSI["table"]}, simulation={"events": events}))
    assert radios.run_script(1) == ["link uav1-uav2 weakened by 10 dB"]
    assert radios.gains(np.eye(2, 3))[0, 1] == pytest.approx(1)
    radios.run_script(2)
    assert radios.gains(np.eye(2, 3))[0, 1] == 10
    with pytest.raises(InputError, match="loss_db"):
        radios.set_link(*link, True, np.nan)
    with pytest.raises(InputError, match="weakens a link"):
        scenario(2, simulation={"events": [{"at": 1, "uav": "uav1", "loss_db": 3}]})


def test_poses_are_late_by_their_delay():
    errors, row = PoseErrors(scenario(1, simulation={"pose_delay": 0.25})), np.array([0])
    heard = [errors.measured(row, np.array([[2 * now, 0, 0]]), now) for now in np.arange(0, 2, 0.1)]
    assert heard[-1][0, 0] == pytest.approx(2 * (1.9 - 0.25))


def test_drift_has_its_size_and_is_slow():
    errors, rows = PoseErrors(scenario(200, simulation={"pose_drift": 0.7})), np.arange(200)
    first, second = (errors.measured(rows, np.zeros((200, 3)), now) for now in (0.0, 1.0))
    assert first[:, :2].std() == pytest.approx(0.7, rel=0.1)
    assert 0.05 < (second - first)[:, :2].std() < 0.2


def test_teams_walk_their_waypoints_or_wander_near_their_start():
    def team(name, **walk):
        return {"name": name, "position": [5, 0], "pose_topic": f"{name}/odom", "walk": walk}

    clusters = [team("a", speed=2, waypoints=[[15, 0], [15, 10]]), team("b", radius=8)]
    clusters.append(team("c", waypoints=[[5, 0]], repeat=True))
    walkers = Walkers(scenario(1, clusters=clusters))
    walkers.advance(7.0)
    np.testing.assert_allclose(walkers.positions[0], [15, 4])
    wandered = []
    for now in np.arange(7.5, 100, 0.5):
        walkers.advance(now)
        wandered.append(walkers.positions[1].copy())
    np.testing.assert_allclose(walkers.positions[[0, 2]], [[15, 10], [5, 0]])
    assert np.linalg.norm(np.array(wandered) - [5, 0], axis=1).max() <= 8
    assert np.median(np.linalg.norm(np.diff(wandered, axis=0), axis=1)) == pytest.approx(0.5)
