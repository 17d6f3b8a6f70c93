import threading

import networkx as nx
import numpy as np
import pytest
from exhaustive import check, optimum, random_problem

from algconn_ros import Problem, solve
from algconn_ros.graph.limits import broken_limit, broken_structure
from algconn_ros.graph.spectrum import adjacency, canonical, laplacian, low_eigenvalues
from algconn_ros.synthesis import kopt
from algconn_ros.synthesis.api import solve_problem
from algconn_ros.synthesis.engines import counting
from algconn_ros.synthesis.kopt import barrier, inertia, moves, starts, threads
from algconn_ros.synthesis.kopt.race import race
from algconn_ros.synthesis.kopt.state import Stretch, links_in
from algconn_ros.synthesis.kopt.structure import violation
from algconn_ros.synthesis.kopt.walker import Walker
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.search import Search
from benchmarks.families import distance, uniform


def started(problem):
    walker = Walker(Search(problem, Options()), 0)
    assert walker.restart(0, 1e7)
    return walker


def weights_of(walker):
    return adjacency(walker.rules.gains, links_in(walker.network.ends))


def test_it_is_honest_and_nearly_always_optimal_under_every_mix_of_limits():
    missed = 0
    for seed in range(60):
        problem = random_problem(seed)
        solution = solve_problem(problem, Options(method="kopt"))
        check(problem, solution, exact=False)
        missed += solution.lambda2 < (optimum(problem) or [0])[0] * (1 - 2e-4)
    assert missed <= 2


@pytest.mark.parametrize("gains", [uniform(40, 0), distance(40, 0, reach=0.5)])
@pytest.mark.parametrize(
    "limits",
    [
        {"links": 39, "max_diameter": 7, "max_degree": 5},
        {"links": 40, "survivable": True},
        {"links": 55, "max_diameter": 5, "max_power": 4, "survivable": True},
        {"links": 60, "max_degree": 3, "survivable": True},
        {"links": 60, "costs": uniform(40, 1), "budget": 900},
    ],
)
def test_it_finds_its_own_start_under_tight_limits(gains, limits):
    search = Search(Problem(gains=gains, **limits), Options(), None, lambda _: search.cancel.set())
    kopt.improve(search, 2e9)
    assert search.edges is not None
    assert broken_limit(search.problem, search.edges) is None


def test_the_same_seed_gives_the_same_network():
    first, second = (solve(uniform(10, 0), links=14, method="kopt", seed=7) for _ in range(2))
    assert first.edges == second.edges


def test_the_violation_is_zero_just_if_the_limits_hold():
    seen = set()
    wide = Problem(gains=uniform(70, 0), links=110, max_diameter=7)
    for problem in [wide, *(random_problem(seed, nodes=(7, 9)) for seed in range(40))]:
        walker = Walker(Search(problem, Options()), 0)
        walker.put(list(problem.fixed))
        starts.fill(walker.rules, walker.network)
        for _ in range(40):
            moves.propose(walker.rules, walker.network, walker.locked, -1)
            links = links_in(walker.network.ends)
            sound = broken_structure(problem, canonical(links)) is None
            assert (violation(walker.rules, walker.network)[0] == 0) == sound
            assert len(canonical(links)) == len(links) == walker.network.degree.sum() // 2
            seen.add(sound)
    assert seen == {True, False}


@pytest.mark.parametrize("links", [11, 20])
def test_counting_gives_the_eigenvalues_after_a_move(links):
    walker = started(Problem(gains=uniform(12, 0), links=links))
    rules, network, spectrum = walker.rules, walker.network, walker.spectrum
    if links > 11:
        inertia.rebase(rules.gains, network.ends, spectrum.base, spectrum.values, spectrum.vectors)
    for _ in range(60):
        steps = moves.propose(rules, network, 0, -1)
        expected, rank = (
            low_eigenvalues(weights_of(walker)),
            inertia.prepare(rules, network, spectrum),
        )
        if expected[0] > 0:
            found = [inertia.eigenvalue(network, spectrum, rank, k, 1e-5, 1e-11) for k in (2, 3)]
            assert found == pytest.approx(expected, rel=1e-7)
        else:
            assert rank == -1 or inertia.count_below(network, spectrum, rank, 1e-5) > 1
        moves.undo(rules, network, steps)


