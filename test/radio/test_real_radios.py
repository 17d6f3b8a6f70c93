"""Radios unlike the normal ones: heavy tails, saturation, offsets and the wrong unit."""

from itertools import pairwise, permutations

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.radio.channel import Channel
from algconn_ros.radio.estimator import Estimator
from algconn_ros.radio.tails import FadingTails
from algconn_ros.scenario.sections import Simulation
from algconn_ros.sim.radios import Radios
from benchmarks.fading import Watched, swarm
from benchmarks.flight.scenarios import HEAVY_TAILS, changed

NORMAL = {"fading_db": 2}


def quick_swarm(**sections):
    return changed(swarm(8, 1), network={"time_limit": 0.05}, **sections)


def warnings(flight):
    return " ".join(event.text for _, event in flight.events if event.kind == "warning")


def channel(**settings):
    return Channel(8, Simulation(**settings), np.random.default_rng(3))


@pytest.mark.parametrize(("kind", "mean_db"), [("rayleigh", -2.51), ("rician", -0.96)])
def test_multipath_keeps_the_mean_power_and_lowers_the_mean_in_db(kind, mean_db):
    fading = channel(multipath=kind).fading_db(200_000)
    assert np.mean(10 ** (fading / 10)) == pytest.approx(1, abs=0.01)
    assert fading.mean() == pytest.approx(mean_db, abs=0.05)


@pytest.mark.parametrize("kind", [*HEAVY_TAILS, "normal"])
def test_the_estimate_is_true_and_steady_and_still_follows_a_loss(kind):
    radios = channel(**NORMAL | {"shadowing_db": 2} | HEAVY_TAILS.get(kind, {}))
    tails, estimator, pairs = FadingTails(28), Estimator(28), np.triu_indices(8, 1)
    for step in range(616):
        loss = 20 * (step >= 600) * (np.arange(28) == 0)
        known = np.where(estimator.counts > 2, estimator.levels_db, np.nan)
        ends = radios.shadowing_db(step / 2)[pairs] + radios.fading_db(56).reshape(2, 28) - loss
        estimator.add(tails.sample(ends, known), heavy_tails=tails.heavy)
    assert tails.heavy == (kind != "normal")
    assert abs(estimator.levels_db[1:].mean() + tails.bias_db) < 0.6
    assert estimator.restarts[1:].sum() <= 1
    assert estimator.levels_db[0] < -12


def test_the_power_allows_for_a_weakened_link_to_come_back_for_a_minute():
    flight = Watched(quick_swarm(rotation={"enabled": False}))
    flight.fly(20)
    only = np.zeros((8, 8))
    only[0, 1] = only[1, 0] = strong = flight.radios.constants[0, 1]
    points = np.eye(8, 3)[:, :1] * [1, 0, 0]  # that link is 1 m long
    flight.set_link("uav1", "uav2", True, 15.0)
    flight.fly(8)
    links = flight.planner.estimates.links(only)
    assert links.power(points) < strong / 8 < strong / 2 < links.cautious_power(points)
    flight.fly(62)
    assert flight.planner.estimates.links(only).cautious_power(points) < strong / 8


def test_links_hold_still_under_rayleigh_fading():
    flight = Watched(quick_swarm(simulation=HEAVY_TAILS["rayleigh"]))
    flight.fly(60)
    first = len(flight.plans) - 1
    flight.fly(70)
    assert sum(a.edges != b.edges for (_, a), (_, b) in pairwise(flight.plans[first:])) <= 1
    assert flight.worst_power <= 1.1


def fading_reports(uavs):
    """Return a table in which every link is up, and a function that reports on one link."""
    flight = scenario(uavs, gains={"reported": "rssi"}, radio={"reference_dbm": -40})
    tracks = Tracks(flight)
    table = LinkReports(flight, tracks)
    tracks.hear_all(np.arange(uavs), 10 * np.eye(uavs, 3), 0.0, 0.0)

    def report(row, peer, dbm=-np.inf):
        return table.hear(row, "", [flight.names[peer]], [dbm], 0.0)

    for row, peer in permutations(range(uavs), 2):
        report(row, peer, -60)
    return table, report


@pytest.mark.parametrize("sign", ["the far end", "the same end again", "silence"])
@pytest.mark.parametrize(("faded", "held_back"), [(2, 1), (1, 2)], ids=["elsewhere", "there"])
def test_once_fades_are_known_a_link_is_down_on_further_signs(faded, held_back, sign):
    table, report = fading_reports(3)
    report(0, faded)
    report(0, faded, -60)
    for _ in range(held_back):
        assert not report(0, 1)
    assert table.gains(0.0)[0, 1]
    if sign != "silence":
        assert report(1, 0) if sign == "the far end" else report(0, 1)
    assert not table.gains(0.6 * (sign == "silence"))[0, 1]


def test_a_peer_that_most_radios_have_lost_is_not_taken_to_fade():
    table, report = fading_reports(4)
    table.fades.expect_fades(0.0)
    assert [report(row, 3) for row in range(3)] == [False, False, True]


@pytest.mark.parametrize(
    ("distort", "words"),
    [
        (lambda levels: np.minimum(levels, -58), "saturate"),
        (lambda levels: levels + 6 * (np.arange(8) == 2)[:, None], "uav3's radio reads 6 dB more"),
        (lambda levels: levels, ""),
    ],
    ids=["saturated", "offset", "sound"],
)
def test_reports_that_cannot_give_the_true_gains_are_warned_of(distort, words):
    flight = Watched(quick_swarm())
    levels = flight.radios.levels_db
    flight.radios.levels_db = lambda positions, now: distort(levels(positions, now))
    flight.fly(30)
    assert words in warnings(flight)
    assert bool(flight.planner.candidates.estimator.warnings()) == bool(words)


@pytest.mark.parametrize(
    ("stated", "sent", "words"),
    [
        ({}, "linear", ""),
        ({"accept_linear": False}, "linear", "set gains.reported to linear"),
        ({"reported": "linear"}, "rssi", "set gains.reported to rssi"),
    ],
)
def test_the_default_scenario_takes_linear_gains_and_a_wrong_unit_is_named(stated, sent, words):
    quiet = {"shadowing_db": 0, "fading_db": 0}
    flight = Watched(quick_swarm(gains=stated))
    flight.world.radios = Radios(quick_swarm(gains={"reported": sent}, simulation=quiet))
    flight.fly(5)
    assert words in warnings(flight)
    if not words:
        planned = flight.plan.weights > 0
        assert (flight.plan.parts, planned.sum()) == (1, 20)
        np.testing.assert_allclose(flight.plan.weights[planned], flight.radios.constants[planned])
