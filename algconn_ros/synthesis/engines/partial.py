"""Partial networks of the counting search, and how one more link changes them.

Each holds the resolvent (L/level − I)⁻¹ at three levels: the one to reach, one below zero that
yields the Fiedler vector, and the most that the power limit leaves for λ3.
"""

from typing import NamedTuple

import numpy as np

from algconn_ros.graph.limits import TOLERANCE
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.compiled import Ints, kernel

MAX_NODES = 62
"""A set of nodes is one 64-bit word."""

REACH, FIEDLER, POWER = range(3)
"""The three levels, each with its own sheet of resolvents."""
DEGREE, PART, NEIGHBOURS = range(3)
"""The rows of `Stack.nodes`."""
COLUMN, WORTH, STRENGTH, IMAGE = range(4)
"""The rows of `Stack.work`."""
HOPS, WIDEST, COUNTS, SIZES, BY_WORTH = range(-5, 0)
"""The last rows of `Stack.lists`. The first 2n list the links out of each node and each part."""


class Links(NamedTuple):
    """The candidates, strongest first, and the limits. One that is not set cannot bind."""

    ends: Ints
    gains: Array
    costs: Array
    twin: Ints
    """For each node, the lowest one that has the same gains and costs to all the others."""
    most: int
    max_diameter: int
    max_degree: int
    survivable: bool
    budget: float
    power: float


class Stack(NamedTuple):
    """A partial network for each depth of the search."""

    levels: Array
    resolvents: Array
    below: Ints
    """For each level, how many eigenvalues besides the zero are under it."""
    doubt: Array
    """For each level, a bound on the rounding error in a pivot."""
    nodes: Ints
    """Each node's degree, the lowest node of its part, and its set of neighbours."""
    size: Ints
    spent: Array
    fiedler: Array
    options: Ints
    """The links that may still be added; `open` of them."""
    open: Ints
    children: Ints
    """The links of which one must be added; `branches` of them, `tried` already."""
    branches: Ints
    tried: Ints
    chosen: Ints
    """The network's links, in the order in which they were added."""
    work: Array
    lists: Ints


def links_of(problem: Problem) -> Links:
    """Return the problem in the kernels' form."""
    n = problem.n
    ends = np.argwhere(np.triu(problem.gains))
    ends = np.ascontiguousarray(ends[np.argsort(-problem.gains[*ends.T], kind="stable")])
    costs = np.zeros((n, n)) if problem.costs is None else problem.costs.copy()
    for link in problem.fixed:
        costs[link] = costs[link[::-1]] = 0.0
    return Links(
        ends=ends,
        gains=problem.gains[*ends.T],
        costs=costs[*ends.T],
        twin=_twins(problem.gains, costs),
        most=int(min(problem.links, len(ends))),
        max_diameter=int(min(problem.max_diameter or n, n)),
        max_degree=int(min(problem.max_degree or n, n)),
        survivable=bool(problem.survivable),
        budget=np.inf if problem.budget is None else float(problem.budget) * (1 + 2 * TOLERANCE),
        power=float(problem.eigenvalue_budget) * (1 + 2 * TOLERANCE),
    )


def _twins(gains: Array, costs: Array) -> Ints:
    same = (gains[:, None] == gains) & (costs[:, None] == costs)
    own = np.eye(len(gains), dtype=np.bool_)
    return (same | own | own[:, None]).all(axis=2).argmax(axis=1)


def empty_stack(n: int, links: Links) -> Stack:
    """Return the room for one thread's search."""
    depths, count = min(links.most, 40) + 2, len(links.gains)
    return Stack(
        levels=np.zeros(3),
        resolvents=np.zeros((depths, 3, n, n)),
        below=np.zeros((depths, 3), np.int64),
        doubt=np.zeros((depths, 3)),
        nodes=np.zeros((depths, 3, n), np.int64),
        size=np.zeros(depths, np.int64),
        spent=np.zeros(depths),
        fiedler=np.zeros((depths, n)),
        options=np.zeros((depths, count), np.int64),
        open=np.zeros(depths, np.int64),
        children=np.zeros((depths, count), np.int64),
        branches=np.zeros(depths, np.int64),
        tried=np.zeros(depths, np.int64),
        chosen=np.zeros(count, np.int64),
        work=np.zeros((IMAGE + 1, max(n, count) + 1)),
        lists=np.zeros((2 * n - HOPS, max(2 * n, count) + 1), np.int64),
    )


