from dataclasses import replace

import pytest
from exhaustive import check, optimum, random_problem

from algconn_ros import Problem, Status
from algconn_ros.graph.limits import broken_limit
from algconn_ros.synthesis import api, kopt
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.search import Search
from benchmarks.families import uniform


@pytest.fixture(autouse=True)
def no_hurry(monkeypatch):
    """Leave only the repair's limit on effort, so that a busy computer changes no result."""
    monkeypatch.setattr(api, "_REPAIR", Options(method="kopt"))


def planned(n, **limits):
    search = Search(Problem(gains=uniform(n, 0), **limits), Options())
    kopt.improve(search, 1e7)
    return search.problem, search.edges


def test_any_old_network_gives_an_honest_answer():
    missed = 0
    for seed in range(100):
        problem = random_problem(seed)
        solution = api.repair(
            problem, [(1, 0), (1, 2), (0, 2), (3, 3), (2, 40), (-1, 2)][seed % 4 :]
        )
        check(problem, solution, exact=False)
        missed += solution.found != bool(optimum(problem))
    assert missed <= 2


@pytest.mark.parametrize(
    ("n", "limits"),
    [
        (12, {"links": 11}),
        (12, {"links": 18, "survivable": True}),
        (60, {"links": 90, "max_diameter": 7}),
    ],
)
def test_only_the_failed_link_is_replaced(n, limits):
    problem, edges = planned(n, **limits)
    assert api.repair(problem, edges).edges == edges
    for failed in edges[:: n // 6]:
        gains = problem.gains.copy()
        gains[failed] = gains[failed[::-1]] = 0
        repaired = api.repair(replace(problem, gains=gains), edges)
        assert set(edges) - set(repaired.edges) == {failed}
        assert len(repaired.edges) == len(edges)


@pytest.mark.parametrize(
    "change",
    [
        {"links": 25},
        {"max_degree": 3},
        {"max_diameter": 4},
        {"max_power": 110},
        {"survivable": True},
        {"fixed": ((0, 1), (2, 3))},
        {"gains": uniform(22, 0), "names": (), "links": 32},
    ],
)
def test_most_links_survive_a_change_of_limits_or_nodes(change):
    problem, edges = planned(20, links=28)
    changed = replace(problem, **change)
    repaired = api.repair(changed, edges)
    assert broken_limit(changed, repaired.edges) is None
    assert len(set(edges) & set(repaired.edges)) >= 18


def test_a_solve_can_start_from_a_network_that_no_longer_fits():
    problem, edges = planned(8, links=12)
    tree = replace(problem, links=7)
    solution = api.solve_problem(tree, start=[*edges, (3, 99)])
    assert solution.status is Status.OPTIMAL
    assert solution.edges == api.solve_problem(tree).edges
