"""Bridges, cut nodes and the diameter of a list of links, without an n × n array."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from algconn_ros.graph.deadline import SecondsLeft
from algconn_ros.graph.link_list import Indices, LinkList


@dataclass(frozen=True)
class Cuts:
    """For each link and each node, how many nodes its loss parts from the largest piece."""

    by_link: Indices
    by_node: Indices


def cuts(network: LinkList) -> Cuts:
    """Return what each single loss cuts off, in linear time, by Tarjan and Vishkin's method.

    In a spanning tree whose nodes are numbered depth first, each subtree is a range of numbers.
    Whether any link leaves that range says if the subtree hangs on one link, or on one node.
    """
    n, i, j = network.n, network.i, network.j
    _, part = network.parts()
    whole = np.bincount(part)[part]
    # One more node, n, is the root of a tree that spans all the parts.
    tops = np.unique(part, return_index=True)[1]
    order, parent = breadth_first_order(
        _graph(n + 1, np.append(i, tops), np.append(j, np.full(len(tops), n))), n, directed=False
    )
    size, first = _subtrees(order, parent)
    in_tree = (parent[i] == j) | (parent[j] == i)
    a, b = i[~in_tree], j[~in_tree]
    low, high = first.copy(), first.copy()
    for near, far in ((a, b), (b, a)):
        np.minimum.at(low, near, first[far])
        np.maximum.at(high, near, first[far])
    low, high = _gathered(order, parent, low, high)

    def escapes(nodes: Indices, top: Indices) -> np.ndarray:
        return (low[nodes] < first[top]) | (high[nodes] >= first[top] + size[top])

    child = np.where(parent[i] == j, i, j)
    smaller = np.minimum(size[child], whole[child] - size[child])
    by_link = np.where(in_tree & ~escapes(child, child), smaller, 0)

    # A node stands for the link to its parent. Links on one cycle belong to one block.
    nodes = np.flatnonzero(parent[:n] != n)
    joined = nodes[escapes(nodes, parent[nodes])]
    cycles = _graph(n, np.append(a, joined), np.append(b, parent[joined]))
    block = connected_components(cycles, directed=False)[1]
    hanging = nodes[block[nodes] != block[parent[nodes]]]
    pieces = np.bincount(block[hanging], size[hanging], n).astype(np.intp)
    largest = whole - 1 - np.bincount(parent[hanging], size[hanging], n).astype(np.intp)
    np.maximum.at(largest, parent[hanging], pieces[block[hanging]])
    return Cuts(by_link, whole - 1 - largest)


def _graph(n: int, a: Indices, b: Indices) -> coo_array:
    return coo_array((np.ones(len(a)), (a.astype(np.int32), b.astype(np.int32))), shape=(n, n))


def _subtrees(order: Indices, parent: Indices) -> tuple[Indices, Indices]:
    """Return the size of each node's subtree, and the node's number in depth-first order."""
    nodes, above = order[1:].tolist(), parent.tolist()
    size, first, used = [1] * len(above), [0] * len(above), [1] * len(above)
    for node in reversed(nodes):
        size[above[node]] += size[node]
    for node in nodes:
        first[node] = first[above[node]] + used[above[node]]
        used[above[node]] += size[node]
    return np.array(size), np.array(first)


def _gathered(
    order: Indices, parent: Indices, low: Indices, high: Indices
) -> tuple[Indices, Indices]:
    """Return the least of `low` and the greatest of `high` in each subtree."""
    above, least, most = parent.tolist(), low.tolist(), high.tolist()
    for node in order[:0:-1].tolist():
        up = above[node]
        least[up], most[up] = min(least[up], least[node]), max(most[up], most[node])
    return np.array(least), np.array(most)


def hop_diameter(network: LinkList, seconds_left: SecondsLeft) -> tuple[int, bool]:
    """Return the most hops found between two nodes of a connected network, and if none are more.

    A search from one node bounds every other's distance to its farthest node. Searches start in
    turn from the likeliest ends and the likeliest centre, until no node could be an end.
    """
    n = network.n
    if 2 * len(network) == n * (n - 1):
        return min(n - 1, 1), True
    hops = network.sparse(np.ones(len(network)))
    at_least, at_most = np.zeros(n), np.full(n, np.inf)
    node, searches = int(network.degrees().argmax()), 0
    while True:
        reach = dijkstra(hops, indices=node)
        at_least = np.maximum(at_least, np.maximum(reach, reach.max() - reach))
        at_most = np.minimum(at_most, reach.max() + reach)
        found, searches = int(at_least.max()), searches + 1
        certain = bool(at_most.max() <= found) or (len(network) < n and searches == 2)
        if certain or (seconds_left() == 0 and (len(network) >= n or searches > 1)):
            return found, certain
        unsearched = np.where(at_least < at_most, at_least, np.inf)
        node = int(at_most.argmax() if searches % 2 else unsearched.argmin())
