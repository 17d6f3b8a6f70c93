"""The engines run here without a warm start or cheap bound, which would hide their faults."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from exhaustive import KINDS, check, random_problem

from algconn_ros import InputError, Problem, Status, solve
from algconn_ros.graph.spectrum import adjacency, laplacian, low_eigenvalues
from algconn_ros.synthesis.engines import counting, partial, partition, subset
from algconn_ros.synthesis.engines.branches import Lister
from algconn_ros.synthesis.engines.branching import leaders
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.screening import plain_obstacle
from algconn_ros.synthesis.search import Search
from benchmarks.families import distance, uniform

TREES = {"extra_links": (0, 0), "limits": ("max_diameter", "max_degree", "fixed")}
TREE_METHODS = ["subset-recursion", "branch-partition"]


def unaided(engine, problem, gap=1e-4):
    search = Search(problem, Options(gap=gap))
    search.tighten(problem.n * problem.gains.max())
    engine.prove(search)
    return search.solution()


def problems(seeds, **shape):
    drawn = (random_problem(seed, **shape) for seed in seeds)
    return [problem for problem in drawn if not plain_obstacle(problem)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("engine", [subset, partition, counting])
def test_trees_agree_with_exhaustive_search(engine, kind):
    small = problems(range(30), nodes=(3, 6), kinds=[kind], **TREES)
    for index, problem in enumerate(small + problems([30], nodes=(7, 7), kinds=[kind], **TREES)):
        gap = 1e-4 if index % 2 else 1e-9
        check(problem, unaided(engine, problem, gap), exact=True, gap=gap)


@pytest.mark.parametrize("kind", KINDS)
def test_counting_agrees_with_exhaustive_search_under_every_mix_of_limits(kind):
    for index, problem in enumerate(problems(range(70), nodes=(3, 6), kinds=[kind])):
        gap = 1e-4 if index % 2 else 1e-9
        check(problem, unaided(counting, problem, gap), exact=True, gap=gap)


def test_engines_agree_with_each_other_past_exhaustive_search():
    kinds = ["uniform", "ties", "sparse"]
    for problem in problems(range(14), nodes=(8, 10), kinds=kinds, **TREES):
        engines = [subset, partition] + [counting] * (problem.n < 10)
        solutions = [unaided(engine, problem) for engine in engines]
        assert solutions[0].status in (Status.OPTIMAL, Status.INFEASIBLE)
        for one, other in itertools.permutations(solutions, 2):
            assert one.lambda2 <= other.upper_bound
        for solution in solutions[1:]:
            assert solution.status == solutions[0].status or "too many branches" in solution.reason


def test_counting_skips_only_mirror_images_among_interchangeable_nodes():
    for index, problem in enumerate(problems(range(60), nodes=(4, 6), kinds=["ties"])):
        group = np.random.default_rng(index).integers(1 + index % 3, size=problem.n)
        gains = (uniform(3, index) + 30)[np.ix_(group, group)]
        scale = gains.mean() / problem.gains.mean()
        twins = replace(problem, gains=gains, max_power=(problem.max_power or 0) * scale or None)
        if not plain_obstacle(twins):
            check(twins, unaided(counting, twins), exact=True)
    assert solve(np.ones((9, 9)), links=11).status is Status.OPTIMAL


def test_counting_loses_nothing_between_tasks_and_threads():
    problem = Problem(gains=uniform(11, 3), links=10)
    assert unaided(counting, problem, 0).edges == unaided(subset, problem, 0).edges
    ring = replace(problem, gains=uniform(9, 3), names=(), links=9, survivable=True)
    orders = np.array([(8, *order) for order in itertools.permutations(range(8))])
    weights = np.zeros((len(orders), 9, 9))
    rows, ahead = np.arange(len(orders))[:, None], np.roll(orders, 1, axis=1)
    weights[rows, orders, ahead] = weights[rows, ahead, orders] = ring.gains[orders, ahead]
    best = np.linalg.eigvalsh(weights.sum(axis=2)[..., None] * np.eye(9) - weights)[:, 1].max()
    assert unaided(counting, ring, 0).lambda2 == pytest.approx(best)


@pytest.mark.parametrize("decades", [14, 60])
def test_proofs_hold_where_plain_eigenvalues_do_not(decades):
    trees = list(itertools.combinations(itertools.combinations(range(5), 2), 4))
    for seed in range(3):
        gains = np.triu(10 ** np.random.default_rng(seed).uniform(-decades, 0, (5, 5)), 1)
        spectra = [low_eigenvalues(adjacency(gains, tree)) for tree in trees]
        spectra = sorted(pair for pair in spectra if pair[0] > 0)
        problem = Problem(gains=gains + gains.T, links=4)
        limited = replace(problem, max_power=sum(spectra[60]))
        within = max(pair[0] for pair in spectra if sum(pair) <= limited.max_power)
        cases = [(engine, problem, spectra[-1][0]) for engine in (subset, partition, counting)]
        for engine, case, best in [*cases, (counting, limited, within)]:
            solution = unaided(engine, case)
            assert solution.status is Status.OPTIMAL
            assert solution.upper_bound >= best * (1 - 1e-9)


def test_rank_one_updates_keep_the_resolvent_and_the_count():
    problem = Problem(gains=uniform(7, 0), links=12)
    links = partial.links_of(problem)
    stack = partial.empty_stack(7, links)
    partial.clear(links, stack, 40.0)
    order = np.random.default_rng(0).permutation(21)[:12]
    for depth, link in enumerate(order):
        partial.add(links, stack, depth, depth + 1, link)
        matrix = laplacian(adjacency(problem.gains, links.ends[order[: depth + 1]])) / 40
        assert stack.resolvents[depth + 1, 0] == pytest.approx(np.linalg.inv(matrix - np.eye(7)))
        assert stack.below[depth + 1, 0] == (np.linalg.eigvalsh(matrix)[1:] < 1).sum()


def test_rounding_drops_no_link_that_makes_up_the_shortfall():
    rng = np.random.default_rng(0)
    for _ in range(2000):
        worth, shortfall, most = (
            np.sort(rng.random(6))[::-1].copy(),
            rng.random(),
            rng.integers(1, 4),
        )
        able = sum(worth[place : place + most].sum() >= shortfall for place in range(6))
        assert leaders(worth, 6, shortfall, most) == able


def test_a_branch_is_stiff_just_if_it_vibrates_above_the_level():
    gains = uniform(10, 1)
    branches = Lister(Problem(gains=gains, links=9)).at(22.0, 0)
    assert set(branches.give > 0) == {True, False}
    for row, nodes in enumerate(branches.nodes):
        clamped = laplacian(adjacency(gains, branches.links([row])))
        lowest = np.linalg.eigvalsh(clamped[np.ix_(nodes[nodes >= 0], nodes[nodes >= 0])])[0]
        assert (lowest > 22) == (branches.give[row] > 0)


@pytest.mark.parametrize("method", TREE_METHODS)
@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"links": 7}, "more than n − 1"),
        ({"max_power": 30}, "power limit"),
        ({"costs": np.ones((6, 6)), "budget": 9}, "budget"),
    ],
)
def test_tree_engines_decline_what_they_cannot_honour(method, limit, words):
    with pytest.raises(InputError, match=f"{method} cannot handle.*{words}"):
        solve(uniform(6, 0), method=method, **limit)


@pytest.mark.parametrize(
    ("method", "n", "words"),
    [
        ("subset-recursion", 26, "MB"),
        ("branch-partition", 45, "too many branches"),
        ("eigenvalue-counting", 63, "at most 62 nodes"),
    ],
)
@pytest.mark.usefixtures("counted")
def test_past_its_size_an_engine_says_so_and_keeps_the_network(method, n, words):
    solution = solve(distance(n, 0), method=method, time_limit=1.5)
    assert solution.status is Status.FEASIBLE
    assert words in solution.reason
