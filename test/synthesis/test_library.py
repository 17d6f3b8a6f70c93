"""What a user of networkx or SciPy reaches for."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import algconn_ros
from algconn_ros import InputError, Problem, analyze, read_gains, repair, solve
from benchmarks.families import uniform


def roads():
    graph = nx.Graph()
    graph.add_edges_from(["ab", "bc", "cd"], gain=2, lanes=1, fixed=True)
    graph.add_edge("a", "d", gain=2, lanes=0.01, cost=9)
    graph.add_edge("a", "c", gain=1, lanes=5, cost=1)
    return graph


def new_links(solution):
    return {a + b for a, b in solution.links} - {"ab", "bc", "cd"}


def test_the_public_names_are_listed():
    assert {"analyze", "read_gains", "repair", "solve"} <= set(dir(algconn_ros))
    assert all(hasattr(algconn_ros, name) for name in algconn_ros.__all__)


def test_attributes_are_read_as_in_a_file():
    assert new_links(solve(roads(), add=1)) == {"ad"}
    assert new_links(solve(roads(), add=1, budget=5)) == {"ac"}
    assert new_links(solve(roads(), add=1, weight="lanes")) == {"ac"}
    assert solve(roads(), add=1, weight=None).lambda2 == pytest.approx(2)


def test_a_stray_cost_matters_only_with_a_budget():
    graph = roads()
    graph.edges["a", "c"]["cost"] = "a lot"
    assert solve(graph, add=1).found
    with pytest.raises(InputError, match="a - c needs a number as its cost"):
        solve(graph, add=1, budget=3)


def test_unit_gains_are_never_silent():
    with pytest.warns(UserWarning, match="weight= chooses one of the attributes 'km'"):
        solve(nx.Graph([(0, 1, {"km": 3})]))
    with pytest.warns(UserWarning, match="1 of 2 links have no weight"):
        solve(nx.Graph([(0, 1, {"weight": 3}), (1, 2)]))


def test_the_result_as_a_graph():
    solution = solve(roads(), add=1)
    graph = solution.to_networkx()
    assert nx.laplacian_spectrum(graph)[1] == pytest.approx(graph.graph["lambda2"])
    assert analyze(graph).lambda2 == pytest.approx(solution.lambda2)
    assert list(solve(roads(), links=1).to_networkx()) == list("abcd")


def test_every_form_of_one_problem_gives_one_answer():
    gains, costs = uniform(7, 0), uniform(7, 1)
    wanted = solve(gains, links=8, costs=costs, budget=300, fixed=[(1, 0)])
    triples = list(nx.Graph(gains).edges(data="weight"))
    for form in (sparse.coo_matrix(gains), sparse.csr_array(gains), nx.Graph(gains), triples):
        found = solve(form, add=7, costs=sparse.csr_array(costs), budget=300, fixed=[(1, 0)])
        assert found.edges == wanted.edges
    assert np.array_equal(Problem(gains=sparse.csr_array(gains), links=6).gains, gains)


def test_a_table_keeps_its_names_costs_and_fixed_links():
    solution = solve(read_gains("shipped:air_routes"), add=4, budget=20)
    assert solution.lambda2 == pytest.approx(15.3299, abs=1e-4)
    assert ("Midvale", "Farpoint") in solution.links


def test_repair_by_name():
    graph = nx.cycle_graph("abcde")
    graph.remove_edge("b", "c")
    old = ["ab", "bc", "cd", "de", "ez"]
    assert {a + b for a, b in repair(graph, old, max_degree=2).links} == {"ab", "cd", "de", "ae"}
