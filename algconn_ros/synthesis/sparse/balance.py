"""Spreads the load of a large tree over its branches, by hanging subtrees elsewhere.

Shortest paths merge into a few trunks, and the busiest trunk sets λ2. If every node sends a unit of
current to the root, the power Σ load² / gain is a close stand-in for n / λ2, and a move changes it
only along two paths to the root.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from algconn_ros.graph._clock import charge
from algconn_ros.graph.deadline import SecondsLeft
from algconn_ros.graph.link_list import Mask
from algconn_ros.graph.problem import SparseProblem
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.compiled import SLICE, Ints, kernel

_SETTLED = 1e-3
"""The balancing ends with a sweep that saves less than this share of the power."""


class _Links(NamedTuple):
    ends: Ints
    resistances: Array
    costs: Array
    fixed: Mask


class _Tree(NamedTuple):
    """For each node. The root is its own parent."""

    parent: Ints
    uplink: Ints
    """The link to the parent."""
    load: Ints
    """How many nodes send their current over that link."""
    room: Ints
    """How many more links the node may have."""
    money: Array
    """One number: what may still be spent."""


def balanced(
    problem: SparseProblem,
    chosen: Mask,
    root: int,
    random: np.random.Generator,
    seconds_left: SecondsLeft,
) -> Mask:
    """Return the connected network `chosen` with its load spread, as far as time allows."""
    graph, network = problem.graph, problem.graph.subset(chosen)
    order, parent = breadth_first_order(network.triangle(network.gains), root, directed=False)
    parent[root] = root
    load, above = [1] * graph.n, parent.tolist()
    for node in order[:0:-1].tolist():
        load[above[node]] += load[node]
    money = math.inf if problem.budget is None else problem.budget - network.new_cost()
    if problem.links > len(network) and problem.budget is not None:
        money = min(money, 0.0)  # what is left goes further on links that close cycles
    tree = _Tree(
        parent=parent.astype(np.int64),
        uplink=graph.find(np.arange(graph.n), parent),
        load=np.array(load),
        room=(problem.max_degree or graph.n) - network.degrees(),
        money=np.array([float(money)]),
    )
    costs = np.zeros(len(graph)) if graph.costs is None else graph.costs.astype(float)
    ends = np.column_stack([graph.i, graph.j])
    links = _Links(ends, graph.gains.max() / graph.gains, costs, graph.fixed.copy())
    movable, below, power = np.flatnonzero(~graph.fixed), order[1:], math.inf
    while seconds_left() > 0:
        before, power = power, float(tree.load[below] ** 2 @ links.resistances[tree.uplink[below]])
        if power > before * (1 - _SETTLED):
            break
        untried = random.permutation(movable)
        while len(untried) and seconds_left() > 0:
            tried = _try_links(links, tree, untried)
            charge(3e-5 + 2e-7 * tried)
            untried = untried[tried:]
    result = graph.fixed.copy()
    result[tree.uplink[below]] = True
    return result


@kernel
def _try_links(links: _Links, tree: _Tree, untried: Ints) -> int:
    """Hang either end of each link on the other where that saves power; return how many were tried.

    Of two nodes, the one with the lower load is not above the other. So the paths from the old and
    the new parent meet if the lighter one always climbs.
    """
    parent, uplink, load, effort = tree.parent, tree.uplink, tree.load, SLICE
    for place in range(len(untried)):
        link = untried[place]
        for side in range(2):
            node, new = links.ends[link, side], links.ends[link, 1 - side]
            old, moved, former = parent[node], load[node], uplink[node]
            extra = links.costs[link] - links.costs[former]
            if old in (node, new) or links.fixed[former] or tree.room[new] < 1:
                continue
            change = moved * (links.resistances[link] - links.resistances[former])
            a, b = old, new
            while a != b and b != node:
                effort -= 10
                if load[a] < load[b]:
                    change += (moved - 2 * load[a]) * links.resistances[uplink[a]]
                    a = parent[a]
                else:
                    change += (moved + 2 * load[b]) * links.resistances[uplink[b]]
                    b = parent[b]
            if b == node or change >= 0 or extra > tree.money[0]:
                continue
            meeting, parent[node], uplink[node] = a, new, link
            tree.room[old] += 1
            tree.room[new] -= 1
            tree.money[0] -= extra
            while old != meeting:
                load[old] -= moved
                old = parent[old]
            while new != meeting:
                load[new] += moved
                new = parent[new]
        effort -= 100
        if effort < 0:
            return place + 1
    return len(untried)
