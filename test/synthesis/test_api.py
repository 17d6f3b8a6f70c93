import csv
import doctest
import inspect
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from exhaustive import check, optimum, random_problem

from algconn_ros import InputError, Problem, Status, solve
from algconn_ros.files import gains as gain_files
from algconn_ros.graph import measures, spectrum
from algconn_ros.synthesis import api, kopt
from algconn_ros.synthesis.ceilings import cheap_bound, tighten_by_relaxation
from algconn_ros.synthesis.engines import counting, subset
from algconn_ros.synthesis.engines.branches import Lister
from algconn_ros.synthesis.kopt.walker import Walker
from algconn_ros.synthesis.options import METHODS, Options
from algconn_ros.synthesis.search import Search
from algconn_ros.synthesis.sparse.exchange import Exchange
from benchmarks.families import DISSERTATION, distance, magic_square, uniform

OPTIMA = list(csv.DictReader((DISSERTATION / "optima.csv").read_text().splitlines()))
PIECES = np.kron(np.eye(2), np.ones((3, 3)))
CHAIN = nx.to_numpy_array(nx.path_graph(6))


@pytest.mark.parametrize("method", ["auto", "kopt"])
def test_the_known_optima_are_reached(method):
    for row in OPTIMA:
        solution = solve(
            np.loadtxt(DISSERTATION / f"{row['instance']}.csv", delimiter=","),
            links=int(row["links"]),
            max_diameter=int(row["max_diameter"]) if row["max_diameter"] else None,
            max_power=float(row["max_power"]) if row["max_power"] else None,
            method=method,
        )
        assert method == "kopt" or solution.status is Status.OPTIMAL
        if method == "auto" or row["source"] == "dissertation":
            assert solution.lambda2 == pytest.approx(float(row["lambda2"]), abs=2e-3), row


def test_auto_agrees_with_exhaustive_search():
    for seed in range(1000, 1200):
        problem = random_problem(seed, nodes=(2, 6))
        check(problem, api.solve_problem(problem), exact=True)


def test_no_bound_is_below_the_optimum():
    for seed in range(2000, 2120):
        problem = random_problem(seed)
        if best := optimum(problem):
            search = Search(problem, Options())
            tighten_by_relaxation(search, 10, steps=25)
            assert min(search.bound, cheap_bound(problem)) >= best[0] * (1 - 1e-8)


def test_strong_fixed_links_do_not_rule_out_a_tiny_power_limit():
    for seed in range(10):
        gains = uniform(5, seed) * 1e-25
        gains[:3, :3] *= 1e25
        solution = solve(gains, fixed=[(0, 1), (1, 2)], max_power=1e-20)
        assert solution.status is Status.OPTIMAL


def test_the_cheap_bound_takes_any_problem():
    assert cheap_bound(Problem(gains=np.zeros((1, 1)), links=0)) == 0
    assert cheap_bound(Problem(gains=uniform(9, 0), links=0)) == 0
    assert cheap_bound(Problem(gains=np.zeros((40, 40)), links=39)) == 0


def test_the_cheap_bound_holds_for_large_trees():
    for seed in range(3):
        problem = Problem(gains=uniform(34, seed), links=33)
        best = api.solve_problem(problem)
        assert best.status is Status.OPTIMAL
        assert best.lambda2 <= cheap_bound(problem) < 1.5 * best.lambda2


def test_a_limit_that_does_not_bind_does_not_stop_the_tree_engines():
    gains = uniform(25, 0)
    loose = solve(gains, max_power=1e4, costs=gains, budget=1e5)
    assert (loose.status, loose.method) == (Status.OPTIMAL, "branch-partition")
    assert loose.lambda2 == pytest.approx(solve(gains).lambda2, rel=1e-4)


@pytest.mark.parametrize("gain", [1e-9, 2.5, 1e9])
@pytest.mark.parametrize("method", ["auto", "branch-partition"])
def test_equal_gains_give_a_proven_star(method, gain):
    solution = solve(np.full((12, 12), gain), method=method)
    assert solution.status is Status.OPTIMAL
    assert solution.lambda2 == pytest.approx(gain, rel=1e-9, abs=0)
    assert np.bincount(np.ravel(solution.edges)).max() == 11


@pytest.mark.parametrize("links", [7, 10])
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_scaling_the_gains_keeps_the_links(scale, links):
    plain, scaled = (solve(uniform(8, 0) * factor, links=links) for factor in (1, scale))
    assert scaled.edges == plain.edges
    assert scaled.lambda2 / scale == pytest.approx(plain.lambda2)


