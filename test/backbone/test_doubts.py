"""Poses that jump or come late, and the floor. Every flight is judged by the model's truth."""

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.backbone.control.controller import FormationController
from algconn_ros.backbone.messages import Command
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.sim.vehicles import SimulatedFleet
from benchmarks.flight.model import ModelFlight

SLUGGISH = {
    "max_speed": 3,
    "max_acceleration": 2,
    "lag": 0.7,
    "vertical_lag": 1.3,
    "max_vertical_acceleration": 1,
}


def formed(**sections):
    still = {"rotation": {"enabled": False}, "formation": {"radius": 12, "safe_distance": 5}}
    flight = ModelFlight(scenario(4, **still | sections))
    flight.fly(20)
    return flight


def track(flight, seconds):
    """Fly on, and return the true positions of every step."""
    steps = []
    for _ in range(round(10 * seconds)):
        flight.step()
        steps.append(flight.fleet.positions.copy())
    return np.array(steps)


def said(flight, words):
    return [when for when, event in flight.events if words in event.text]


def towards_a_crash(flight):
    """Return the jump whose correction would fly the first UAV onto its nearest neighbour."""
    first, *others = flight.fleet.positions
    return min((first - other for other in others), key=np.linalg.norm)


@pytest.mark.parametrize("restart", [None, "after", "during"])
def test_a_uav_whose_pose_jumps_is_named_and_not_steered_back(restart):
    flight = formed()
    start, began = flight.fleet.positions[0].copy(), flight.time
    if restart == "during":
        flight.kill("agent")
    flight.set_jump("uav1", towards_a_crash(flight))
    flight.fly(5)
    if restart == "after":
        flight.kill("agent")
    steps = track(flight, 25)
    assert np.abs(steps[:, 0] - start).max() < 0.3
    assert min(map(closest_pair, steps)) >= 5
    assert said(flight, "uav1: its position has jumped by")[0] - began < (3 if restart else 0.3)


def test_a_uav_in_doubt_is_not_left_to_drift_in_the_wind():
    flight = formed(simulation={"wind": [4, 0, 0], "gusts": 0.5})
    start = flight.fleet.positions[0].copy()
    flight.set_jump("uav1", [0, 20, 0])
    steps = track(flight, 40)  # in which the wind would carry it 8 m
    assert np.abs(steps[:, 0] - start).max() < 2.5
    flown = flight.scenario.vehicles.response * np.linalg.norm(flight.commands[0])
    assert flown <= flight.scenario.drift_speed + 1e-9


def test_the_doubt_ends_when_the_pose_jumps_back_or_the_operator_trusts_it():
    flight = formed()
    flight.set_jump("uav1", [0, 0, 6])
    flight.fly(3)
    flight.set_jump("uav1", [0, 0, 0])
    flight.fly(3)
    assert said(flight, "uav1: in order now")
    flight.set_jump("uav1", [0, 0, 6])
    flight.fly(3)
    flight.command(Command.TRUST, "uav1")
    assert track(flight, 15)[-1, 0, 2] == pytest.approx(25 - 6, abs=1)

    # The order is latched, and must not end a later doubt when the agent restarts.
    flight.set_jump("uav1", [0, 0, 16])
    flight.fly(1)
    flight.kill("agent")
    assert track(flight, 10)[-1, 0, 2] == pytest.approx(25 - 6, abs=1)


@pytest.mark.parametrize("upwards", [False, True])
def test_a_uav_that_rejoins_is_safe_whichever_position_is_true(upwards):
    flight = formed(vehicles={"rejoin_after": 3}, fence={"altitude": [15, 80]})
    flight.set_jump("uav1", [0, 0, 20] if upwards else towards_a_crash(flight))
    steps = track(flight, 25)
    assert np.abs(steps[-1, 0] - steps[0, 0]).max() > 2
    assert min(map(closest_pair, steps)) >= 5
    assert steps[..., 2].min() > 14.8


