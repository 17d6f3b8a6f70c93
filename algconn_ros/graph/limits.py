"""The one definition of "keeps the limits", independent of every method."""

import math
from collections import Counter, defaultdict
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from algconn_ros.graph.link_list import Mask
from algconn_ros.graph.problem import Problem, SparseProblem
from algconn_ros.graph.spectrum import Array, Edges, adjacency, canonical, low_eigenvalues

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


def within_hops(weights: Array, hops: int) -> NDArray[np.bool_]:
    """Return which pairs of nodes are at most `hops` apart."""
    reach = np.eye(len(weights), dtype=np.float32)
    stride = reach + (weights > 0)
    while hops and not stride.all():
        if hops % 2:
            reach = np.minimum(reach @ stride, 1)
        if hops := hops // 2:
            stride = np.minimum(stride @ stride, 1)
    return (stride if hops else reach) > 0


def bridges(edges: Edges) -> Edges:
    """Return the links whose loss splits the network."""
    parent = _spanning_forest(edges)
    rank = {node: place for place, node in enumerate(parent)}
    on_cycle = set()
    for i, j in edges:
        if parent[i] != j and parent[j] != i:
            while i != j:
                i, j = (i, j) if rank[i] > rank[j] else (j, i)
                on_cycle.add(i)
                i = parent[i]
    return canonical((i, j) for i, j in parent.items() if i != j and i not in on_cycle)


def _spanning_forest(edges: Edges) -> dict[int, int]:
    """Return each linked node's parent in breadth-first order. A root is its own parent."""
    neighbours = defaultdict(list)
    for i, j in edges:
        neighbours[i].append(j)
        neighbours[j].append(i)
    parent: dict[int, int] = {}
    for root in neighbours:
        if root not in parent:
            parent[root] = root
            queue = [root]
            for node in queue:
                for other in neighbours[node]:
                    if other not in parent:
                        parent[other] = node
                        queue.append(other)
    return parent


def cost(problem: Problem, edges: Edges) -> float:
    """Return what the network's links cost, fixed ones aside."""
    if problem.costs is None:
        return 0.0
    return math.fsum(problem.costs[edge] for edge in set(edges) - set(problem.fixed))


def broken_limit(problem: Problem, edges: Edges) -> str | None:
    """Return the first limit that the network breaks, in words, or None if it keeps them all."""
    broken = broken_structure(problem, edges)
    if broken or problem.max_power is None:
        return broken
    if keeps_power(problem, *low_eigenvalues(adjacency(problem.gains, edges))):
        return None
    return f"power above {problem.max_power:g}"


def keeps_power(problem: Problem, lambda2: float, lambda3: float) -> bool:
    """Return whether a network with these eigenvalues keeps the power limit."""
    return lambda2 + lambda3 <= problem.eigenvalue_budget * (1 + TOLERANCE)


def broken_structure(problem: Problem, edges: Edges) -> str | None:
    """Like `broken_limit`, for all limits but power, which alone needs eigenvalues."""
    if any(problem.gains[edge] == 0 for edge in edges):
        return "a link is no candidate"
    if len(edges) > problem.links:
        return f"more than {problem.links} links"
    if not set(problem.fixed) <= set(edges):
        return "a fixed link is missing"
    if sum(i != j for i, j in _spanning_forest(edges).items()) < problem.n - 1:
        return "not connected"
    most = problem.max_degree
    if most is not None and any(count > most for count in Counter(chain(*edges)).values()):
        return f"a node has more than {most} links"
    if problem.budget is not None and cost(problem, edges) > problem.budget * (1 + TOLERANCE):
        return f"costs more than {problem.budget:g}"
    hops = problem.max_diameter
    if hops is not None and not within_hops(adjacency(problem.gains, edges), hops).all():
        return f"diameter above {hops}"
    if problem.survivable and bridges(edges):
        return "one link failure can split it"
    return None


def broken_sparse_limit(problem: SparseProblem, chosen: Mask) -> str | None:
    """Like `broken_limit`, for the chosen links of a list, under the limits that lists take."""
    network = problem.graph.subset(chosen)
    if len(network) > problem.links:
        return f"more than {problem.links} links"
    if (problem.graph.fixed & ~chosen).any():
        return "a fixed link is missing"
    if network.parts()[0] > 1:
        return "not connected"
    if problem.max_degree is not None and network.degrees().max() > problem.max_degree:
        return f"a node has more than {problem.max_degree} links"
    if problem.budget is not None and network.new_cost() > problem.budget * (1 + TOLERANCE):
        return f"costs more than {problem.budget:g}"
    return None
