"""The quick ways give what the plain ones do."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scenarios import scenario
from scipy.sparse.csgraph import connected_components

from algconn_ros.backbone.control.safety import SafetyFilter
from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation.avoidance import Traffic
from algconn_ros.formation.geometry import limited
from algconn_ros.formation.parts import part_labels
from algconn_ros.formation.relays.landscape import Landscape, PlaceGrid
from algconn_ros.radio._median import median
from algconn_ros.radio.curve import propagation
from algconn_ros.radio.paths import radio_paths
from algconn_ros.scenario.terrain import ground_of


@pytest.fixture(scope="module")
def valley():
    return load_scenario("valley")


@pytest.mark.parametrize("n", [1, 2, 9, 70])
def test_parts_are_numbered_as_scipy_does(n):
    random = np.random.default_rng(n)
    for density in (0, 0.3, 0.7, 2):
        linked = random.random((n, n)) < density / n
        assert part_labels(linked).tolist() == connected_components(linked, False)[1].tolist()


@pytest.mark.parametrize("shape", [(1,), (2,), (7,), (4, 4)])
def test_the_median_is_numpys(shape):
    values = np.random.default_rng(0).normal(size=shape)
    assert median(values) == np.median(values)


def test_limited_gives_a_copy_and_hides_no_nan():
    short = np.array([[1.0, 0, 0], [0, 1, 0]])
    assert limited(short, 2.0) is not short and limited(short, 2.0).tolist() == short.tolist()
    assert np.isnan(limited(np.array([[1.0, 0, 0], [0, np.nan, 0]]), 2.0)[1]).all()
    assert limited(np.zeros((0, 3)), 2.0).shape == (0, 3)


def test_compiled_heights_are_the_plain_ones_also_off_the_map(valley):
    places = np.random.default_rng(0).uniform(-9000, 9000, (50, 4, 3))
    places[0, 0] = np.nan
    quick, plain = radio_paths(valley).ground, ground_of(valley)
    for each in (places, places[::2, 1, :2], [100, 200]):
        assert quick.height(each).shape == plain.height(each).shape
        assert quick.height(each) == pytest.approx(plain.height(each), abs=1e-9)


def test_one_profile_gives_the_lengths_over_raised_ground_too(valley):
    paths, random = radio_paths(valley), np.random.default_rng(0)
    starts, ends = (paths.antennas(random.uniform(-1500, 1500, (200, 2)), up) for up in (100, 2))
    plain, raised = paths._over_ground(starts, ends, np.inf, 12.0)
    assert raised == pytest.approx(replace(paths, rise=12.0).lengths(starts, ends))
    assert (raised > 1.1 * plain).any()


def test_a_grid_works_out_its_lengths_to_an_antenna_once_and_heeds_later_news(valley):
    paths = radio_paths(valley)
    land = Landscape(
        paths=paths, radio=propagation(valley), reach=3000, altitude=100, area=valley.fence.area
    )
    teams = paths.antennas(np.array([[0.0, 0], [900, 500]]), 2.0)
    grid = PlaceGrid(land, teams, 100, 5000)
    land = replace(land, grid=grid)
    first, work = land._table(grid.places, teams), land.tally.paths
    worse = replace(land, correction=lambda starts, ends: np.array(20.0))
    assert worse._table(grid.places, teams) == pytest.approx(10 * first)
    assert land.tally.paths == work
    assert first == pytest.approx(land.lengths(grid.places[:, None], teams))


def test_a_fence_that_is_passed_over_would_have_changed_nothing():
    flight = scenario(
        1, fence={"east": [-500, 100], "altitude": [5, 300]}, vehicles={"command_timeout": 1.0}
    )
    quick, plain, random = SafetyFilter(flight), SafetyFilter(flight), np.random.default_rng(0)
    plain._could_reach_fence, slowed = lambda *_: True, 0
    for east in np.linspace(40, 101, 200):
        previous = np.array([[flight.vehicles.max_speed * random.uniform(0.9, 1.2), 0, 0]])
        here, delays = np.array([[east, 0, 150]]), random.uniform(0, 1, 1)
        traffic = Traffic(here, previous, np.zeros(1), np.ones(1, bool), delays=delays)
        first, second = (
            each.apply(
                2 * previous, np.arange(1), traffic, np.zeros(1), previous=previous, period=1
            )
            for each in (quick, plain)
        )
        assert first.tolist() == second.tolist()
        slowed += first[0, 0] < flight.vehicles.max_speed - 0.01
    assert 20 < slowed < 180


def test_nodes_without_radio_paths_load_no_compiler():
    code = """
import sys
import numpy as np
from algconn_ros.backbone.control.controller import FormationController
from algconn_ros.backbone.control.logic import AgentLogic
from algconn_ros.backbone.control.safety import SafetyFilter
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.backbone.state.touchdown import Touchdown
from algconn_ros.files.scenario import load_scenario

FormationController(SwarmState(load_scenario("default")), [0])  # an agent on flat ground
valley, place = load_scenario("valley"), np.zeros((1, 3))
SafetyFilter(valley).limits(place, np.zeros(1))  # the bridge
Touchdown(valley).altitudes(["uav1"], place, False, 0)  # the mission
Reference(revision=1, members=(0,), offsets=place, centre=place[0]).on_the_way(0, valley)
print("numba" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