@pytest.mark.parametrize("seed", range(3))
def test_noise_stalls_and_bursts_are_no_jumps(seed):
    random, tracks = np.random.default_rng(seed), Tracks(scenario(1))
    tracks.watch_for_jumps()
    noise, heard = (0.0, 0.3, 1.5)[seed], 0.0
    for step in range(3000):
        now = step / 10
        if random.random() < 0.1:
            continue
        heard = max(heard, now + (random.random() < 0.03) * random.uniform(0, 1.5))
        position = 20 * np.array([np.cos(0.3 * now), np.sin(0.3 * now), 1])  # at 6 m/s
        tracks.hear(0, position + random.normal(0, noise, 3), heard, error=noise)
    assert np.isinf(tracks.jumps.last_at).all()


@pytest.mark.parametrize(("down", "up"), [(0.6, 0.6), (1.4, 0.0)])
def test_late_links_neither_swing_the_swarm_nor_bring_it_close(down, up):
    flight = ModelFlight(scenario(6, formation={"radius": 15, "safe_distance": 5}))
    for name in flight.scenario.names:
        flight.set_delay(name, down, up)
    steps = track(flight, 40)
    flight.hold(True)
    flight.fly(15)
    assert min(map(closest_pair, steps)) >= 5
    assert np.abs(steps[-1] - steps[0]).max() > 5
    assert np.abs(flight.fleet.velocities).max() < 0.1


@pytest.mark.parametrize("stamped", [True, False])
def test_past_what_is_safe_the_swarm_holds_says_so_and_can_still_land(stamped):
    flight = ModelFlight(scenario(3, simulation={"pose_delay": 0 if stamped else 2}))
    for name in flight.scenario.names * stamped:
        flight.set_delay(name, 2, 0)
    flight.fly(8)
    assert not flight.commands.any()
    assert said(flight, "uav1: it holds, since its poses are later")
    flight.command(Command.LAND)
    flight.fly(30)
    assert flight.fleet.positions[:, 2].max() == 0


def cross(starts, goals, too_high=0.0, **sections):
    """Fly sluggish vehicles whose heights read `too_high`; return the true positions."""
    uavs = [{"name": f"u{row}", "origin": [0, 0, too_high]} for row in range(len(starts))]
    flight = scenario(uavs, vehicles=SLUGGISH, fence={"altitude": [5, 30]}, **sections)
    fleet, state = SimulatedFleet(flight), SwarmState(flight)
    controller, steps = FormationController(state, range(len(starts))), []
    fleet.positions[:] = starts
    members, goals = tuple(range(len(starts))), np.array(goals, dtype=float)
    state.hear_reference(
        Reference(revision=1, members=members, offsets=goals, centre=np.zeros(3)), 0
    )
    for now in np.arange(0, 55, 0.1):
        for row, position in enumerate(fleet.positions.tolist()):
            state.tracks.hear(row, position, now)
        fleet.step(controller.step(now + 0.1), 0.1)
        steps.append(fleet.positions.copy())
    return np.array(steps)


@pytest.mark.parametrize("too_high", [0, 4])
def test_a_crowd_that_sets_off_low_does_not_dive(too_high):
    starts = [(0, 0, 6), (0, 8, 6), (8, 8, 6), (8, 0, 6)]
    goals = [(75, 10, 15), (70, -8, 15), (55, -4, 15), (58, 14, 15)]
    steps = cross(starts, goals, too_high, formation={"safe_distance": 5})
    assert steps[..., 2].min() > 5.5
    assert min(map(closest_pair, steps)) >= 5
    assert np.abs(steps[-1] + [0, 0, too_high] - goals).max() < 1


def test_the_floor_counts_from_the_take_off_spot_and_comes_before_setting_off():
    (steps,) = cross([(0, 0, 0)], [(15, 0, 6)], too_high=4).swapaxes(0, 1)
    assert steps[steps[:, 0] > 0.1, 2].min() > 3.5
    assert steps[-1] == pytest.approx((15, 0, 5), abs=0.2)
