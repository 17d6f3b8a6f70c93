"""The distance to a zone, against a search over its points."""

import numpy as np
import pytest

from algconn_ros.formation.zones import Zone, zones_in


@pytest.mark.parametrize("seed", range(5))
def test_a_step_along_the_normal_by_the_distance_reaches_the_nearest_point(seed):
    random = np.random.default_rng(seed)
    a, b = random.uniform(-10, 10, (2, 3))
    zone, points = Zone.between(a, b, radius=2.0), random.uniform(-20, 20, (200, 3))
    axis = a[:2] + np.linspace(0, 1, 2000)[:, None] * (b - a)[:2]

    def by_search(points):
        level = np.linalg.norm(points[:, None, :2] - axis, axis=2).min(axis=1) - 2
        vertical = points[:, 2] - np.clip(points[:, 2], zone.low, zone.high)
        return np.hypot(np.maximum(level, 0), vertical)

    normals, distances = zone.approach(points)
    np.testing.assert_allclose(np.maximum(distances, 0), by_search(points), atol=0.02)
    assert by_search(points + normals * distances[:, None]).max() < 0.02
    assert zones_in(zone.numbers * 2) == (zone, zone)


@pytest.mark.parametrize(
    ("radius", "ceiling", "way_out"), [(1, 99, (1, 0, 0)), (80, 99, (0, 0, 1)), (80, 12, (1, 0, 0))]
)
def test_the_way_out_is_the_shorter_of_sideways_and_up(radius, ceiling, way_out):
    column = Zone.column(np.zeros(3), 15, radius)
    normals, distances = column.approach(np.array([[0.0, 0.0, 10.0]]), ceiling)
    np.testing.assert_allclose(-normals[0], way_out, atol=1e-6)
    assert distances[0] < 0


@pytest.mark.parametrize("numbers", [[1.0] * 6, [np.nan] * 7, [0, 0, 0, 0, 9, 1, 0]])
def test_malformed_zones_are_refused(numbers):
    with pytest.raises(ValueError, match=r"reshape|zone"):
        zones_in(numbers)
