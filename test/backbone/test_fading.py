"""Planning on received power, and flying on positions that are off."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.backbone.monitoring.health import HealthMonitor
from algconn_ros.backbone.planning.planner import Planner
from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.backbone.state.tracks import LARGEST_ERROR, Tracks
from algconn_ros.errors import InputError
from algconn_ros.files.checkpoint import load_arrays, save_arrays
from algconn_ros.formation.geometry import distances
from benchmarks.fading import Watched
from benchmarks.flight.model import ModelFlight
from benchmarks.flight.scenarios import on_fading_radios


def test_the_distance_is_taken_out_of_received_power_that_both_ends_report():
    flight = scenario(
        2, gains={"reported": "rssi"}, radio={"reference_dbm": -40, "path_loss_exponent": 3}
    )
    tracks = Tracks(flight)
    table = LinkReports(flight, tracks)
    table.hear(0, "", ["uav2"], [-60.0], 0.0)
    assert not table.reporting(0.0).any()  # it means nothing until both ends are located
    tracks.hear(0, (0.0, 0.0, 5.0), 0.0)
    tracks.hear(1, (10.0, 0.0, 5.0), 0.0)
    table.hear(0, "", ["uav2"], [-60.0], 0.0)
    assert not table.gains(0.0).any()
    assert table.up(0.0)[0, 1]
    table.hear(1, "", ["uav1"], [-57.0], 0.0)
    assert table.gains(0.0)[0, 1] == pytest.approx(10)
    assert table.hear(1, "", ["uav1"], [-math.inf], 0.0)
    assert not table.gains(0.0).any()
    with pytest.raises(InputError, match="above 100 dBm"):
        table.hear(1, "", ["uav1"], [127.0], 0.0)


def test_linear_gains_need_both_ends_on_request():
    table = LinkReports(scenario(2, gains={"both_ways": True}))
    table.hear(0, "", ["uav2"], [5.0], 0.0)
    assert not table.gains(0.0).any()
    table.hear(1, "", ["uav1"], [7.0], 0.0)
    assert table.gains(0.0)[0, 1] == 5


@pytest.mark.parametrize("reported", ["rssi", "linear"])
def test_links_hold_still_on_fading_radios_and_a_weakened_one_is_answered(reported):
    plain = scenario(6, network={"links": 7, "max_power": 2e5}, seed=3)
    fading = scenario(
        6, network=plain.network.model_dump(), seed=3, simulation={"shadowing_db": 2.5}
    )
    flight = Watched(on_fading_radios(plain, 2.5) if reported == "rssi" else fading)
    flight.fly(60)
    first = len(flight.plans) - 1
    flight.fly(70)
    assert sum(a.edges != b.edges for (_, a), (_, b) in pairwise(flight.plans[first:])) <= 1
    assert flight.placer.layout.schedule.motion(flight.placer.elapsed)[0] > 1
    assert flight.worst_power <= 1.1
    health = flight.health()
    assert health.noise_db == pytest.approx(math.hypot(2.5, 2 * (reported == "rssi")), rel=0.25)
    planned = flight.plan.weights > 0
    np.testing.assert_allclose(
        health.live[planned], flight.planner.estimates.gains[planned], rtol=0.05
    )
    assert health.reported_lambda2 != health.lambda2
    link = max(flight.plan.edges, key=flight.plan.weights.item)
    before = flight.plan.weights[link]
    flight.set_link(*flight.name(link), True, 15.0)
    flight.fly(10)
    assert flight.plan.weights[link] < before / 4


def test_what_a_planner_has_learnt_reaches_its_successor(tmp_path):
    flight = ModelFlight(on_fading_radios(scenario(4), 3))
    flight.fly(30)
    before, path = flight.planner.estimates, tmp_path / "memory.json"
    assert load_arrays(path) == {}
    save_arrays(path, flight.planner.candidates.estimator.learnt())
    Planner(scenario(5)).candidates.estimator.resume(load_arrays(path))  # is ignored
    flight.planner = Planner(flight.scenario, flight.plan.revision, flight.plan.edges)
    flight.planner.candidates.estimator.resume(load_arrays(path))
    flight.fly(1)
    after = flight.planner.estimates
    np.testing.assert_allclose(after.gains, before.gains, rtol=0.15)
    np.testing.assert_allclose(after.uncertainty_db, before.uncertainty_db, rtol=0.15)


def test_no_planned_link_leaves_radio_range():
    flight = ModelFlight(scenario(6, simulation={"radio_range": 30}))
    for step in range(450):
        if step == 250:
            flight.planner.request("a request")
        flight.step()
        if flight.plan:
            assert distances(flight.fleet.positions)[flight.plan.weights > 0].max() < 30
    assert not [plan.reason for _, plan in flight.plans if "down" in plan.reason]
    assert "radio range" in flight.picture.reference.shortfall


def test_the_true_positions_keep_their_distance_despite_drift():
    flight = Watched(scenario(10, formation={"radius": 15}, simulation={"pose_drift": 0.7}))
    flight.fly(5)  # they are parked for exact positions
    flight.closest = math.inf
    flight.fly(60)
    assert flight.closest >= 3
    assert distances(flight.picture.reference.offsets)[np.triu_indices(10, 1)].min() >= 8.7


def test_the_stated_error_counts_unless_the_vehicle_gives_a_larger_one():
    tracks = Tracks(scenario(4, vehicles={"position_error": 0.5}))
    for row, error in enumerate([0.1, 1.5, 1e6, math.nan]):
        tracks.hear(row, (0.0, 0.0, 0.0), 0.0, error=error)
    assert tracks.errors.tolist() == [0.5, 1.5, LARGEST_ERROR, 0.5]
    assert tracks.traffic(0.0).doubt[1] == 3


def test_a_monitor_that_was_held_up_still_shows_the_link_that_failed():
    flight = ModelFlight(scenario(4))
    flight.fly(3)
    cut = flight.plan.edges[0]
    assert not flight.health().failed.any()
    flight.set_link(*(flight.scenario.names[end] for end in cut), False)
    flight.fly(3)
    assert cut not in flight.plan.edges
    assert flight.health().failed[cut] > 0


def test_a_monitor_that_has_just_started_waits_for_the_radios_but_not_for_ever():
    flight = ModelFlight(scenario(3))
    flight.fly(3)
    picture = SwarmState(flight.scenario)
    picture.hear_plan(flight.plan)
    watch = HealthMonitor(picture)
    assert [watch.informed(now) for now in (0.0, 2.0, 3.0)] == [False, False, True]
    assert HealthMonitor(flight.picture).informed(flight.time)
