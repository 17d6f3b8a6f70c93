"""The path for large sparse graphs, against exhaustive search and dense eigenvalues."""

import math
from dataclasses import replace

import exhaustive
import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from algconn_ros import InputError, Status, analyze, repair, solve
from algconn_ros.graph import factorisation, measures
from algconn_ros.graph.inputs import problem_of
from algconn_ros.graph.sparse_spectrum import confirmed_modes
from algconn_ros.graph.spectrum import low_eigenvalues
from algconn_ros.graph.structure import cuts, hop_diameter
from algconn_ros.synthesis.api import solve_problem
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.sparse import driver
from benchmarks.families import geometric, grid_with_closures


@pytest.fixture(autouse=True)
def one_short_pass(monkeypatch):
    """End by effort and not by the clock, so that a busy computer changes nothing."""
    run = driver._Driver._pass

    def last_pass(self, *arguments):
        run(self, *arguments)
        self.search.cancel.set()

    monkeypatch.setattr(driver._Driver, "_pass", last_pass)
    monkeypatch.setattr(driver, "_ROUNDS", 4)


def links_of(graph):
    return problem_of(graph).graph


def forever():
    return math.inf


def test_it_claims_nothing_that_exhaustive_search_denies():
    found = possible = 0
    for seed in range(60):
        problem = exhaustive.random_problem(seed, nodes=(2, 6))
        problem = replace(problem, max_diameter=None, max_power=None, survivable=False)
        solution = solve_problem(problem, Options(method="sparse", seed=seed))
        exhaustive.check(problem, solution, exact=False)
        found, possible = found + solution.found, possible + bool(exhaustive.optimum(problem))
    assert found >= 0.95 * possible > 20


GRAPHS = {
    "path": nx.path_graph(400),
    "ring": nx.cycle_graph(300),
    "grid": nx.grid_2d_graph(18, 18),
    "star": nx.star_graph(600),
    "two hubs": nx.complete_bipartite_graph(2, 600),
    "expander": nx.random_regular_graph(5, 400, seed=0),
    "small tree": nx.Graph([(1, 2), (2, 3), (3, 4), (3, 5), (2, 6)]),
}


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("exact", [True, False])
def test_confirmed_eigenvalues_are_the_dense_ones(monkeypatch, name, exact):
    monkeypatch.setattr(factorisation.Factoriser, "_affordable", lambda *_: exact)
    network = links_of(GRAPHS[name])
    inverse = factorisation.Factoriser().invert(network, forever)
    values, vectors = np.linalg.eigh(inverse.laplacian.toarray())
    for hint in (None, vectors[:, 2:6]):  # exact eigenvectors, but without the lowest
        modes = confirmed_modes(network, inverse, forever, hint)
        assert modes.values[0] == pytest.approx(values[1], rel=1e-6)
        assert modes.values[1] == pytest.approx(values[2], rel=1e-4)


@pytest.mark.parametrize("decades", [6, 12, 20, 40])
def test_gains_of_a_wide_span_never_give_a_wrong_value(decades):
    gains = nx.to_numpy_array(nx.circular_ladder_graph(20))
    scale = np.triu(10 ** np.random.default_rng(0).uniform(-decades, 0, gains.shape))
    gains *= scale + scale.T
    solution = solve(gains, links=45, method="sparse")
    assert solution.found or (decades > 12 and "decades" in solution.reason)
    if solution.found:
        weights = nx.to_numpy_array(solution.to_networkx())
        assert solution.lambda2 == pytest.approx(low_eigenvalues(weights)[0], rel=1e-5, abs=0)


def test_a_factorisation_that_would_take_too_long_is_not_begun():
    expander = links_of(nx.gnm_random_graph(6_000, 60_000, seed=0))
    assert not factorisation.Factoriser().invert(expander, lambda: 1.0).exact
    assert factorisation.Factoriser().invert(grid_with_closures(80), forever).exact


def test_closures_are_added_to_a_fixed_base():
    graph = grid_with_closures(25)
    solution = solve(graph.sparse(graph.gains), fixed=graph.subset(graph.fixed).pairs(), add=60)
    assert (solution.method, len(solution.edges)) == ("sparse", 624 + 60)
    assert solution.lambda2 == pytest.approx(nx.laplacian_spectrum(solution.to_networkx())[1])
    assert solution.lambda2 < solution.upper_bound < 3 * solution.lambda2


