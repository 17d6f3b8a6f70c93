"""First networks: a spanning tree grown from a hub, then links for the nodes that have fewest."""

import math

import numpy as np

from algconn_ros.graph.limits import within_hops
from algconn_ros.graph.spectrum import Array, Edge, Edges
from algconn_ros.synthesis.compiled import Ints, kernel
from algconn_ros.synthesis.kopt.state import Network, Rules, set_link, uniform

_LAST_RESORT = 1e9


def ranked_hubs(rules: Rules) -> list[int]:
    """Return the nodes, the likeliest centre of a good network first."""
    merit = rules.gains.mean(axis=1)
    if rules.max_diameter < len(merit) - 1:
        merit += within_hops(rules.gains, rules.max_diameter // 2).sum(axis=1)
    return np.argsort(-merit).tolist()


def usable(rules: Rules, lengths: Array, fixed: Edges) -> Array:
    """Return lengths for `grow`: infinite where there is no candidate, negative where fixed."""
    lengths = np.where(
        rules.gains > 0, np.minimum(lengths, _LAST_RESORT / 2 / len(lengths)), np.inf
    )
    for i, j in fixed:
        lengths[i, j] = lengths[j, i] = -1.0
    return lengths


def grow(lengths: Array, fixed: Edges, hub: int, pull: float, max_degree: int) -> Ints:
    """Return each node's parent in a tree of short links around `hub`, which is its own.

    With `pull` 0 that is a minimum spanning tree, with 1 a tree of shortest paths.
    """
    n = len(lengths)
    room = max_degree - np.bincount(np.array(fixed, np.int64).ravel(), minlength=n)
    parent = np.full(n, hub)
    _grow(lengths, hub, pull, room, parent, np.full(n, np.inf), np.full(n, -1.0))
    return parent


def tree_links(parent: Ints, fixed: Edges) -> list[Edge]:
    """Return the fixed links, then the tree's other links."""
    links = [(i, j) if i < j else (j, i) for i, j in enumerate(parent.tolist()) if i != j]
    return list(dict.fromkeys([*fixed, *links]))


@kernel
def _grow(
    lengths: Array, hub: int, pull: float, room: Ints, parent: Ints, key: Array, depth: Array
) -> None:
    """Prim's algorithm on pull · depth + length. Negative lengths go first, full nodes last.

    A node is in the tree once its depth is not negative.
    """
    n, newest = len(lengths), hub
    depth[hub] = 0.0
    for _ in range(n - 1):
        filled = parent[newest] if room[parent[newest]] == 0 else -1
        nearest = -1
        for node in range(n):
            if depth[node] >= 0:
                continue
            stale = parent[node] == filled
            if stale:
                key[node] = math.inf
            for other in range(0 if stale else newest, n if stale else newest + 1):
                length = lengths[node, other]
                if length >= 0:
                    length += pull * depth[other] + _LAST_RESORT * (room[other] <= 0)
                if depth[other] >= 0 and length < key[node]:
                    key[node], parent[node] = length, other
            if nearest < 0 or key[node] < key[nearest]:
                nearest = node
        newest = nearest
        length = lengths[newest, parent[newest]]
        depth[newest] = depth[parent[newest]] + abs(length)
        room[newest] -= length >= 0
        room[parent[newest]] -= length >= 0


@kernel
def fill(rules: Rules, network: Network) -> None:
    """Give each empty slot a strong link between nodes of low degree, as the limits allow."""
    degree = network.degree
    for slot in range(len(network.ends)):
        if network.ends[slot, 0] != network.ends[slot, 1]:
            continue
        a, least = 0, math.inf
        for node in rules.choosers:
            load = degree[node] + uniform(network.seed)
            if load < least and degree[node] < rules.counts[node] + 1:
                a, least = node, load
        b, most = a, 0.0
        for rank in range(rules.counts[a]):
            node = rules.choices[a, rank]
            merit = rules.gains[a, node] ** 0.5 * uniform(network.seed) / (degree[node] + 0.1) ** 3
            fits = max(degree[a], degree[node]) < rules.max_degree and not network.linked[a, node]
            if merit > most and fits and network.spent[0] + rules.costs[a, node] <= rules.budget:
                b, most = node, merit
        set_link(rules, network, slot, a, b)
