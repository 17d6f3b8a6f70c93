"""From 300 to 5,000 nodes, where `auto` and `repair` have both lists and arrays to work on."""

from dataclasses import replace

import exhaustive
import networkx as nx
import numpy as np
import pytest

from algconn_ros import Status, repair, solve
from algconn_ros.graph.problem import SparseProblem
from algconn_ros.synthesis import api, auto, sizes
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.sparse import driver
from algconn_ros.synthesis.sparse.bound import cheap_bound
from benchmarks.families import geometric


@pytest.mark.parametrize("n", [400, 1_500])
@pytest.mark.parametrize("extra", [0, 100])
def test_a_repair_keeps_every_link_that_is_left(monkeypatch, n, extra):
    monkeypatch.setattr(api, "_LARGE_REPAIR", Options())  # a busy computer changes no result
    graph = geometric(n, 10)
    chosen = graph.spanning_forest(1 / graph.gains)
    failed = np.flatnonzero(chosen)[5]
    chosen[np.flatnonzero(~chosen)[:extra]] = True
    old, left = graph.subset(chosen).pairs(), graph.subset(np.arange(len(graph)) != failed)
    found = repair(left, old, links=len(old))
    assert (found.method, len(found.edges)) == ("repair", len(old))
    assert set(old) - set(found.edges) == set(graph.subset(np.array([failed])).pairs())
    fewer = repair(left, found.edges, links=graph.n - 1)
    assert fewer.found and set(fewer.edges) <= set(found.edges)


@pytest.mark.usefixtures("counted")
def test_a_short_time_limit_does_not_refuse_a_diameter_limit():
    assert solve(nx.wheel_graph(1_000), max_diameter=4, time_limit=0.3).status is Status.OPTIMAL


def test_a_solve_that_will_be_late_says_so():
    problem = SparseProblem(graph=geometric(3_000, 5), links=4_000, max_diameter=99)
    with pytest.warns(UserWarning, match="in spite of the time limit"):
        sizes.in_suitable_form(problem, Options(time_limit=1))


def test_a_degree_of_two_gets_a_network():
    graph = geometric(400, 14)
    found = solve(graph, links=graph.n, max_degree=2, gap=30)
    assert found.status is Status.OPTIMAL and max(dict(found.to_networkx().degree).values()) == 2


def test_the_arrays_go_on_from_the_lists(monkeypatch):
    monkeypatch.setattr(driver, "_PATIENCE", 0)
    handed, steps = [], []
    monkeypatch.setattr(auto, "run", lambda search: handed.append(search.solution()))
    graph = geometric(320, 10)
    first = solve(graph, links=480, method="sparse")
    second = solve(graph, links=480, on_progress=steps.append)
    assert [each.edges for each in handed] == [first.edges] == [second.edges]
    assert second.upper_bound <= first.upper_bound
    assert np.diff([step.lambda2 for step in steps]).min() > -1e-6 * second.lambda2


def test_the_bounds_on_lists_hold_for_small_and_larger_networks():
    for seed in range(120):
        problem = exhaustive.random_problem(seed, nodes=(2, 6), limits=["max_degree"])
        if seed % 2:
            problem = exhaustive.random_problem(
                seed, nodes=(5, 12), extra_links=(0, 0), limits=["max_degree"]
            )
        best = api.solve_problem(problem)
        assert cheap_bound(problem.as_sparse()) >= best.lambda2


def test_the_bound_on_a_large_tree_counts_what_a_hub_can_carry():
    problem = SparseProblem(graph=geometric(400, 14), links=399)
    free, narrow = cheap_bound(problem), cheap_bound(replace(problem, max_degree=3))
    strongest = problem.graph.gains.max()
    # Three branches, of which the odd one may carry double.
    assert narrow < 4.01 * strongest / 399 < free < 30 * strongest / 399