@pytest.mark.parametrize(
    ("gains", "limits", "cause"),
    [
        (PIECES, {}, "2 pieces"),
        (uniform(6, 0), {"links": 4}, "at least 5 links"),
        (uniform(6, 0), {"links": 14, "max_diameter": 1}, "diameter of 1 needs all 15"),
        (uniform(6, 0), {"max_power": 0.01}, "power of at least"),
        (uniform(6, 0), {"max_power": 3}, "power of at"),
        (uniform(6, 0), {"survivable": True}, "survivable network of 6 nodes"),
        (uniform(6, 0), {"max_degree": 1}, "degree of at most 1"),
        (uniform(6, 0), {"max_degree": 2, "max_diameter": 4}, "at most 5 nodes"),
        (uniform(6, 0), {"fixed": [(0, 1), (1, 2), (0, 2)]}, "fixed links needs 6"),
        (uniform(6, 0), {"fixed": [(0, 1), (0, 2), (0, 3)], "max_degree": 2}, "degree above 2"),
        (uniform(6, 0), {"costs": np.ones((6, 6)), "budget": 4}, "costs 5"),
        (CHAIN, {"max_diameter": 4}, "0 and 5 are beyond"),
        (CHAIN, {"links": 9, "survivable": True}, "no route around link 0 - 1"),
    ],
)
def test_infeasibility_comes_with_its_cause(gains, limits, cause):
    solution = solve(gains, **limits)
    assert (solution.status, solution.edges, solution.gap) == (Status.INFEASIBLE, (), None)
    assert cause in solution.reason


@pytest.mark.parametrize("method", METHODS)
def test_tiny_networks_and_spare_links(method):
    for n, lambda2 in ((1, 0), (2, 4), (3, 6)):
        solution = solve(np.full((n, n), 2.0), links=50, method=method)
        assert (solution.status, len(solution.edges)) == (Status.OPTIMAL, math.comb(n, 2))
        assert solution.lambda2 == pytest.approx(lambda2)


def test_fixed_links_that_leave_no_choice_settle_any_size():
    gains, ring = uniform(80, 0), [(node, (node + 1) % 80) for node in range(80)]
    assert solve(gains, links=80, fixed=ring, method="kopt").status is Status.OPTIMAL
    assert "diameter above 5" in solve(gains, links=80, fixed=ring, max_diameter=5).reason


@pytest.mark.parametrize(("n", "links"), [(150, 149), (40, 60)])  # both far past any proof
@pytest.mark.usefixtures("counted")
def test_a_time_limit_leaves_a_network_and_no_claim(n, links):
    solution = solve(distance(n, 0), links=links, time_limit=0.2)
    assert solution.status is Status.FEASIBLE
    assert solution.reason
    assert solution.lambda2 < solution.upper_bound < math.inf
    assert solution.solve_seconds < 0.25


@pytest.mark.parametrize(
    ("method", "n", "links", "owner", "step", "calls"),
    [
        ("auto", 40, 60, Walker, "spread", 2),
        ("sparse", 40, 60, Exchange, "drop", 2),
        ("subset-recursion", 19, 18, subset, "_hang_branches", 2),
        ("branch-partition", 60, 59, Lister, "at", 1),
        ("eigenvalue-counting", 14, 17, counting, "explore", 8),  # by then on two threads
    ],
)
@pytest.mark.parametrize("reason", ["interrupted", "cancelled"])
def test_cancelling_or_ctrl_c_inside_a_method_returns_the_best_so_far(
    monkeypatch, method, n, links, owner, step, calls, reason
):
    cancel, threads, made = threading.Event(), threading.active_count(), []
    real = getattr(owner, step)

    def stop_within(*arguments):
        if threading.current_thread() is threading.main_thread():
            made.append(step)
            if len(made) == calls and reason == "interrupted":
                raise KeyboardInterrupt
            if len(made) == calls:
                cancel.set()
        return real(*arguments)

    monkeypatch.setattr(owner, step, stop_within)
    monkeypatch.setattr(counting, "head_start", lambda n: 1e7)
    solution = solve(distance(n, 0), links=links, method=method, cancel=cancel)
    assert (solution.status, solution.reason) == (Status.FEASIBLE, reason)
    assert calls <= len(made) <= calls + 1
    assert threading.active_count() <= threads


@pytest.mark.parametrize("claim", ["bound", "bound first", "infeasible"])
def test_a_bound_below_a_known_network_is_never_a_proof(monkeypatch, claim):
    star = [(0, node) for node in range(1, 6)]

    def faulty(search):
        if claim == "bound first":
            search.tighten(1e-3)
        search.offer(star)
        search.rule_out("none") if claim == "infeasible" else search.tighten(0.99 * search.lambda2)
        assert search.done

    monkeypatch.setattr(kopt, "run", faulty)
    steps = []
    with pytest.warns(RuntimeWarning, match="this is a bug"):
        solution = solve(uniform(6, 0), method="kopt", on_progress=steps.append)
    assert solution.status is Status.FEASIBLE and "bug" in solution.reason
    assert solution.upper_bound >= solve(uniform(6, 0)).lambda2
    assert Status.OPTIMAL not in {step.status for step in steps}