@pytest.mark.parametrize(
    "limits",
    [{}, {"max_degree": 3}, {"links": 600, "max_degree": 4}, {"links": 700, "budget": 900}],
)
def test_limits_are_kept_without_a_fixed_base(limits):
    graph = geometric(500, 6)
    solution = solve(graph, **limits)
    chosen = graph.subset(graph.mask(solution.edges))
    assert nx.is_connected(solution.to_networkx()) and len(chosen) <= limits.get("links", 499)
    assert chosen.degrees().max() <= limits.get("max_degree", 500)
    assert chosen.new_cost() <= limits.get("budget", math.inf)
    heaviest = graph.subset(graph.spanning_forest(1 / graph.gains))
    assert solution.lambda2 > 3 * analyze(heaviest, worst=0).lambda2


def test_obstacles_at_a_large_size():
    graph = geometric(500, 6)
    assert "cheapest connected network" in solve(graph, budget=10).reason
    pieces = solve(sparse.block_diag([graph.sparse(graph.gains)] * 2))
    assert pieces.status is Status.INFEASIBLE and "2 pieces" in pieces.reason
    assert repair(graph, []).found


@pytest.mark.parametrize(
    ("n", "arguments", "words"),
    [
        (6_000, {"max_diameter": 9}, "a diameter limit can be used with up to 5,000 nodes"),
        (6_000, {"method": "kopt"}, "the method kopt"),
        (4_000, {"max_power": 1, "time_limit": 3}, "a power limit needs a time limit of at least"),
        (9, {"survivable": True, "method": "sparse"}, "cannot handle survivability"),
        (200_001, {}, "limit of 200,000 nodes"),
    ],
)
def test_what_a_size_cannot_take_is_declined(n, arguments, words):
    with pytest.raises(InputError, match=words):
        solve(sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(n, n)), **arguments)


@pytest.mark.parametrize("seed", range(25))
def test_cuts_and_diameters_match_trying_each(seed):
    graph = nx.gnm_random_graph(14, 8 + seed, seed=seed)
    network, found = links_of(graph), cuts(links_of(graph))

    def cut_off(node, nodes=(), edges=()):
        part = nx.restricted_view(
            graph.subgraph(nx.node_connected_component(graph, node)), nodes, edges
        )
        return len(part) - max(map(len, nx.connected_components(part)), default=0)

    assert found.by_node.tolist() == [cut_off(node, nodes=[node]) for node in graph]
    assert found.by_link.tolist() == [cut_off(a, edges=[(a, b)]) for a, b in network.pairs()]
    for connected in (nx.random_labeled_tree(20, seed=seed), graph):
        if nx.is_connected(connected):
            assert hop_diameter(links_of(connected), forever) == (nx.diameter(connected), True)


def test_the_analysis_of_a_list_agrees_with_that_of_an_array(monkeypatch):
    graph = geometric(300, 6)
    dense = analyze(graph, worst=2)
    monkeypatch.setattr(measures, "_DENSE_NODES", 0)
    listed = analyze(graph, worst=2)
    for field in ("lambda2", "lambda3", "diameter", "cheeger_upper"):
        assert getattr(listed, field) == pytest.approx(getattr(dense, field))
    assert listed.critical_links[0].nodes == dense.critical_links[0].nodes
    assert listed.critical_nodes[0].nodes == dense.critical_nodes[0].nodes
    assert listed.estimates == () and dense.critical_links_certain
    twice = analyze(sparse.block_diag([graph.sparse(graph.gains)] * 2))
    assert (twice.lambda2, twice.lambda3) == (0, pytest.approx(dense.lambda2))


@pytest.mark.usefixtures("counted")
def test_without_time_nothing_is_claimed():
    graph = grid_with_closures(50)
    hasty, whole = analyze(graph, time_limit=1e-6), analyze(graph, worst=0)
    assert "lambda2" in hasty.estimates and hasty.lambda2 >= whole.lambda2
    assert hasty.cheeger_lower == 0 and not hasty.critical_links_certain
    solution = solve(graph, add=9, time_limit=1e-6)
    assert (solution.status, solution.reason) == (Status.UNKNOWN, "the time limit was reached")
