"""The one definition of "keeps the limits", independent of every method."""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array, Edges, adjacency, low_eigenvalues

TOLERANCE = 1e-9
"""Relative slack on the power limit and the budget, for rounding."""


def components(weights: Array) -> list[list[int]]:
    """Return the nodes of each connected part, the largest part first."""
    count, labels = connected_components(csr_array(weights > 0), directed=False)
    parts = [np.flatnonzero(labels == label).tolist() for label in range(count)]
    return sorted(parts, key=len, reverse=True)


def diameter(weights: Array) -> float:
    """Return the most hops between two nodes; infinite if the network is split."""
    return float(shortest_path(csr_array(weights > 0), directed=False, unweighted=True).max())


def bridges(edges: Edges) -> Edges:
    """Return the links whose loss splits the network."""
    import networkx as nx  # slow to load, and only survivable networks need it

    return tuple((min(edge), max(edge)) for edge in nx.bridges(nx.Graph(edges)))


def cost(problem: Problem, edges: Edges) -> float:
    """Return what the network's links cost, fixed ones aside."""
    if problem.costs is None:
        return 0.0
    return math.fsum(problem.costs[edge] for edge in set(edges) - set(problem.fixed))


def broken_limit(problem: Problem, edges: Edges) -> str | None:
    """Return the first limit that the network breaks, in words, or None if it keeps them all."""
    weights = adjacency(problem.gains, edges)
    if any(problem.gains[edge] == 0 for edge in edges):
        return "a link is no candidate"
    if len(edges) > problem.links:
        return f"more than {problem.links} links"
    if not set(problem.fixed) <= set(edges):
        return "a fixed link is missing"
    if len(components(weights)) > 1:
        return "not connected"
    if problem.max_degree is not None and np.count_nonzero(weights, 1).max() > problem.max_degree:
        return f"a node has more than {problem.max_degree} links"
    if problem.budget is not None and cost(problem, edges) > problem.budget * (1 + TOLERANCE):
        return f"costs more than {problem.budget:g}"
    if problem.max_diameter is not None and diameter(weights) > problem.max_diameter:
        return f"diameter above {problem.max_diameter}"
    if problem.survivable and bridges(edges):
        return "one link failure can split it"
    if problem.max_power is not None and sum(low_eigenvalues(weights)) > (
        problem.eigenvalue_budget * (1 + TOLERANCE)
    ):
        return f"power above {problem.max_power:g}"
    return None
