import networkx as nx
import numpy as np
import pytest
from scipy.stats import ortho_group

from algconn_ros.formation.geometry import closest_pair, power
from algconn_ros.formation.placement import eigen_layout, place
from algconn_ros.formation.separation import separate
from algconn_ros.graph.spectrum import low_eigenvalues
from algconn_ros.scenario.sections import Shape


def network(n, extra, seed):
    rng = np.random.default_rng(seed)
    graph = nx.random_labeled_tree(n, seed=seed)
    graph.add_edges_from(rng.choice(n, 2, replace=False) for _ in range(extra))
    upper = np.triu(nx.to_numpy_array(graph, range(n)) * rng.uniform(5, 80, (n, n)))
    return upper + upper.T


@pytest.mark.parametrize("seed", range(10))
def test_the_layout_needs_the_least_power_and_the_least_travel(seed):
    weights, rng = network(9, seed % 4, seed), np.random.default_rng(seed)
    near = rng.normal(0, 10, (9, 2))
    layout = eigen_layout(weights, 30, near)
    assert power(weights, layout) == pytest.approx(900 * sum(low_eigenvalues(weights)))
    np.testing.assert_allclose(layout.T @ layout, 900 * np.eye(2), atol=1e-7)
    np.testing.assert_allclose(layout.sum(axis=0), 0, atol=1e-9)
    travel = np.linalg.norm(layout - near)
    for turn in ortho_group.rvs(2, 40, random_state=rng):
        assert travel <= np.linalg.norm(layout @ turn - near) + 1e-3


def barbell_star():
    """λ2 is simple and λ3 is repeated."""
    graph = nx.star_graph(5)
    graph.add_edge(5, 6)
    return graph


@pytest.mark.parametrize(
    "graph",
    [nx.cycle_graph(3), nx.cycle_graph(8), nx.star_graph(7), nx.complete_graph(5), barbell_star()],
)
def test_noise_on_equal_gains_moves_no_setpoint(graph):
    weights, rng = nx.to_numpy_array(graph), np.random.default_rng(0)
    near = rng.normal(0, 20, (len(weights), 2))
    first = place(weights, Shape(), near).offsets
    for _ in range(10):
        noise = np.triu(rng.normal(0, 1e-9, weights.shape))
        again = place(weights * (1 + noise + noise.T), Shape(), near).offsets
        np.testing.assert_allclose(again, first, atol=1e-3)


def test_a_repeated_eigenspace_is_searched_whole():
    star = nx.to_numpy_array(nx.star_graph(8))
    angles = np.arange(8) * np.pi / 4
    ring = np.vstack([[0, 0], 25 * np.column_stack([np.cos(angles), np.sin(angles)])])
    np.testing.assert_allclose(eigen_layout(star, 50, ring), ring, atol=1e-2)


@pytest.mark.parametrize(("n", "extra"), [(3, 0), (8, 0), (8, 3), (40, 0), (100, 50)])
def test_a_formation_has_its_separation_area_and_spread(n, extra):
    shape = Shape(radius=15 * np.sqrt(n), min_area=300 * n)
    placement = place(network(n, extra, n), shape)
    assert closest_pair(placement.offsets) >= shape.spacing
    assert placement.hull_area >= shape.min_area
    assert (placement.offsets**2).sum(axis=0).min() >= shape.radius**2 * (1 - 1e-9)
    assert not placement.shortfall


def test_spread_gives_way_to_power_and_the_fence_but_separation_never():
    weights, shape = network(10, 2, 1), Shape(radius=100)
    full = place(weights, shape)
    cheap = place(weights, shape, max_power=0.6 * full.power)
    assert 0.5 * full.power < cheap.power <= 0.6 * full.power
    assert "power" in cheap.shortfall
    narrow = place(weights, shape, max_reach=30)
    assert narrow.reach <= 30
    assert "fence" in narrow.shortfall
    impossible = place(weights, shape, max_power=1.0)
    assert "exceeds the power limit" in impossible.shortfall
    for placement in (cheap, narrow, impossible):
        assert closest_pair(placement.offsets) >= shape.spacing


@pytest.mark.parametrize("weights", [np.zeros((1, 1)), 1 - np.eye(2), np.zeros((4, 4))])
def test_tiny_and_split_networks_are_placed(weights):
    offsets = place(weights, Shape(), np.zeros((len(weights), 2))).offsets
    assert np.isfinite(offsets).all()
    assert closest_pair(offsets) >= Shape().spacing


def test_points_that_coincide_are_packed_tightly():
    points = separate(np.zeros((60, 2)), 5.0)
    assert closest_pair(points) >= 5.0
    assert np.linalg.norm(points, axis=1).max() < 5.0 * np.sqrt(60) * 0.8
