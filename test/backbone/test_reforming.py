"""What a failure changes, and the power on the way from one formation to the next."""

import threading
from itertools import combinations

import numpy as np
import pytest
from scenarios import line_gains, scenario

from algconn_ros.backbone.plan import FORMATION, POSITIONS
from algconn_ros.backbone.solver.link_selection import LinkSelector
from algconn_ros.backbone.solver.request import PlanRequest
from algconn_ros.backbone.solver.snapshot import SwarmSnapshot
from algconn_ros.backbone.solver.subproblems import assemble, split_in_place
from algconn_ros.backbone.state.link_estimates import Estimates
from algconn_ros.backbone.state.tracks import ServiceState
from algconn_ros.formation.geometry import distances, power
from algconn_ros.graph.spectrum import adjacency, low_eigenvalues
from benchmarks.fading import Watched, best_lambda2, swarm
from benchmarks.flight.scenarios import changed, on_clean_radios


def default_swarm():
    return changed(on_clean_radios(swarm(8, 1)), network={"time_limit": 5})


def formed(**sections):
    """Return the default swarm on clean radios, in formation and about to rotate."""
    flight = Watched(changed(default_swarm(), **sections))
    flight.fly(22)
    assert flight.health().consensus_error < 0.5
    return flight


@pytest.mark.parametrize("seed", range(6))
def test_the_links_chosen_in_place_are_the_best_that_fit_there(seed):
    fixed = [["uav1", "uav2"]] * (seed % 2)
    flight = scenario(6, seed=seed, network={"links": 6, "max_power": 2e5, "fixed": fixed})
    gains, places = flight.gain_table(), np.random.default_rng(seed).normal(0, 18, (6, 3))
    around = SwarmSnapshot(
        estimates=Estimates.exactly(gains, flight), positions=places, setpoints=places
    )
    job = PlanRequest(
        number=1,
        parts=(tuple(range(6)),),
        gains=gains,
        network=flight.network,
        start=(),
        reason="",
        margin=0.0,
        urgent=True,
        surroundings=around,
        within_reach=gains > 0,
    )
    chooser = LinkSelector(job, split_in_place(job, flight), flight, threading.Event())
    chooser.search()
    chooser.prove()
    plan = assemble(job, chooser.choices, POSITIONS)
    pairs = np.argwhere(np.triu(gains))
    networks = [adjacency(gains, each) for size in (5, 6) for each in combinations(pairs, size)]
    allowed = [each for each in networks if each[0, 1] or not fixed]
    fitting = [each for each in allowed if power(each, places) <= plan.network_power_limit]
    assert plan.optimal
    assert len(fitting) < len(allowed)
    assert plan.lambda2 == pytest.approx(
        max(low_eigenvalues(each)[0] for each in fitting), rel=2e-4
    )


def test_a_replan_that_moves_nobody_keeps_the_rotation_going():
    flight = formed(network={"max_power": None})
    flight.fly(12)
    elapsed, radii = flight.placer.elapsed, np.linalg.norm(flight.picture.reference.offsets, axis=1)
    before = flight.plan.edges
    flight.set_link(*flight.name(before[0]), False)
    flight.fly(5)
    assert flight.plan.edges != before
    assert flight.placer.elapsed == pytest.approx(elapsed + 5)
    np.testing.assert_allclose(np.linalg.norm(flight.picture.reference.offsets, axis=1), radii)


@pytest.mark.parametrize("how", ["always", "on request"])
def test_re_forming_reaches_the_free_optimum_within_the_power_limit(how):
    flight = formed(planning={"reform": "always" if how == "always" else "when_worth_it"})
    before, count = flight.fleet.positions.copy(), len(flight.plans)
    flight.set_link(*flight.name(max(flight.plan.edges, key=flight.plan.weights.item)), False)
    flight.fly(3)
    if how == "on request":
        flight.planner.request("a request")
    flight.fly(25)
    assert any(plan.next_weights is not None for _, plan in flight.plans[count:])
    assert (flight.plan.limits, flight.plan.next_weights) == (FORMATION, None)
    best = best_lambda2(flight.scenario, flight.radios.gains(flight.fleet.positions))
    assert flight.plan.lambda2 == pytest.approx(best, rel=0.04)
    assert np.linalg.norm(flight.fleet.positions - before, axis=1).mean() > 5
    assert flight.worst_power <= 1
    assert flight.forced_seconds == 0


def test_an_excess_of_uavs_that_are_carried_apart_is_reported_before_it_comes():
    flight = Watched(scenario(5, network={"max_power": 6e4}))
    flight.fly(30)
    edges = flight.plan.edges
    flight.kill("agent", 60)
    while not flight.plan.forced_power:
        flight.fleet.positions[:, :2] *= 1.003
        flight.step()
    assert (flight.plan.edges, flight.plan.relaxed) == (edges, ("max_power",))
    assert flight.worst_power <= 1


def test_an_excess_that_staying_connected_forces_is_reported_and_short():
    gains = np.array(line_gains(5))
    gains[0, 4] = gains[4, 0] = 10  # the only spare link joins the two ends of the line
    flight = Watched(scenario(5, gains={"table": gains.tolist()}, network={"max_power": 6e4}))
    flight.fly(25)
    flight.set_link(*flight.name(flight.plan.edges[1]), False)
    flight.step()
    assert flight.plan.relaxed == ("max_power",)
    assert flight.plan.forced_power > 6e4
    assert flight.health().connected
    flight.fly(25)
    assert 0 < flight.forced_seconds < 6
    assert (flight.plan.relaxed, flight.plan.forced_power) == ((), 0)
    assert flight.worst_power <= 1


def test_a_swarm_that_starts_spread_out_gathers_within_the_limit():
    flight = Watched(default_swarm())
    flight.fleet.positions[:, :2] *= 6
    flight.fly(35)
    assert flight.plan.limits == FORMATION
    assert flight.worst_power <= 1
    assert flight.forced_seconds == 0


def test_a_uav_off_duty_is_left_out_and_left_alone_but_is_still_avoided():
    flight = formed()
    for tracks in (flight.picture.tracks, flight.planner.candidates.tracks):
        tracks.set_duty(2, ServiceState.OFF, "its pilot has taken over")
    flight.fly(30)
    assert 2 not in flight.plan.members
    assert "uav3 left (its pilot has taken over)" in [plan.reason for _, plan in flight.plans]
    assert not flight.commands[2].any()
    assert flight.health().connected
    assert np.sort(distances(flight.fleet.positions)[2])[1] >= flight.closest >= 3
    assert flight.worst_power <= 1
