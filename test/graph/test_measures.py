import itertools
import math

import networkx as nx
import numpy as np
import pytest

from algconn_ros.errors import InputError
from algconn_ros.graph import cheeger, losses
from algconn_ros.graph.measures import analyze, worst_lambda2_after_failure


def weighted(graph, seed):
    rng = np.random.default_rng(seed)
    shape = (len(graph),) * 2
    gains = np.triu(rng.uniform(1, 100, shape) if seed % 3 else np.ones(shape), 1)
    return nx.to_numpy_array(graph, nodelist=sorted(graph)) * (gains + gains.T)


def connected_network(seed, n=9):
    graph = nx.random_labeled_tree(n, seed=seed)
    graph.add_edges_from(nx.gnm_random_graph(n, (seed % 5) * n // 2, seed=seed).edges)
    return weighted(graph, seed)


def lambda2(weights):
    return np.linalg.eigvalsh(np.diag(weights.sum(axis=1)) - weights)[1]


def without_link(weights, link):
    rest = weights.copy()
    rest[link] = rest[link[::-1]] = 0
    return rest


def without_node(weights, node):
    return np.delete(np.delete(weights, node, 0), node, 1)


def rate(weights, side):
    inside = np.isin(range(len(weights)), side)
    return weights[inside][:, ~inside].sum() / len(side)


def cheeger_constant(weights):
    n = len(weights)
    sides = (s for size in range(1, n // 2 + 1) for s in itertools.combinations(range(n), size))
    return min(rate(weights, side) for side in sides)


@pytest.mark.parametrize("seed", range(30))
def test_losses_match_trying_each(seed, monkeypatch):
    monkeypatch.setattr(losses, "_BATCH", 3)
    weights = connected_network(seed)
    result = analyze(weights, worst=4)
    links = [tuple(link) for link in np.argwhere(np.triu(weights))]
    after = sorted(lambda2(without_link(weights, link)) for link in links)
    assert [loss.lambda2 for loss in result.critical_links] == pytest.approx(after[:4], abs=1e-7)
    assert worst_lambda2_after_failure(weights) == pytest.approx(after[0], abs=1e-7)
    for loss in result.critical_links:
        rest = without_link(weights, loss.nodes)
        assert lambda2(rest) == pytest.approx(loss.lambda2, abs=1e-7)
        assert loss.cut_off == 9 - max(map(len, nx.connected_components(nx.Graph(rest))))
    after = sorted(lambda2(without_node(weights, node)) for node in range(9))
    assert [loss.lambda2 for loss in result.critical_nodes] == pytest.approx(after[:4], abs=1e-7)
    assert result.critical_nodes_certain


@pytest.mark.parametrize("seed", range(20))
def test_cheeger_constant_is_exact_when_small_and_bracketed_otherwise(seed, monkeypatch):
    weights = connected_network(seed)
    truth = cheeger_constant(weights)
    exact = analyze(weights)
    assert exact.cheeger_lower == exact.cheeger_upper == pytest.approx(truth)
    assert rate(weights, exact.bottleneck) == pytest.approx(truth)

    monkeypatch.setattr(cheeger, "EXACT_NODES", 0)
    bounds = analyze(weights)
    assert bounds.lambda2 / 2 <= bounds.cheeger_lower <= truth * (1 + 1e-12)
    assert rate(weights, bounds.bottleneck) == pytest.approx(bounds.cheeger_upper)
    assert bounds.cheeger_upper <= math.sqrt(2 * weights.sum(axis=1).max() * bounds.lambda2)


def test_two_triangles_joined_by_one_link():
    result = analyze(nx.to_numpy_array(nx.barbell_graph(3, 0)), "abcdef", radius=10)
    assert result.lambda2 == pytest.approx((5 - math.sqrt(17)) / 2)
    assert result.lambda3 == pytest.approx(3)
    assert result.power == pytest.approx(100 * (result.lambda2 + 3))
    assert result.compliance == pytest.approx(1 / result.lambda2)
    assert (result.links, result.diameter, result.connected) == (7, 3, True)
    assert set(result.fiedler_split) == {tuple("abc"), tuple("def")}
    assert (result.critical_links[0].nodes, result.critical_links[0].cut_off) == (("c", "d"), 3)
    assert [(loss.nodes, loss.cut_off) for loss in result.critical_nodes[:2]] == [
        (("c",), 2),
        (("d",), 2),
    ]


def test_a_split_network():
    weights = nx.to_numpy_array(nx.disjoint_union(nx.path_graph(4), nx.complete_graph(3)))
    result = analyze(weights)
    assert result.parts == ((0, 1, 2, 3), (4, 5, 6))
    assert result.fiedler_split == ((4, 5, 6), (0, 1, 2, 3))
    assert (result.lambda2, result.cheeger_upper) == (0, 0)
    assert result.diameter == result.compliance == math.inf
    assert [(loss.nodes, loss.cut_off) for loss in result.critical_links] == [
        ((1, 2), 2),
        ((0, 1), 1),
        ((2, 3), 1),
    ]
    assert worst_lambda2_after_failure(weights) == 0


@pytest.mark.parametrize(("gain", "n"), [(0, 1), (0, 3), (2, 2)])
def test_the_smallest_networks(gain, n):
    weights = gain * (1.0 - np.eye(n))
    result = analyze(weights)
    assert (result.lambda2, result.lambda3) == pytest.approx((gain * n, 0))
    assert result.cheeger_lower == gain
    assert worst_lambda2_after_failure(weights) == 0


def test_a_large_network_says_that_its_nodes_were_screened():
    weights = weighted(nx.random_regular_graph(5, 400, seed=1), 1)
    result = analyze(weights, worst=2)
    assert not result.critical_nodes_certain
    node, link = result.critical_nodes[0], result.critical_links[0]
    assert node.lambda2 == pytest.approx(lambda2(without_node(weights, node.nodes[0])))
    assert link.lambda2 == pytest.approx(lambda2(without_link(weights, link.nodes)))
    assert max(node.lambda2, link.lambda2) < result.lambda2


def test_negative_gains_are_refused():
    with pytest.raises(InputError, match="dB"):
        analyze(-np.ones((3, 3)))
