"""The mass bound, without a warm start or cheap bound, which would hide its faults."""

import itertools

import numpy as np
import pytest
from exhaustive import KINDS, check, random_problem

from algconn_ros import InputError, Problem, Status, solve
from algconn_ros.graph.spectrum import adjacency, low_eigenvalues
from algconn_ros.synthesis.engines import masses, subset
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.screening import plain_obstacle
from algconn_ros.synthesis.search import Search
from benchmarks.families import distance, uniform


def unaided(engine, problem, gap=1e-4):
    search = Search(problem, Options(gap=gap))
    search.tighten(problem.n * problem.gains.max())
    engine.prove(search)
    return search.solution()


@pytest.mark.parametrize("kind", KINDS)
def test_it_agrees_with_exhaustive_search(kind):
    limits = ("max_diameter", "max_degree", "fixed")
    for seed in range(30):
        problem = random_problem(
            seed, nodes=(3, 6), extra_links=(0, 0), limits=limits, kinds=[kind]
        )
        if not plain_obstacle(problem):
            gap = 1e-4 if seed % 2 else 1e-9
            check(problem, unaided(masses, problem, gap), exact=True, gap=gap)


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_subset_recursion(seed):
    n = 9 + seed % 6
    problem = Problem(gains=distance(n, seed) ** (1 + seed % 2), links=n - 1)
    found, best = unaided(masses, problem), unaided(subset, problem, 0)
    assert found.status is Status.OPTIMAL
    assert found.lambda2 <= best.upper_bound and best.lambda2 <= found.upper_bound


@pytest.mark.parametrize("decades", [14, 60])
def test_its_bound_holds_where_plain_eigenvalues_do_not(decades):
    trees = list(itertools.combinations(itertools.combinations(range(5), 2), 4))
    for seed in range(3):
        gains = np.triu(10 ** np.random.default_rng(seed).uniform(-decades, 0, (5, 5)), 1)
        best = max(low_eigenvalues(adjacency(gains, tree))[0] for tree in trees)
        found = unaided(masses, Problem(gains=gains + gains.T, links=4))
        assert found.status is Status.OPTIMAL and found.upper_bound >= best * (1 - 1e-9)


def test_a_run_that_is_cut_short_leaves_a_true_bound_and_can_go_on():
    gains = distance(16, 0)
    best = solve(gains, method="subset-recursion")
    search = Search(Problem(gains=gains, links=15), Options())
    search.bound = 10 * best.lambda2
    search.offer((0, node) for node in range(1, 16))
    descent, runs = masses.Descent(search), 0
    while not search.done:
        descent.run(1e6 * 1.5**runs)
        runs += 1
        assert search.bound >= best.lambda2
    assert search.proven and runs > 2


def test_auto_proves_30_nodes_whose_gains_fall_with_distance():
    found = solve(distance(30, 1))
    assert (found.status, found.method) == (Status.OPTIMAL, "mass-bound")


def test_what_it_cannot_do():
    with pytest.raises(InputError, match="mass-bound cannot handle a power limit"):
        solve(uniform(6, 0), method="mass-bound", max_power=30)
    search = Search(Problem(gains=uniform(151, 0), links=150), Options())
    masses.prove(search)
    assert "at most 150 nodes" in search.reason
