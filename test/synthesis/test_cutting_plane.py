import csv
import signal
import threading
from pathlib import Path

import exhaustive
import numpy as np
import pytest
from ortools.sat.python.cp_model import CpSolver

from algconn_ros.graph.problem import Problem
from algconn_ros.synthesis import cutting_plane
from algconn_ros.synthesis.api import solve_problem
from algconn_ros.synthesis.integer import loads, master, model
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.search import Search

DATA = Path(__file__).parents[1] / "data" / "dissertation"
OPTIONS = Options(method="cutting-plane", time_limit=1e6)
with (DATA / "optima.csv").open() as file:
    ROWS = [r for r in csv.DictReader(file) if r["instance"] < "n9" and not r["max_power"]]


def cold(problem, options=OPTIONS):
    """Solve with no warm start and no bound from elsewhere."""
    search = Search(problem, options)
    cutting_plane.prove(search)
    return search.solution()


def uniform(n):
    return exhaustive.random_gains(np.random.default_rng(n), n, "uniform")


@pytest.mark.parametrize("seed", range(150))
def test_agrees_with_exhaustive_search_from_cold(seed):
    problem = exhaustive.random_problem(seed, nodes=(2, 6))
    exhaustive.check(problem, cold(problem), exact=True)


@pytest.mark.parametrize("seed", range(1000, 1060))
def test_agrees_when_every_row_must_be_learnt(seed, monkeypatch):
    """Large problems start with few splits and list few networks at a time; so do these."""
    monkeypatch.setattr(loads, "_MAX_CANDIDATES", 0)
    monkeypatch.setattr(model, "_SUBSET_TERMS", 0)
    monkeypatch.setattr(master, "_HARVEST_WORK", 1000)
    monkeypatch.setattr(master, "_WIDE_BEFORE_REACH", seed % 2 * 1000 - 1)
    problem = exhaustive.random_problem(seed, nodes=(5, 6), extra_links=(0, 2))
    exhaustive.check(problem, cold(problem), exact=True)


@pytest.mark.parametrize("seed", range(2000, 2016))
def test_agrees_on_seven_nodes_with_the_warm_start(seed):
    problem = exhaustive.random_problem(seed, nodes=(7, 7), extra_links=(0, seed % 4 // 3))
    exhaustive.check(problem, solve_problem(problem, OPTIONS), exact=True)


@pytest.mark.parametrize("seed", range(20))
def test_a_gap_of_zero_gives_the_very_best(seed):
    problem = exhaustive.random_problem(seed, kinds=("ties", "uniform"))
    solution = cold(problem, Options(method="cutting-plane", gap=0))
    exhaustive.check(problem, solution, exact=True, gap=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_bisection_never_takes_the_bound_below_the_optimum(seed):
    problem = exhaustive.random_problem(seed, nodes=(5, 5), limits=("max_degree", "fixed"))
    search = Search(problem, OPTIONS)
    search.tighten(problem.gains.sum())
    if exhaustive.optimum(problem) is not None:
        cutting_plane._lower_the_bound(master.Master(search))
    else:
        cutting_plane.prove(search)
    exhaustive.check(problem, search.solution(), exact=True)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(list(row.values())[:3]))
def test_proves_the_published_optima(row):
    problem = Problem(
        gains=np.loadtxt(DATA / f"{row['instance']}.csv", delimiter=","),
        links=int(row["links"]),
        max_diameter=int(row["max_diameter"]) if row["max_diameter"] else None,
    )
    solution = solve_problem(problem, OPTIONS)
    assert solution.status == "optimal"
    assert solution.lambda2 == pytest.approx(float(row["lambda2"]), abs=1e-3)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_scale_of_the_gains_does_not_matter(factor):
    plain, scaled = (cold(Problem(gains=uniform(6) * f, links=6)) for f in (1, factor))
    assert (scaled.status, scaled.edges) == ("optimal", plain.edges)
    assert scaled.lambda2 == pytest.approx(plain.lambda2 * factor)


def test_equal_gains_give_a_star():
    solution = solve_problem(Problem(gains=np.full((12, 12), 3.0), links=11), OPTIONS)
    assert (solution.status, solution.lambda2) == ("optimal", pytest.approx(3))


def test_the_reason_names_the_limits_that_clash_and_no_others():
    problem = Problem(gains=uniform(5), links=4, max_diameter=2, max_degree=3, max_power=1e6)
    solution = cold(problem)
    assert solution.status == "infeasible"
    assert "diameter of at most 2" in solution.reason
    assert "degree of at most 3" in solution.reason
    assert "power" not in solution.reason


def test_a_cancelled_solve_claims_no_proof():
    cancel = threading.Event()
    search = Search(Problem(gains=uniform(20), links=24), OPTIONS, cancel, lambda _: cancel.set())
    cutting_plane.prove(search)
    assert search.solution().status == "feasible"
    assert search.bound == np.inf


def test_a_signal_handler_runs_while_the_solver_does(monkeypatch):
    search = Search(Problem(gains=uniform(20), links=24), OPTIONS)
    solve, stop, stopped = CpSolver.solve, CpSolver.stop_search, threading.Event()

    def until_stopped(*arguments):
        """Stay in the solver until the handler has run, and the solver has been told to stop."""
        signal.raise_signal(signal.SIGINT)
        assert stopped.wait(600)
        return solve(*arguments)

    monkeypatch.setattr(CpSolver, "solve", until_stopped)
    monkeypatch.setattr(CpSolver, "stop_search", lambda solver: (stopped.set(), stop(solver)))
    previous = signal.signal(signal.SIGINT, lambda *_: search.cancel.set())
    try:
        cutting_plane.prove(search)
        search.cancel.clear()
        signal.raise_signal(signal.SIGINT)  # CP-SAT has not taken the signal over
    finally:
        signal.signal(signal.SIGINT, previous)
    assert stopped.is_set() and search.cancel.is_set()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("cp-sat")]


def test_a_problem_beyond_the_model_is_declined_with_the_reason():
    solution = cold(Problem(gains=uniform(120), links=119))
    assert solution.status == "unknown"
    assert "5,000 candidate links" in solution.reason
