"""Repair on a list of links: the old links count as fixed, and only the gaps are filled."""

from dataclasses import replace

import numpy as np

from algconn_ros.graph.link_list import Mask
from algconn_ros.graph.problem import SparseProblem
from algconn_ros.graph.spectrum import Edges
from algconn_ros.synthesis.sparse import driver
from algconn_ros.synthesis.sparse.bound import cheap_bound
from algconn_ros.synthesis.sparse.search import SparseSearch


def restore(search: SparseSearch, former: Edges) -> None:
    """Offer a network that holds all the `former` links that there is room for, if one is found."""
    problem = search.problem
    search.bound = cheap_bound(problem)
    graph = replace(problem.graph, fixed=_kept(problem, problem.graph.mask(former)))
    budget = problem.budget
    if budget is not None:
        budget -= problem.graph.subset(graph.fixed).new_cost()
        if budget < 0:
            return
    narrow = SparseSearch(replace(problem, graph=graph, budget=budget), search.options)
    driver.run(narrow, fill_only=True)
    if narrow.chosen is not None:
        search.adopt(narrow)


def _kept(problem: SparseProblem, old: Mask) -> Mask:
    """Return the fixed and the old links, less the weakest if the parts could not be joined."""
    graph = problem.graph
    places = np.flatnonzero(old | graph.fixed)
    network = graph.subset(places)
    excess = len(places) + network.parts()[0] - 1 - problem.links
    kept = old | graph.fixed
    if excess > 0:
        needed = network.spanning_forest(np.where(network.fixed, 1e-300, 1 / network.gains))
        loose = places[~(needed | network.fixed)]
        kept[loose[np.argsort(graph.gains[loose])[:excess]]] = False
    return kept
