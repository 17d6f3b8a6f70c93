from itertools import combinations
from pathlib import Path

import exhaustive
import networkx as nx
import numpy as np
import pytest

from algconn_ros.errors import InputError
from algconn_ros.graph.problem import Problem
from algconn_ros.synthesis.api import solve_problem
from algconn_ros.synthesis.classic import link_sets
from algconn_ros.synthesis.options import Options
from benchmarks.families import magic

DATA = Path(__file__).parents[2] / "data" / "dissertation"
METHODS = ("2opt", "improved-2opt", "improved-3opt")


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("method", METHODS)
def test_keeps_every_limit_and_claims_nothing_false(method, seed):
    problem = exhaustive.random_problem(seed, nodes=(2, 6))
    ranking = ("largest", "fiedler")[seed % 2]
    solution = solve_problem(problem, Options(method=method, ranking=ranking))
    exhaustive.check(problem, solution, exact=False)
    assert solution.found == (exhaustive.optimum(problem) is not None)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize(("method", "k"), [("2opt", 2), ("improved-3opt", 3)])
def test_no_exchange_improves_the_result_when_all_are_tried(method, k, seed):
    problem = exhaustive.random_problem(seed, nodes=(6, 6), kinds=("uniform", "distance"))
    options = Options(method=method, starts=1, deletion_factor=1, additions=1000, gap=0)
    solution = solve_problem(problem, options)
    if not solution.found:
        assert exhaustive.optimum(problem) is None
        return
    edges = set(solution.edges)
    neighbours = [
        sorted(edges.difference(out).union(new))
        for out in combinations(edges, k)
        for new in combinations(set(combinations(range(6), 2)) - edges | set(out), k)
    ]
    best = exhaustive.lambda2_within_limits(problem, np.array(neighbours)).max()
    assert best == pytest.approx(solution.lambda2, rel=1e-6)


@pytest.mark.parametrize("path", sorted(DATA.glob("n8_*.csv")), ids=lambda path: path.stem)
def test_reaches_the_optima_of_eight_nodes(path):
    problem = Problem(gains=np.loadtxt(path, delimiter=","), links=7)
    optimum = solve_problem(problem).lambda2
    for method in METHODS:
        assert solve_problem(problem, Options(method=method)).lambda2 == pytest.approx(optimum)


def test_improved_2opt_loses_little_to_plain_2opt_with_additions_ranked_by_pairs_of_parts():
    problems = [Problem(gains=magic(20, seed, draws=200), links=19) for seed in range(2)]
    for problem in problems:
        plain, improved = (solve_problem(problem, Options(method=name)) for name in METHODS[:2])
        assert improved.lambda2 > 0.98 * plain.lambda2


@pytest.mark.parametrize("seed", range(12))
def test_top_sets_are_the_highest_that_join_the_parts(seed):
    rng, k = np.random.default_rng(seed), 2 + seed % 2
    graph = nx.random_labeled_tree(7, seed=seed)
    graph.remove_edges_from(list(graph.edges)[: seed % (k + 1)])
    part = np.zeros(7, np.int64)
    parts = link_sets.label_parts(np.array(graph.edges), part)
    groups = {frozenset(np.flatnonzero(part == label).tolist()) for label in range(parts)}
    assert groups == set(map(frozenset, nx.connected_components(graph)))

    ends = rng.permutation(list(nx.non_edges(graph)))
    scores = -np.sort(-rng.random(len(ends)))
    sets, totals = np.zeros((9, k), np.int64), np.zeros(9)
    choice = link_sets.Choice(ends, scores, part, np.zeros(parts, np.int64), np.full(k, -1))
    link_sets.top_sets(choice, sets, totals)
    joining = [
        scores[list(rows)].sum()
        for rows in combinations(range(len(ends)), k)
        if nx.is_connected(nx.compose(graph, nx.Graph(ends[list(rows)].tolist())))
    ]
    assert sorted(scores[sets].sum(axis=1)) == pytest.approx(sorted(joining)[-9:])


@pytest.mark.parametrize(
    "setting", [{"starts": 0}, {"additions": 1.5}, {"deletion_factor": 2}, {"ranking": "least"}]
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Options(**setting)
