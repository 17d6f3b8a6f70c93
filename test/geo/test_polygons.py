from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import shapely

from algconn_ros.errors import InputError
from algconn_ros.geo.polygons import Area, checked_polygon, length

SQUARE = np.array([[-10, -10], [10, -10], [10, 10], [-10, 10]])


def star(random, centre, size, corners=7):
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False) + random.uniform(0, 1)
    radii = size * random.uniform(0.35, 1, (corners, 1))
    return centre + radii * np.column_stack([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("seed", range(8))
def test_a_route_keeps_its_margin_and_is_the_shortest_over_all_corners(seed):
    random = np.random.default_rng(seed)
    zones = [star(random, centre, 25) for centre in random.uniform(-50, 50, (4, 2))]
    area = Area(zones, star(random, 0, 160, 9))
    part = max(area.routes(2).parts, key=lambda part: part.shape.area).shape
    tried = random.uniform(-90, 90, (300, 2))
    ends = tried[shapely.contains_xy(part, *tried.T)][:8]
    nodes, loose = np.vstack([ends, shapely.get_coordinates(part)]), part.buffer(1e-6)
    graph = nx.Graph()
    for i, j in combinations(range(len(nodes)), 2):
        if loose.covers(line := shapely.LineString(nodes[[i, j]])):
            graph.add_edge(i, j, weight=line.length)
    for i, j in combinations(range(len(ends)), 2):
        route = area.route(ends[i], ends[j], 2)
        np.testing.assert_allclose(route[[0, -1]], ends[[i, j]])
        assert area.clear_between(route[:-1], route[1:], 1.97).all()
        assert length(route) <= nx.shortest_path_length(graph, i, j, "weight") + 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_test_passes_only_points_that_are_that_far_inside(seed):
    random = np.random.default_rng(seed)
    zones = [star(random, centre, 25) for centre in random.uniform(-50, 50, (4, 2))]
    area = Area(zones, star(random, 0, 160, 9)) if seed % 2 else Area(zones)
    points, metres = random.uniform(-90, 90, (2000, 2)), random.uniform(0, 31, 2000)
    passed = np.array([area._far_inside(x[None], m) for x, m in zip(points, metres, strict=True)])
    assert passed.any() and (area.clearance(points) > metres)[passed].all()
    assert not area._far_inside(np.array([[np.nan, 0.0]]), 1.0)


def test_clearance_is_signed_and_nearest_keeps_the_height():
    area = Area([SQUARE], box=[[-50, -50], [50, 50]])
    np.testing.assert_allclose(area.clearance([[7, 0], [13, 0], [49, 0], [55, 0]]), [-3, 3, 1, -5])
    moved = area.nearest([[7, 0, 25], [20, 0, 25], [np.nan] * 3], 2)
    np.testing.assert_allclose(moved, [[12, 0, 25], [20, 0, 25], [np.nan] * 3], atol=1e-3)


def test_without_a_way_the_route_ends_as_near_as_it_can():
    wall = [[-1, -60], [1, -60], [1, 60], [-1, 60]]
    route = Area([wall], box=[[-50, -50], [50, 50]]).route([-20, 5], [20, 5], 2)
    np.testing.assert_allclose(route, [[-20, 5], [-3, 5]], atol=1e-3)


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        (SQUARE[[0, 2, 1, 3]], "edges cross"),
        ([[0, 0], [1, 1], [2, 2]], "one line"),
        ([[0, 0], [1, 1], [0, 0]], "not 2"),
        ([[0, 0], [1, np.nan], [2, 0]], "finite"),
    ],
)
def test_bad_polygons_are_refused(corners, cause):
    with pytest.raises(InputError, match=cause):
        checked_polygon(corners)
