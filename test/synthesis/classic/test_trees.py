from itertools import combinations, islice

import exhaustive
import networkx as nx
import numpy as np
import pytest

from algconn_ros.graph.problem import Problem
from algconn_ros.synthesis.classic import trees
from algconn_ros.synthesis.integer.candidates import Candidates


@pytest.mark.parametrize("kind", exhaustive.KINDS)
def test_every_tree_is_listed_once_in_order_of_weight(kind):
    gains = exhaustive.random_gains(np.random.default_rng(1), 6, kind)
    candidates = Candidates.of(Problem(gains=gains, links=5))
    listed = np.array(list(trees.by_weight(candidates, candidates.gains)))
    count = round(nx.number_of_spanning_trees(nx.Graph(gains)))
    assert len(listed) == len(np.unique(listed, axis=0)) == count
    assert np.array_equal(np.unique(listed, axis=0), np.unique(trees.all_trees(candidates), axis=0))
    assert (listed.sum(axis=1) == 5).all()
    assert (candidates.spectra(listed)[:, 0] > 1e-9).all()
    assert (np.diff(listed @ candidates.gains) < 1e-9).all()


@pytest.mark.parametrize("links", [4, 5, 7])
def test_the_greedy_network_is_the_heaviest_that_has_the_fixed_links(links):
    rng = np.random.default_rng(links)
    problem = Problem(gains=np.ones((5, 5)), links=links, fixed=((0, 3),))
    candidates, weights = Candidates.of(problem), rng.random(10) ** 4
    every = list(combinations(candidates.edges(weights > 0), links))
    allowed = exhaustive.lambda2_within_limits(problem, np.array(every)) > 0
    best = max(weights @ candidates.mask(every[row]) for row in np.flatnonzero(allowed))
    assert weights @ trees.heaviest(candidates, weights, links) == pytest.approx(best)


def test_random_trees_differ_and_span():
    candidates = Candidates.of(Problem(gains=np.ones((9, 9)), links=8))
    drawn = list(islice(trees.random_trees(candidates, np.random.default_rng(0)), 10))
    assert len(np.unique(drawn, axis=0)) == 10
    assert all(nx.is_tree(nx.Graph(candidates.edges(tree))) and tree.sum() == 8 for tree in drawn)
