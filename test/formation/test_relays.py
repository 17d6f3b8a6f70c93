"""Relay placement at a desk."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

from algconn_ros import InputError, place_relays
from algconn_ros.formation.relays.graph import RelayConstraints, RelayProblem, soft_objective
from algconn_ros.radio.curve import Curve, PathLoss

CURVE = [[0, 1], [10, 0.9], [25, 0.2], [30, 0]]


def lambda2s(teams, placements, curve, altitude, direct):
    """Return λ2 for a stack of placements, with nothing from the package."""
    grounded = np.broadcast_to(np.pad(teams, ((0, 0), (0, 1))), (len(placements), len(teams), 3))
    points = np.hstack(
        [grounded, np.pad(placements, ((0, 0), (0, 0), (0, 1)), constant_values=altitude)]
    )
    apart = np.linalg.norm(points[:, :, None] - points[:, None], axis=3)
    weights = np.interp(apart, *np.transpose(curve), right=0)
    weights[:, : len(teams), : len(teams)] *= direct
    return np.linalg.eigvalsh(weights.sum(axis=2)[..., None] * np.eye(points.shape[1]) - weights)[
        :, 1
    ]


@pytest.mark.parametrize("seed", range(10))
def test_no_placement_on_a_grid_is_better(seed):
    random = np.random.default_rng(seed)
    teams, uavs = random.uniform(0, 55, (3, 2)), 1 + seed % 2
    settings = {"altitude": 8.0 * (seed % 3 == 0), "direct": seed % 4 == 1}
    axis = np.linspace(0, 55, 60 if uavs == 1 else 14)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    everywhere = grid[np.array(list(combinations_with_replacement(range(len(grid)), uavs)))]
    found = place_relays(teams, uavs, CURVE, **settings)
    assert found.lambda2 >= lambda2s(teams, everywhere, CURVE, **settings).max() * 0.995 - 1e-12
    assert found.lambda2 == pytest.approx(
        lambda2s(teams, found.positions[None], CURVE, **settings)[0], abs=1e-9
    )


@pytest.mark.parametrize("radio", [Curve(CURVE), Curve([[0, 1], [28, 0.5]]), PathLoss(3)])
def test_the_gradient_is_that_of_the_objective(radio):
    random = np.random.default_rng(3)
    site = RelayProblem(
        teams=random.uniform(0, 30, (3, 2)), radio=radio, reach=28, altitude=4, teams_forward=False
    )
    start, direction = random.uniform(5, 25, (4, 2)), random.normal(0, 1e-6, (4, 2))
    rules = RelayConstraints(
        hops=np.full((7, 7), 9.0), spacing=9, obstacles=np.array([[15.0, 15]]), reluctance=2
    )
    objective, at = soft_objective(site, start, 5.0, rules), start + random.normal(0, 1, (4, 2))
    change = objective(at + direction)[0] - objective(at - direction)[0]
    assert change == pytest.approx(2 * np.vdot(objective(at)[1], direction), rel=1e-4)


@pytest.mark.parametrize(
    ("teams", "direct", "fewest"),
    [
        ([[0, 0], [119, 0]], False, 3),
        ([[0, 0], [121, 0]], False, 4),
        ([[0, 0], [20, 0]], False, 1),
        ([[0, 0], [20, 0]], True, 0),
        ([[0, 0], [50, 0], [25, 43]], False, 1),  # in the middle, not on the spanning tree
    ],
)
def test_the_fewest_relays_are_found(teams, direct, fewest):
    found = place_relays(teams, curve=CURVE, direct=direct)
    assert (len(found.positions), found.left_out) == (fewest, ())
    assert found.lambda2 > 0


def test_a_gain_that_ends_in_a_cliff_is_not_fallen_off():
    found = place_relays([[0, 0], [118, 0]], 3, [[0, 1], [30, 1]])
    assert found.lambda2 == pytest.approx(2 - 2 * np.cos(np.pi / 5))


def test_too_few_relays_join_the_most_teams_and_say_what_is_missing():
    teams = {"far": [-200, 0], "farther": [-230, 0], "a": [0, 0], "b": [40, 0], "c": [20, 30]}
    found = place_relays(teams, 2, CURVE)
    assert (found.left_out, found.lambda2) == (("far", "farther"), 0)
    assert found.lambda2_joined > 0
    assert not place_relays(teams, 2 + found.more_uavs, CURVE).left_out


def test_teams_on_one_spot_and_far_from_the_origin_do_no_harm():
    teams = np.array([[0.0, 0], [0, 0], [45, 5]])
    near, far = (place_relays(teams + shift, 2, CURVE).lambda2 for shift in (0, 5e6))
    assert near > 0
    assert far == pytest.approx(near, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"teams": [[0, 0]]}, "2 to 200 teams"),
        ({"teams": [[0, 0, 0], [1, 1, 1]]}, "east and north"),
        ({"teams": [[0, 0], [np.nan, 0]]}, "NaN"),
        ({"teams": "teams.csv"}, "rows of two numbers"),
        ({"uavs": 1.5}, "whole number"),
        ({"curve": None}, "curve is needed"),
        ({"curve": [[0, -40], [10, -60]]}, "negative"),
        ({"curve": [[0, 1], [10, 2]]}, "rises with distance"),
        ({"curve": [[0, 1], [0, 0.5]]}, "two different gains"),
        ({"altitude": 30}, "no team hears a relay"),
        ({"time_limit": 0}, "time_limit"),
        ({"teams": [[0, 0], [1e6, 0]], "uavs": None}, "both in metres"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        place_relays(**{"teams": [[0, 0], [40, 0]], "uavs": 1, "curve": CURVE} | arguments)


HARD_RANGE = [[0, 1], [100, 1]]


def test_under_a_hard_range_relays_gather_where_they_hear_everyone():
    assert place_relays([[0, 0], [150, 0]], 5, HARD_RANGE).lambda2 == pytest.approx(5)


@pytest.mark.parametrize("seed", range(4))
def test_under_a_hard_range_no_placement_on_a_grid_is_better(seed):
    teams, axis = (
        np.random.default_rng(seed).uniform(0, 200, (3 + seed % 2, 2)),
        np.linspace(30, 170, 6),
    )
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    everywhere = grid[np.array(list(combinations_with_replacement(range(len(grid)), 3)))]
    best = lambda2s(teams, everywhere, HARD_RANGE, 0, False).max()
    assert place_relays(teams, 3, HARD_RANGE).lambda2 >= best - 1e-9 > 0


def test_a_hop_of_exactly_a_hard_range_counts():
    assert len(place_relays([[0, 0], [300, 0]], None, HARD_RANGE).positions) == 2
    assert len(place_relays([[0, 0], [300, 0]], None, [[0, 1], [100, 0]]).positions) == 3


@pytest.mark.parametrize("seed", range(4))
def test_more_uavs_are_enough(seed):
    teams = np.random.default_rng(seed).uniform(0, 150, (7, 2))
    no_time = 1e-12  # over at once, on any computer
    more = place_relays(teams, 2, CURVE, time_limit=no_time).more_uavs
    assert more and not place_relays(teams, 2 + more, CURVE, time_limit=no_time).left_out
