"""Annealing for large trees: hang every node from a hub so that no branch is overloaded.

A tree reaches λ2 ≥ γ if all its branches are stiff at γ (see docs/methods.md). Summing the
overload of the branches rewards every step towards that, which λ2 itself does not, and a move
costs only the two paths to the hub.
"""

import math
from typing import NamedTuple

from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.compiled import Ints, kernel
from algconn_ros.synthesis.kopt.moves import partner
from algconn_ros.synthesis.kopt.state import (
    MOVED,
    TARGET,
    TREE_DEGREE,
    Network,
    Rules,
    Stretch,
    pick,
    uniform,
)

MASS, LOAD = range(2)
"""The rows of `masses`: a node's dynamic mass, and what it adds to its parent's."""


class HubTree(NamedTuple):
    """A tree as each node's parent. The hub is its own."""

    hub: int
    parent: Ints
    fixed: Ints
    """The links that it must keep."""
    masses: Array
    best: Ints
    """The parents in the last tree without an overload. All trees of a race share it."""


@kernel
def _lift(gains: Array, parent: Ints, masses: Array, level: float, node: int) -> None:
    """Pass a change of mass up to the hub, whose own mass is the sum of overloads.

    Near and past resonance the load follows its tangent, so that it stays finite and monotone.
    """
    while parent[node] != node:
        above = parent[node]
        strain = level * masses[MASS, node] / gains[node, above]
        if parent[above] == above:
            load = 0.0 if strain < 1 else 0.02 + min(strain - 1, 1e4)
        elif strain < 0.9:
            load = masses[MASS, node] / (1 - strain)
        else:
            load = min(masses[MASS, node] * (100 * strain - 80), 1e6)
        masses[MASS, above] += load - masses[LOAD, node]
        masses[LOAD, node] = load
        node = above


@kernel
def _weigh(gains: Array, parent: Ints, masses: Array, level: float) -> None:
    for node in range(len(parent)):
        masses[MASS, node], masses[LOAD, node] = parent[node] != node, 0.0
    for node in range(len(parent)):
        _lift(gains, parent, masses, level, node)


@kernel
def _hang(gains: Array, parent: Ints, masses: Array, level: float, node: int, to: int) -> None:
    former = parent[node]
    masses[MASS, former] -= masses[LOAD, node]
    masses[LOAD, node] = 0.0
    _lift(gains, parent, masses, level, former)
    parent[node] = to
    _lift(gains, parent, masses, level, node)


@kernel
def _above(parent: Ints, node: int, other: int) -> bool:
    """Return whether `node` is on the path from `other` to the hub."""
    while other != node and parent[other] != other:
        other = parent[other]
    return other == node


@kernel
def _plan(rules: Rules, network: Network, parent: Ints, hub: int) -> int:
    """Write a random move as (node, new parent) in MOVED and TARGET; return its length."""
    nodes, targets, n = network.scratch[MOVED], network.scratch[TARGET], len(parent)
    node = pick(network.seed, n)
    if node == hub:
        return 0
    kind = uniform(network.seed)
    to = hub if kind < 0.1 else partner(rules, network, node)
    nodes[0], targets[0] = node, to
    if kind < 0.35 or to == hub:
        return 1
    if kind < 0.45:  # the node's parent, and its siblings, go under it
        to = parent[node]
        targets[0], count = parent[to], 1
        for other in range(n if to != hub else 0):
            if other != node and (other == to or parent[other] == to):
                nodes[count], targets[count] = other, node
                count += 1
        return count
    evicted, children = to, 0
    for other in range(n):
        children += parent[other] == to
    if children:
        children = pick(network.seed, children)
        evicted = 0
        while children or parent[evicted] != to:
            children -= parent[evicted] == to
            evicted += 1
        nodes[1], targets[1] = evicted, parent[node]
        if kind < 0.75:
            targets[1] = hub if kind < 0.55 else partner(rules, network, evicted)
        return 2
    # A leaf gets its first child, and moves up to the hub.
    nodes[0], targets[0], nodes[1], targets[1] = to, hub, node, to
    return 2


@kernel
def allowed(rules: Rules, network: Network, parent: Ints, fixed: Ints) -> bool:
    """Return whether the tree keeps the limits, with no node deeper than half the diameter."""
    n, degree, spent = len(parent), network.scratch[TREE_DEGREE], 0.0
    for link in range(len(fixed)):
        if parent[fixed[link, 0]] != fixed[link, 1] and parent[fixed[link, 1]] != fixed[link, 0]:
            return False
    for node in range(n):
        degree[node] = 1 if parent[node] != node else -1
    for node in range(n):
        degree[parent[node]] += 1
        spent += rules.costs[node, parent[node]]
        top = node
        for _ in range(rules.max_diameter // 2 if rules.max_diameter < n - 1 else 0):
            top = parent[top]
        if degree[parent[node]] > rules.max_degree or (top != node and parent[top] != top):
            return False
    return spent <= rules.budget


@kernel
def relieve(
    rules: Rules, network: Network, tree: HubTree, level: float, stretch: Stretch
) -> tuple[float, float]:
    """Anneal on the overload at `level`. Whenever none is left, keep the tree and raise the level.

    Returns the level and the overload at it.
    """
    hub, parent, fixed, masses, best = tree
    gains, n, effort, heat = rules.gains, len(parent), stretch.effort, stretch.heat
    nodes, targets = network.scratch[MOVED], network.scratch[TARGET]
    limited = min(rules.max_diameter, rules.max_degree) < n - 1
    limited = limited or len(fixed) > 0 or rules.budget < math.inf
    _weigh(gains, parent, masses, level)
    while effort > 0:
        rise = 1.001
        while masses[MASS, hub] < 1e-3:
            for node in range(n):
                best[node] = parent[node]
            level *= rise
            rise = min(rise * rise, 1.01)
            _weigh(gains, parent, masses, level)
            effort -= 25 * n
        before = masses[MASS, hub]
        count, made = _plan(rules, network, parent, hub), 0
        while made < count:
            node, to = nodes[made], targets[made]
            if gains[node, to] < level * (0.3 if to == hub else 1.0) or _above(parent, node, to):
                break
            targets[made] = parent[node]
            _hang(gains, parent, masses, level, node, to)
            made += 1
        effort -= 50 + n / 3 + 70 * made
        rise = masses[MASS, hub] - before
        if made == count and rise < 20 * heat and rise < -heat * math.log(uniform(network.seed)):
            effort -= 5 * n * limited
            if not limited or allowed(rules, network, parent, fixed):
                continue
        for step in range(made - 1, -1, -1):
            _hang(gains, parent, masses, level, nodes[step], targets[step])
    return level, masses[MASS, hub]