def test_the_barrier_is_priced_and_updated_as_a_new_decomposition_would():
    def resolvents(weights):
        return barrier.resolvents(*np.linalg.eigh(laplacian(weights)), 20.0)

    weights = uniform(8, 0)
    powers, trace = resolvents(weights)
    links, changes = np.array([[0, 1], [2, 5], [1, 5], [3, 4]]), np.array([30.0, 9.0, -1.0, -0.5])
    price = barrier.price(powers, links, changes, 4, np.zeros((2, 4, 4)))
    for (a, b), change in zip(links, changes, strict=True):
        barrier.update(powers, a, b, change, np.zeros((3, 8)))
        weights[a, b] = weights[b, a] = weights[a, b] + change
    assert powers == pytest.approx(resolvents(weights)[0])
    assert trace + price == pytest.approx(resolvents(weights)[1])


def test_the_race_between_hubs_comes_near_the_best_tree():
    gains = uniform(30, 0)
    walker = started(Problem(gains=gains, links=29))
    assert race(walker, 5e7)
    assert low_eigenvalues(weights_of(walker))[0] * walker.unit > 0.93 * solve(gains).lambda2


def test_growing_gives_the_minimum_spanning_and_shortest_path_trees():
    lengths = uniform(15, 2)
    graph = nx.from_numpy_array(lengths)
    spanning, paths = (
        starts.tree_links(starts.grow(lengths, (), 3, p, 15), ()) for p in (0.0, 1.0)
    )
    assert canonical(spanning) == canonical(nx.minimum_spanning_tree(graph).edges)
    last_steps = [path[-2:] for path in nx.shortest_path(graph, 3, weight="weight").values()]
    assert canonical(paths) == canonical(step for step in last_steps if len(step) == 2)


def test_augmenting_a_long_chain_matches_the_proven_optimum():
    chain = [(node, node + 1) for node in range(59)]
    shortcuts = np.random.default_rng(0).permutation(np.argwhere(np.tri(60, k=-2)))[:25]
    gains = adjacency(uniform(60, 0) + 50, [*chain, *shortcuts])
    problem = Problem(gains=gains, fixed=chain, links=63)
    local, exact = Search(problem, Options()), Search(problem, Options())
    kopt.improve(local, 1e8)
    counting.prove(exact)
    assert exact.proven
    assert local.lambda2 == pytest.approx(exact.lambda2, rel=1e-3)


def test_swaps_alone_keep_the_resolvents_and_lower_the_trace():
    problem = Problem(gains=uniform(16, 0), links=24, max_degree=5, fixed=((0, 1),))
    walker = Walker(Search(problem, Options()), 0)
    assert walker.restart(0, 1e6)

    def spectrum():
        edges = canonical(links_in(walker.network.ends))
        assert broken_limit(problem, edges) is None
        return np.linalg.eigh(laplacian(adjacency(walker.rules.gains, edges)))

    level = spectrum()[0][1] / 2
    powers, before = barrier.resolvents(*spectrum(), level)
    state = barrier.barrier_of(powers, walker.rules.choosers, 16, 24)
    barrier.exchange(walker.rules, walker.network, state, Stretch(1e6, 1e-3 * before, 1))
    wanted, after = barrier.resolvents(*spectrum(), level)
    assert powers == pytest.approx(wanted, abs=1e-6) and after < before


def test_a_second_thread_is_repeatable_and_never_worse(monkeypatch):
    monkeypatch.setattr(kopt.tuning, "patience", lambda n: 2e7)
    monkeypatch.setattr(threads.os, "sched_getaffinity", lambda _: {0, 1})
    alone, both, again = (
        solve(uniform(20, 0), links=30, method="kopt", threads=count) for count in (1, 2, 2)
    )
    assert both.edges == again.edges and both.lambda2 >= alone.lambda2


def test_the_options_that_fly_start_no_thread(monkeypatch):
    def stop_in_the_long_search(search, effort, patience, rounds=kopt._rounds):
        if effort == np.inf:  # the one that other threads would share
            cancel.set()
        rounds(search, effort, patience)

    monkeypatch.setattr(kopt, "alongside", None)
    problem = Problem(gains=uniform(25, 0), links=38)
    cancel = threading.Event()
    monkeypatch.setattr(kopt, "_rounds", stop_in_the_long_search)
    assert solve_problem(problem, Options(time_limit=1e6), cancel=cancel).found
    assert cancel.is_set()
