import math
import threading
from itertools import combinations

import exhaustive
import numpy as np
import pytest

from algconn_ros.graph.problem import Problem
from algconn_ros.synthesis.api import solve_problem
from algconn_ros.synthesis.classic import ea1, ea2, ea3, flow, starts
from algconn_ros.synthesis.integer.candidates import Candidates
from algconn_ros.synthesis.integer.hops import add_reach
from algconn_ros.synthesis.integer.model import link_model
from algconn_ros.synthesis.integer.sat import add_clause, run_solver
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.search import Search

RUNS = {
    "ea1": ea1.run,
    "ea1-improved": ea1.run_improved,
    "ea2": ea2.run,
    "ea3": ea3.run,
    "flow": flow.run,
}


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("method", RUNS)
def test_agrees_with_exhaustive_search(method, seed, monkeypatch):
    """The starts are cut short, so that they cannot find the optimum in the model's place."""
    monkeypatch.setattr(ea3, "_LIGHT_TREES", 3)
    monkeypatch.setattr(starts, "restore", lambda *_: None)
    seed += 100 * list(RUNS).index(method)
    problem = exhaustive.random_problem(seed, nodes=(4, 5 + (seed % 4 == 0)), extra_links=(0, 2))
    options = Options(method=method, vectors=2, trees=4)
    if not np.linalg.matrix_power(problem.gains + np.eye(problem.n), problem.n).all():
        solution = solve_problem(problem, options)
    else:
        search = Search(problem, options)
        search.tighten(problem.gains.sum())
        RUNS[method](search)
        solution = search.solution()
    exhaustive.check(problem, solution, exact=True)


@pytest.mark.parametrize("n", [1, 2, 3, 6])
@pytest.mark.parametrize("method", RUNS)
def test_each_method_answers_to_its_name(method, n):
    gains = exhaustive.random_gains(np.random.default_rng(n), n, "uniform")
    problem = Problem(gains=gains, links=n - 1)
    solution = solve_problem(problem, Options(method=method))
    assert solution.method == method
    exhaustive.check(problem, solution, exact=True)


@pytest.mark.parametrize("method", RUNS)
@pytest.mark.usefixtures("counted")
def test_stopped_early_a_method_is_honest(method):
    gains = exhaustive.random_gains(np.random.default_rng(0), 14, "uniform")
    problem = Problem(gains=gains, links=13, max_power=20)
    solution = solve_problem(problem, Options(method=method, time_limit=0.2, gap=0))
    assert solution.status in ("feasible", "unknown")
    assert solution.upper_bound > 9.999


@pytest.mark.parametrize("method", RUNS)
def test_a_start_that_breaks_a_limit_is_mended(method):
    gains = exhaustive.random_gains(np.random.default_rng(0), 14, "uniform")
    problem = Problem(gains=gains, links=18, max_diameter=3)
    cancel = threading.Event()
    solution = solve_problem(
        problem,
        Options(method=method, trees=100, time_limit=math.inf),
        cancel=cancel,
        on_progress=lambda now: now.found and cancel.set(),
    )
    assert (solution.status, solution.reason) == ("feasible", "cancelled")


@pytest.mark.parametrize("method", RUNS)
def test_a_bound_of_zero_ends_in_infeasibility(method):
    search = Search(Problem(gains=np.ones((4, 4)), links=4, max_power=0), Options(method=method))
    search.tighten(0.0)
    RUNS[method](search)
    assert search.solution().reason == "no connected network has a power of at most 0"


def test_a_problem_beyond_the_flow_model_gets_a_network_and_the_reason():
    gains = exhaustive.random_gains(np.random.default_rng(0), 20, "uniform")
    problem = Problem(gains=gains, links=30, max_diameter=5)
    solution = solve_problem(problem, Options(method="flow"))
    assert solution.status == "feasible"
    assert "flow model" in solution.reason


def networks_of(model, candidates):
    found = set()
    while len(rows := run_solver(model, len(candidates), lambda _: True, 0, 1000).networks):
        for row in rows:
            found.add(candidates.edges(row))
            add_clause(model, np.where(row, ~np.arange(len(row)), np.arange(len(row))))
    return found


@pytest.mark.parametrize("links", [4, 5])
@pytest.mark.parametrize("diameter", [None, 2, 3, 4])
@pytest.mark.parametrize("rows", ["flows", "reach"])
def test_a_model_of_the_diameter_admits_exactly_the_right_networks(rows, diameter, links):
    gains = np.ones((5, 5))
    gains[0, 1] = gains[1, 0] = 0
    problem = Problem(gains=gains, links=links, max_diameter=diameter)
    candidates = Candidates.of(problem)
    model = link_model(problem, candidates)
    if rows == "flows":
        flow.add_flows(model, problem, candidates)
    else:
        add_reach(model, candidates, diameter or 4)
    every = list(combinations(candidates.edges(candidates.gains > 0), links))
    values = exhaustive.lambda2_within_limits(problem, np.array(every))
    assert networks_of(model, candidates) == {
        e for e, v in zip(every, values, strict=True) if v > 0
    }
