"""Moves between formations."""

import numpy as np
import pytest

from algconn_ros.formation.geometry import closest_pair
from algconn_ros.formation.links import Links
from algconn_ros.formation.moves import LineTrajectory, shrunk_to_fit, switch_formation
from algconn_ros.scenario.vehicles import Vehicles


def path_through(order, uncertainty_db=0.0):
    count = len(order) - 1
    return Links(
        ends=(order[:-1], order[1:]),
        gains=np.ones(count),
        uncertainty_db=np.full(count, uncertainty_db),
        ranges=np.full(count, np.inf),
    )


@pytest.mark.parametrize("seed", range(5))
def test_old_and_new_links_keep_the_limit_all_the_way_through_the_meeting_place(seed):
    random = np.random.default_rng(seed)
    old, new = path_through(random.permutation(8)), path_through(random.permutation(8))
    start, end = (
        shrunk_to_fit(
            random.normal(0, 40, (8, 2)), 6, lambda at, links=links: links.strain(at, 5e3)
        )[0]
        for links in (old, new)
    )
    middle = switch_formation(
        start, end, 6, lambda at: max(old.strain(at, 5e3), new.strain(at, 5e3))
    )
    assert closest_pair(middle) >= 6
    glide = LineTrajectory(start, Vehicles())
    for links, target in ((old, middle), (new, end)):
        glide.moving = True
        while glide.moving:
            glide.step(target, 4.0, 0.1)
            assert links.power(glide.points) <= 5e3
            assert np.linalg.norm(glide.velocities, axis=1).max() <= 4 + 1e-9
    np.testing.assert_array_equal(glide.points, end)


def test_uncertain_gains_cost_room_and_certain_ones_do_not():
    points = np.random.default_rng(0).normal(0, 20, (8, 2))
    sure, unsure = path_through(np.arange(8)), path_through(np.arange(8), 2.0)
    assert sure.cautious_power(points) == pytest.approx(sure.power(points))
    assert unsure.cautious_power(points) > 1.3 * sure.power(points)