@kernel
def clear(links: Links, stack: Stack, level: float) -> None:
    """Make depth 0 the network without links."""
    n = stack.nodes.shape[2]
    stack.levels[REACH], stack.levels[FIEDLER] = level, -0.25 * level
    stack.levels[POWER] = max(links.power - level, level) * (1 + 1e-9)
    stack.size[0], stack.spent[0] = 0, 0.0
    for sheet in range(3):
        stack.below[0, sheet], stack.doubt[0, sheet] = n - 1, 1e-13
        for a in range(n):
            for b in range(n):
                stack.resolvents[0, sheet, a, b] = -1.0 if a == b else 0.0
    for node in range(n):
        stack.nodes[0, DEGREE, node] = stack.nodes[0, NEIGHBOURS, node] = 0
        stack.nodes[0, PART, node] = node
        stack.fiedler[0, node] = (node * 0.618034) % 1 - 0.5


@kernel
def pivot(links: Links, stack: Stack, depth: int, sheet: int, link: int) -> float:
    """Return 1/w + bᵀGb, which is negative just if the link lifts an eigenvalue past the level.

    It errs on the side that keeps the branch alive: as if the link were a little stronger for the
    level to reach, and a little weaker for the power limit.
    """
    a, b, inverse = links.ends[link, 0], links.ends[link, 1], stack.resolvents
    across = inverse[depth, sheet, a, a] + inverse[depth, sheet, b, b]
    across -= 2 * inverse[depth, sheet, a, b]
    doubt = stack.doubt[depth, sheet]
    margin = -doubt if sheet == REACH else doubt if sheet == POWER else 0.0
    return stack.levels[sheet] / links.gains[link] + across + margin


@kernel
def update(links: Links, stack: Stack, depth: int, to: int, sheet: int, link: int) -> None:
    """Carry one resolvent and its count from `depth` to `to`, by the Sherman-Morrison formula."""
    n, column = stack.nodes.shape[2], stack.work[COLUMN]
    old, new = stack.resolvents[depth, sheet], stack.resolvents[to, sheet]
    a, b = links.ends[link, 0], links.ends[link, 1]
    value, largest = pivot(links, stack, depth, sheet, link), 1e-100
    for node in range(n):
        column[node] = old[a, node] - old[b, node]
        largest = max(largest, abs(column[node]))
    if abs(value) < 1e-7 * largest:
        value = 1e-7 * largest * (1 if sheet == POWER else -1)
    stack.below[to, sheet] = stack.below[depth, sheet] - (value < 0)
    stack.doubt[to, sheet] = stack.doubt[depth, sheet] + 1e-13 * (1 + largest**2 / abs(value))
    factor = 1 / value
    for row in range(n):
        share = column[row] * factor
        for node in range(row + 1):
            new[row, node] = new[node, row] = old[row, node] - share * column[node]


@kernel
def add(links: Links, stack: Stack, depth: int, to: int, link: int) -> None:
    """Make the network at depth `to` the one at `depth` with one more link.

    Below depth 0 the Fiedler resolvent waits for `branch`, as most networks die without it.
    """
    n = stack.nodes.shape[2]
    a, b = links.ends[link, 0], links.ends[link, 1]
    update(links, stack, depth, to, REACH, link)
    if to == 0:
        update(links, stack, depth, to, FIEDLER, link)
    if links.power < np.inf:
        update(links, stack, depth, to, POWER, link)
    low, high = stack.nodes[depth, PART, a], stack.nodes[depth, PART, b]
    low, high = min(low, high), max(low, high)
    for node in range(n):
        part = stack.nodes[depth, PART, node]
        stack.nodes[to, PART, node] = low if part == high else part
        stack.nodes[to, DEGREE, node] = stack.nodes[depth, DEGREE, node] + (node in (a, b))
        stack.nodes[to, NEIGHBOURS, node] = stack.nodes[depth, NEIGHBOURS, node]
        stack.fiedler[to, node] = stack.fiedler[depth, node]
    stack.nodes[to, NEIGHBOURS, a] |= 1 << b
    stack.nodes[to, NEIGHBOURS, b] |= 1 << a
    stack.chosen[stack.size[depth]] = link
    stack.size[to] = stack.size[depth] + 1
    stack.spent[to] = stack.spent[depth] + links.costs[link]


@kernel
def flood(neighbours: Ints, n: int, source: int) -> tuple[int, int]:
    """Return the hops from `source` to the farthest node that it reaches, and the set reached."""
    reached, front, hops = 1 << source, 1 << source, -1
    while front:
        ahead = 0
        for node in range(n):
            ahead |= neighbours[node] * (front >> node & 1)
        front = ahead & ~reached
        reached |= ahead
        hops += 1
    return hops, reached


@kernel
def too_wide(neighbours: Ints, n: int, max_diameter: int) -> bool:
    """Return whether the graph is split or its diameter is above the limit."""
    for source in range(n if max_diameter < n - 1 else 1):
        hops, reached = flood(neighbours, n, source)
        if hops > max_diameter or reached != (1 << n) - 1:
            return True
    return False
