"""Edge lists, data frames, and attributes that may mean something else."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from algconn_ros import InputError, analyze, repair, solve

pytestmark = pytest.mark.filterwarnings("error")

LINKS = [("a", "b", 4), ("b", "c", 3), ("a", "c", 2), ("c", "d", 5), ("b", "d", 1)]
GRAPH = nx.Graph((a, b, {"weight": gain}) for a, b, gain in LINKS)
TABLE = nx.to_pandas_edgelist(GRAPH)
SQUARE = nx.to_pandas_adjacency(GRAPH)
FORMS = {
    "tuples": lambda: LINKS,
    "lists": lambda: [list(link) for link in LINKS],
    "set": lambda: set(LINKS),
    "edges": lambda: GRAPH.edges,
    "edges with data": lambda: GRAPH.edges(data=True),
    "edges with weights": lambda: GRAPH.edges(data="weight"),
    "dict": lambda: nx.get_edge_attributes(GRAPH, "weight"),
    "dict of dicts": lambda: nx.to_dict_of_dicts(GRAPH),
    "frame of links": lambda: TABLE,
    "without a header": lambda: pd.DataFrame(LINKS),
    "its rows": lambda: TABLE.itertuples(index=False),
    "series": lambda: TABLE.set_index(["source", "target"])["weight"],
    "labelled matrix": lambda: SQUARE,
    "in another order": lambda: SQUARE[list("dbca")],
    "with empty cells": lambda: SQUARE.replace(0, np.nan),
    "with a header only": lambda: SQUARE.reset_index(drop=True),
}


def pairs(solution):
    return {"".join(sorted(link)) for link in solution.links}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_graphs_answer_in_its_names(form):
    assert pairs(solve(FORMS[form](), fixed=["bd"])) == pairs(solve(GRAPH, fixed=["bd"]))
    assert analyze(FORMS[form]()).lambda2 == pytest.approx(nx.laplacian_spectrum(GRAPH)[1])


def test_three_links_are_not_a_matrix():
    links = [(0, 1, 2), (1, 2, 3), (2, 3, 4)]
    with pytest.warns(UserWarning, match="read as links; pass numpy.array"):
        assert analyze(links).lambda2 == pytest.approx(1.61, abs=0.005)
    with pytest.warns(UserWarning, match="read as a matrix; pass tuples"):
        assert len(analyze([list(link) for link in links]).names) == 3
    assert solve([(0, 1, 5), (1, 2, 3), (2, 3, 4)]).links == [(0, 1), (1, 2), (2, 3)]
    assert solve(nx.to_pandas_edgelist(nx.path_graph(3))).links == [(0, 1), (1, 2)]
    for matrix in (np.array(links), [(0, 2, 2), (2, 0, 1), (2, 1, 0)], [(True,) * 3] * 3):
        assert len(analyze(matrix).names) == 3


def test_links_without_gains_and_rows_of_an_array():
    assert analyze(list(nx.cycle_graph(4).edges)).lambda2 == pytest.approx(2)
    rows = np.array([(a, b, 0.5) for a, b in nx.cycle_graph(4).edges])
    assert analyze(rows).lambda2 == pytest.approx(1)


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        ([(0, 2, 2), (2, 0, 1), (2, 9, 0)], "symmetric"),
        ([[0, 2, 2], [2, 0, 1]], "square matrix"),
        (TABLE.rename(columns={"source": "x"}), "columns source and target"),
        (TABLE.replace("a", None), "lacks a node"),
        ({"a": 3}, "pairs of nodes"),
    ],
)
def test_a_faulty_form_names_its_cause(gains, words):
    with pytest.raises(InputError, match=words):
        solve(gains)


def test_a_labelled_matrix_still_takes_row_numbers_and_aligns_its_costs():
    assert "bd" in pairs(solve(SQUARE, fixed=[(1, 3)]))
    assert pairs(repair(SQUARE, [(0, 2), (1, 3), (2, 3)])) == {"ac", "bd", "cd"}
    costs = 0 * SQUARE
    costs.loc["b", "c"] = costs.loc["c", "b"] = 9
    assert "bc" not in pairs(solve(SQUARE, costs=costs.loc[list("dacb"), list("cdab")], budget=1))


def marked(**attributes):
    graph = nx.cycle_graph("abcd")
    for name, value in attributes.items():
        nx.set_edge_attributes(graph, value, name)
    return graph


@pytest.mark.parametrize(
    "attributes",
    [
        {"quality": "good"},
        {"rssi": -60},
        {"snr_db": 9},
        {"existing": 1990},
        {"capacity": 3, "value": 4},
    ],
    ids=str,
)
def test_an_attribute_that_means_something_else_is_passed_over(attributes):
    with pytest.warns(
        UserWarning, match=f"{next(iter(attributes))}.*=|=.*{next(iter(attributes))}"
    ):
        found = solve(marked(**attributes))
    assert found.lambda2 == pytest.approx(solve(marked()).lambda2)
    assert solve(marked(**attributes), weight=None, fixed_attribute=None).found


@pytest.mark.parametrize("name", ["capacity", "value"])
def test_a_synonym_for_the_gain_is_taken_with_a_warning(name):
    graph = marked(**{name: 3})
    with pytest.warns(UserWarning, match=f"weight='{name}' confirms"):
        assert analyze(graph).lambda2 == pytest.approx(6)
    assert analyze(graph, weight=name).lambda2 == pytest.approx(6)
    assert analyze(marked(**{name: 3}, gain=2)).lambda2 == pytest.approx(4)


def test_a_synonym_for_fixed_is_taken_with_a_warning():
    graph = marked(required=True)
    with pytest.warns(UserWarning, match="fixed_attribute='required' confirms"):
        assert not solve(graph).found
    assert not solve(graph, fixed_attribute="required").found
    assert solve(graph, fixed_attribute=None).found and analyze(graph).connected


def test_an_exact_name_beats_a_synonym():
    graph = marked(price=9, cost=1, required=True, fixed=False)
    with warnings.catch_warnings(record=True, action="always") as heard:
        assert solve(graph, budget=3).found
    assert [str(w.message).split()[-1] for w in heard] == ["fixed_attribute=", "cost_attribute="]
    assert not solve(graph, budget=3, fixed_attribute="fixed", cost_attribute="price").found
