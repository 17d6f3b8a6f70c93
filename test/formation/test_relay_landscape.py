"""Relay placement at a desk, among hills and keep-out zones."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from hills import ground_like

from algconn_ros import InputError, place_relays
from algconn_ros.formation.parts import part_labels
from algconn_ros.formation.relays.layouts import best_addition
from algconn_ros.formation.relays.steiner import TreeFinder
from algconn_ros.graph.spectrum import laplacian
from algconn_ros.radio.paths import RadioPaths

CURVE = [[0, 1], [1000, 0.9], [2000, 0.5], [3000, 0.1], [3500, 0]]
TEAMS = np.array([[-700.0, -300], [900, 0], [600, 500]])
ON_THE_RIDGE = {"terrain": ground_like(half=1500, cell=60), "frequency_mhz": 915, "altitude": 40}
ON_THE_RIDGE["time_limit"] = 1e6  # so that no search is cut short, as by compiling its kernels


def joins(links, heard, forward, teams, places):
    places, count = list(places), len(heard)
    among, down = links[np.ix_(places, places)], heard[:, places]
    if forward:
        labels = part_labels(np.block([[np.zeros((count, count), bool), down], [down.T, among]]))
        return len(set(labels[list(teams)])) == 1
    return len(set(part_labels(among))) == 1 and down[list(teams)].any(axis=1).all()


def random_graph(random, places, teams, reach):
    points = random.random((places + teams, 2))
    near = (np.linalg.norm(points[:, None] - points, axis=2) < reach) & ~np.eye(
        len(points), dtype=bool
    )
    return near[:places, :places], near[places:, :places]


@pytest.mark.parametrize("forward", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_trees_are_as_good_as_exhaustive_search(seed, forward):
    random = np.random.default_rng(seed)
    links, heard = random_graph(random, 9, 4, 0.42)
    finder = TreeFinder(links, heard, np.zeros((4, 4), bool) if forward else None, random)
    for count in range(1, 4):
        tree = finder.tree(count)
        assert len(tree.places) <= count
        assert len(tree.teams) == 1 or joins(links, heard, forward, *tree)
        assert not any(
            joins(links, heard, forward, teams, places)
            for size in range(1, count + 1)
            for places in combinations(range(9), size)
            for teams in combinations(range(4), len(tree.teams) + (size >= len(tree.places)))
            if len(teams) > 1
        )


@pytest.mark.parametrize("forward", [False, True])
def test_trees_for_many_teams_are_near_the_exact_ones(forward):
    random = np.random.default_rng(0)
    links, heard = random_graph(random, 500, 8, 0.13)
    direct = np.zeros((8, 8), bool) if forward else None
    exact, grown = (TreeFinder(links, heard, direct, random, most).tree() for most in (8, 0))
    assert len(grown.teams) == 8 and joins(links, heard, forward, *grown)
    assert len(exact.places) <= len(grown.places) <= len(exact.places) + (1 if forward else 3)


@pytest.mark.parametrize("seed", range(10))
def test_the_best_addition_is_found(seed):
    random = np.random.default_rng(seed)
    weights = np.triu(random.random((9, 9)) * (random.random((9, 9)) < 0.4), 1)
    weights += weights.T
    options = random.random((300, 9)) * (random.random((300, 9)) < 0.4)
    values = [
        np.linalg.eigvalsh(laplacian(np.block([[weights, row[:, None]], [row, np.zeros(1)]])))[1]
        for row in options
    ]
    assert values[best_addition(weights, options)] == pytest.approx(max(values))


def true_weights(ground, relays):
    lengths = RadioPaths(ground, 915).among(np.vstack([ground.above(TEAMS, 2), relays]))
    weights = np.interp(lengths, *np.transpose(CURVE), right=0) * (lengths > 0)
    weights[:3, :3] = 0
    return weights


def lambda2(ground, relays):
    return np.linalg.eigvalsh(laplacian(true_weights(ground, relays)))[1]


def test_one_relay_finds_the_ridge_that_flat_placement_misses():
    ground, found = ON_THE_RIDGE["terrain"], place_relays(TEAMS, None, CURVE, **ON_THE_RIDGE)
    relays = ground.above(found.positions, 40)
    assert len(relays) == 1 and found.elevations == pytest.approx(relays[:, 2])
    assert found.weights == pytest.approx(true_weights(ground, relays), abs=1e-6)
    grid = ground.above(np.mgrid[-400:401:40, -400:401:40].reshape(2, -1).T, 40)
    assert found.lambda2 >= max(lambda2(ground, place[None]) for place in grid) > 0.5
    shifted = place_relays(np.add(TEAMS, [400, 0]), 1, CURVE, altitude=40).positions
    assert lambda2(ground, ground.above(shifted, 40)) < 1e-9


def test_a_margin_keeps_the_teams_joined_on_a_wrong_map():
    ground, random = ON_THE_RIDGE["terrain"], np.random.default_rng(0)
    found = place_relays(TEAMS, None, CURVE, margin_db=3, **ON_THE_RIDGE)
    assert found.margin_kept and found.margin_db >= 3
    relays = ground.above(found.positions, 40)
    errors = random.normal(0, 5, (60, *ground.cells.shape)).astype(np.float32)
    joined = [lambda2(replace(ground, cells=ground.cells + each), relays) > 1e-9 for each in errors]
    assert np.mean(joined) >= 0.95


def test_a_margin_on_flat_ground_gives_way_before_a_team_is_left_out():
    teams = [[0, 0], [6000, 0]]
    kept, short = (place_relays(teams, uavs, CURVE, margin_db=3) for uavs in (None, 1))
    assert (len(kept.positions), kept.margin_kept, kept.margin_db > 3) == (2, True, True)
    assert (short.left_out, short.margin_kept) == ((), False)
    assert 0 < short.margin_db <= 20 * np.log10(3500 / 3000)


def test_a_zone_on_the_ridge_takes_another_relay():
    settings = ON_THE_RIDGE | {"keep_out": [[[-90, -2e3], [90, -2e3], [90, 2e3], [-90, 2e3]]]}
    short = place_relays(TEAMS, 1, CURVE, **settings)
    assert (len(short.left_out), short.more_uavs, short.lambda2) == (1, 1, 0)
    found = place_relays(TEAMS, 2, CURVE, **settings)
    assert not found.left_out and np.abs(found.positions[:, 0]).min() >= 95


def test_a_chain_goes_round_a_zone_that_no_link_can_span_and_stays_in_the_fence():
    zone = [[-80, -150], [80, -150], [80, 250], [-80, 250]]
    fence = [[-300, -140], [300, -140], [300, 400], [-300, 400]]
    found = place_relays(
        [[-150, 0], [150, 0]],
        None,
        [[0, 1], [100, 0]],
        keep_out=[zone],
        fence=fence,
        time_limit=1e-12,  # the first layout that joins them, on any machine
    )
    allowed = shapely.Polygon(fence) - shapely.Polygon(zone)
    assert found.lambda2 > 0 and shapely.contains_xy(allowed, *found.positions.T).all()
    assert len(found.positions) <= 7  # the way round is 700 m


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"frequency_mhz": None}, "frequency"),
        ({"frequency_mhz": 2.4}, "MHz must be from 30"),
        ({"altitude": 0}, "height above the ground"),
        ({"terrain": "shipped:jacksboro"}, "where on Earth"),
        ({"terrain": ground_like(half=800)}, "1 is outside"),
        ({"terrain": None}, "only with terrain"),
        ({"margin_db": -1}, "margin_db"),
        ({"keep_out": [[[-9e3, -9e3], [9e3, -9e3], [0, 9e3]]]}, "no place"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    with pytest.raises(InputError, match=words):
        place_relays(TEAMS, 1, CURVE, **ON_THE_RIDGE | changes)