@pytest.mark.parametrize("links", [7, 10])
def test_a_small_first_solve_does_without_local_search(monkeypatch, links):
    usual = solve(uniform(8, 0), links=links)
    monkeypatch.setattr(kopt, "is_compiled", lambda _: False)
    monkeypatch.setattr(kopt, "anneal", None)
    monkeypatch.setattr(kopt, "Walker", None)
    first = solve(uniform(8, 0), links=links)
    assert (first.status, first.lambda2) == (Status.OPTIMAL, pytest.approx(usual.lambda2, rel=2e-4))


def test_progress_only_improves():
    steps = []
    last = solve(uniform(25, 1), on_progress=steps.append)
    assert [step.lambda2 for step in steps] == sorted(step.lambda2 for step in steps)
    assert [-step.upper_bound for step in steps] == sorted(-step.upper_bound for step in steps)
    assert (steps[-1].edges, steps[-1].status) == (last.edges, Status.OPTIMAL)


def test_solves_can_overlap():
    def lambda2(seed):
        return solve(uniform(8 + 7 * (seed % 3), seed), links=10 if seed % 3 == 0 else None).lambda2

    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda2, range(6)))
    assert together == pytest.approx([lambda2(seed) for seed in range(6)], rel=2e-4)


def test_a_graph_keeps_its_names_gains_and_costs():
    graph = nx.Graph()
    for a, b, weight, cost in ("ab11", "bc52", "cd51", "da59", "ac41"):
        graph.add_edge(a, b, weight=int(weight), cost=int(cost))
    assert solve(graph, fixed=["ba"], budget=2).links == [("a", "b"), ("a", "c"), ("c", "d")]


def test_a_pair_listed_twice_follows_the_rule_with_a_warning():
    twice = [(0, 1, {"weight": 2}), (1, 0, {"weight": 3})]
    with pytest.warns(UserWarning, match="sum of their gains"):
        assert solve(nx.MultiGraph(twice)).lambda2 == pytest.approx(10)
    with pytest.warns(UserWarning, match="lower gain"):
        assert solve(nx.DiGraph(twice)).lambda2 == pytest.approx(4)


@pytest.mark.parametrize(
    ("gains", "arguments", "words"),
    [
        (-uniform(4, 0), {}, "dB"),
        (nx.Graph([(0, 1, {"weight": -70})]), {}, "dB"),
        (nx.Graph([(0, 1, {"weight": "strong"})]), {}, "0 - 1 needs a number"),
        (np.triu(uniform(4, 0)), {}, "symmetric"),
        (np.full((3, 3), np.nan), {}, "finite"),
        (np.full((3, 3), 1e300), {}, "at most 1e100"),
        (np.full((3, 3), 1j), {}, "complex"),
        ([[0, 1], [1]], {}, "square matrix"),
        (None, {}, "square matrix"),
        (nx.Graph(), {}, "square matrix"),
        (CHAIN, {"fixed": [(0, 9)]}, "not a pair of the network's nodes"),
        (CHAIN, {"fixed": [(0, 2)]}, "has no gain"),
        (CHAIN, {"links": 5.5}, "whole number"),
        (CHAIN, {"budget": 3}, "needs a cost"),
        (CHAIN, {"radius": 0}, "radius"),
        (CHAIN, {"method": "best"}, "unknown method"),
        (CHAIN, {"time_limit": None}, "time_limit"),
        (CHAIN, {"seed": 0.5}, "seed"),
        (CHAIN, {"survivable": 2}, "survivable must be True or False"),
        (CHAIN, {"trees": None}, "trees"),
        (CHAIN, {"deletion_factor": "a"}, "deletion_factor"),
        (CHAIN, {"add": 1, "links": 6}, "not both"),
        (CHAIN, {"weight": "gain"}, "networkx"),
        (CHAIN, {"timelimit": 1}, "no argument 'timelimit'"),
        (nx.path_graph(3), {"weight": "gain"}, "no link has the attribute 'gain'"),
        (nx.Graph([(0, 1, {"gain_db": 3})]), {}, "is in dB"),
        ("gains.csv", {}, "read_gains"),
    ],
)
def test_bad_input_names_its_cause(gains, arguments, words):
    with pytest.raises(InputError, match=words):
        solve(gains, **arguments)


@pytest.mark.parametrize("value", ["a", -1, math.nan, [None], ...], ids=repr)
def test_every_argument_is_checked(value):
    names = {*inspect.signature(solve).parameters, *vars(Options())} - {"gains", "settings"}
    for name in names:
        with pytest.raises(InputError):
            solve(CHAIN, **{name: value})


@pytest.mark.parametrize("module", [measures, gain_files, api, spectrum])
def test_the_examples_in_docstrings_run(module):
    results = doctest.testmod(module)
    assert results.attempted and not results.failed


@pytest.mark.parametrize("n", [3, 4, 6, 9, 10])
def test_the_recipe_has_magic_squares(n):
    square = magic_square(n)
    assert sorted(square.ravel()) == list(range(1, n * n + 1))
    assert len({*square.sum(axis=0), *square.sum(axis=1), square.trace()}) == 1
