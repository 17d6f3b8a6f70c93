"""Proofs past 300 nodes, where eigenvalues crowd or a mode lives on a few nodes."""

import math
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from algconn_ros import Status, analyze, solve
from algconn_ros.graph import certificate, factorisation
from algconn_ros.graph.blas import one_blas_thread
from algconn_ros.graph.inputs import problem_of
from algconn_ros.graph.sparse_spectrum import Modes
from algconn_ros.graph.spectrum import low_eigenvalues
from algconn_ros.synthesis.sparse.search import UNCERTIFIED
from benchmarks.families import expander, grid_beside_expander

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def no_stalls():
    with one_blas_thread():
        yield


def forever():
    return math.inf


def crowded(seed):
    """Return hubs with many like branches, of which a few are slightly weaker."""
    rng = np.random.default_rng(seed)
    hubs, depth = rng.integers(1, 4), rng.integers(1, 4)
    graph = nx.Graph((a, b, {"weight": 1e4}) for a, b in combinations(range(hubs), 2))
    graph.add_node(0)
    while len(graph) < 320:
        branch = [rng.integers(hubs), *range(len(graph), len(graph) + depth)]
        weaker = rng.random() < 0.015
        nx.add_path(graph, branch, weight=1 - weaker * 10 ** rng.uniform(-4, -1.5))
    return graph


def lambda2(graph):
    return low_eigenvalues(nx.to_numpy_array(graph))[0]


@pytest.mark.parametrize("seed", range(12))
def test_a_mode_that_iteration_missed_is_found(seed):
    network, _ = problem_of(crowded(seed)).graph.normalised()
    inverse = factorisation.Factoriser().invert(network, forever)
    values, vectors = np.linalg.eigh(inverse.laplacian.toarray())
    modes = Modes(values[20:24], vectors[:, 20:24], np.zeros(4))  # true modes, but not the lowest
    for which in (0, 1):
        modes, floor = certificate.certified(network, inverse, modes, forever, which)
        assert floor <= values[1 + which] <= modes.values[which] * (1 + 1e-8) <= floor * (1 + 1e-4)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.usefixtures("counted")
def test_a_proof_agrees_with_trying_each_link(seed):
    graph, rng = crowded(seed), np.random.default_rng(seed)
    nx.set_edge_attributes(graph, True, "fixed")
    weakest = min(graph.edges(data="weight"), key=lambda link: link[2])[1]
    others = (rng.choice(np.arange(3, 320), 2, replace=False).tolist() for _ in range(3))
    choices = [pair for pair in [(0, weakest + 1), *others] if not graph.has_edge(*pair)]
    best = max(lambda2(nx.Graph([*graph.edges(data=True), pair])) for pair in choices)
    graph.add_edges_from(choices, weight=1)
    found = solve(graph, add=1, method="sparse", time_limit=0.3)
    assert found.upper_bound >= best * (1 - 1e-8)
    if UNCERTIFIED not in found.reason and found.found:
        assert found.lambda2 == pytest.approx(lambda2(found.to_networkx()), rel=2e-5)
    assert found.status is not Status.OPTIMAL or found.lambda2 >= best * (1 - 1e-4)


@pytest.mark.parametrize("weak", [9, 500, 12_345])
def test_one_weak_spoke_among_thousands(weak):
    graph = nx.Graph((0, k, {"weight": 1.0, "fixed": True}) for k in range(1, 20_000))
    graph[0][weak]["weight"], graph[0][2]["weight"] = 0.999, 2.0
    measured = analyze(graph, worst=0)
    assert (measured.lambda2, measured.estimates) == (pytest.approx(0.999), ())
    graph.add_edges_from([(3, 4), (2, weak), (5, 6)], weight=1.0)
    found = solve(graph, add=1)
    assert (found.status, found.lambda2) == (Status.OPTIMAL, pytest.approx(1))
    assert (2, weak) in found.links


@pytest.mark.parametrize("seed", range(4))
def test_faint_bridges_keep_their_proof(seed):
    half, rng = expander(160, 4, seed), np.random.default_rng(seed)
    gains = np.kron(np.eye(2), np.triu(half.matrix(half.gains)))
    gains[rng.integers(160, size=10), rng.integers(160, 320, 10)] = 1e-10 * rng.uniform(1, 2, 10)
    found = solve(gains + gains.T, links=640)
    assert found.status is Status.OPTIMAL
    assert found.lambda2 == pytest.approx(lambda2(found.to_networkx()), rel=1e-8, abs=0)


@pytest.mark.usefixtures("counted")
def test_without_a_factorisation_nothing_is_proven(monkeypatch):
    monkeypatch.setattr(factorisation.Factoriser, "_affordable", lambda *_: False)
    graph = expander(400, 3)
    assert solve(graph, links=len(graph), method="sparse").status is Status.OPTIMAL  # by arrays
    graph = expander(6_000, 3)
    found, measured = solve(graph, links=len(graph)), analyze(graph, worst=0, time_limit=5)
    assert found.status is Status.FEASIBLE and UNCERTIFIED in found.reason
    assert "lambda2" in measured.estimates and measured.cheeger_lower == 0


def test_the_forecast_sees_a_hard_part_far_from_the_first_node():
    assert not factorisation.Factoriser().invert(grid_beside_expander(160, 12_000), lambda: 4).exact
