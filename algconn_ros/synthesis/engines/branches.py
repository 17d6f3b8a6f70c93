"""List the branches that can hang on a hub. Gains are divided by the level throughout."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algconn_ros.graph._clock import charge
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array, Edge, adjacency
from algconn_ros.synthesis.compiled import Ints, kernel

MAX_SIZE = 12
MAX_VISITS = 150_000
"""Past this many nodes in a branch, or subtrees at one hub, the list counts as too long."""


class _Limits(NamedTuple):
    choices: Ints
    """Each node's candidates, strongest first."""
    fixed: NDArray[np.bool_]
    fixed_degree: Ints
    max_diameter: int
    max_degree: int


class _Rows(NamedTuple):
    """One subtree a row: its nodes from the top, padded with −1, and the place of each parent."""

    nodes: NDArray[np.int32]
    ups: NDArray[np.int8]
    masses: Array
    heights: Ints


@dataclass(frozen=True)
class Branches:
    """Branches at one hub, a row each.

    Attributes:
        nodes: The members, top first, padded with −1.
        ups: The place of each member's parent in its row.
        give: 1/m − 1/w, the reciprocal of the load on the hub. Positive if the branch is stiff.
        heights: Hops from the hub to the deepest member.
    """

    hub: int
    nodes: NDArray[np.int32]
    ups: NDArray[np.int8]
    give: Array
    heights: Ints

    def links(self, rows: Ints) -> list[Edge]:
        """Return the links of some branches, with those to the hub."""
        return [
            (node, nodes[up] if place else self.hub)
            for nodes, ups in zip(self.nodes[rows].tolist(), self.ups[rows].tolist(), strict=True)
            for place, (node, up) in enumerate(zip(nodes, ups, strict=True))
            if node >= 0
        ]


class Lister:
    """Lists branches for one problem, in memory that it reuses."""

    def __init__(self, problem: Problem) -> None:
        n = problem.n
        fixed = adjacency(problem.gains, problem.fixed) > 0
        self.limits = _Limits(
            np.argsort(-problem.gains, axis=1),
            fixed,
            fixed.sum(axis=1),
            int(min(problem.max_diameter or n, n)),
            int(min(problem.max_degree or n, n)),
        )
        self._rows = _Rows(
            np.empty((MAX_VISITS, MAX_SIZE), np.int32),
            np.empty((MAX_VISITS, MAX_SIZE), np.int8),
            np.empty(MAX_VISITS),
            np.empty(MAX_VISITS, np.int64),
        )
        self._level, self._gains, self._scaled = 0.0, problem.gains, problem.gains
        self._stack = np.zeros((5, MAX_SIZE + 1), np.int64)
        self._masses = np.zeros(MAX_SIZE + 1)

    def at(self, level: float, hub: int) -> Branches | None:
        """Return every branch that a best tree may need at this hub, or None if too many."""
        if level != self._level:
            self._level, self._scaled = level, self._gains / level
        gains = self._scaled
        count = _list(gains, self.limits, hub, self._rows, self._stack, self._masses)
        charge(5e-5 + 5e-7 * abs(count))
        if count < 0:
            return None
        rows = self._rows
        give = 1 / rows.masses[:count] - 1 / gains[hub, rows.nodes[:count, 0]]
        return Branches(hub, rows.nodes[:count], rows.ups[:count], give, rows.heights[:count])


NODE, UP, RANK, HEIGHT, CHILDREN = range(5)
"""The rows of the stack. RANK is a node's place among its parent's choices."""


@kernel
def _weigh(gains: Array, limits: _Limits, stack: Ints, masses: Array, size: int) -> float:
    """Return the subtree's mass; infinite if a link in it is not stiff or it breaks a limit."""
    for place in range(size):
        masses[place] = 1.0
        stack[HEIGHT, place] = stack[CHILDREN, place] = 0
    for place in range(size - 1, 0, -1):
        up = stack[UP, place]
        gain, height = gains[stack[NODE, place], stack[NODE, up]], stack[HEIGHT, place] + 1
        stack[CHILDREN, up] += 1
        if masses[place] >= gain or stack[CHILDREN, up] >= limits.max_degree:
            return math.inf
        if height + max(stack[HEIGHT, up], 1) > limits.max_diameter:
            return math.inf
        stack[HEIGHT, up] = max(stack[HEIGHT, up], height)
        masses[up] += masses[place] / (1 - masses[place] / gain)
    return masses[0]


@kernel
def _needed(gains: Array, limits: _Limits, hub: int, stack: Ints, mass: float, size: int) -> bool:
    """Return whether a branch has its members' fixed links and no leaf that the hub should take."""
    n, top = len(gains), stack[NODE, 0]
    gain = gains[hub, top]
    movable = limits.max_degree >= n - 1 and stack[HEIGHT, 0] + 1 < limits.max_diameter
    missing = limits.fixed_degree[top] - int(limits.fixed[hub, top])
    for place in range(1, size):
        node, parent = stack[NODE, place], stack[NODE, stack[UP, place]]
        missing += limits.fixed_degree[node] - 2 * int(limits.fixed[node, parent])
        direct = gains[hub, node]
        if movable and direct > 1 and not stack[CHILDREN, place] and not limits.fixed[node, parent]:
            rest = mass - 1 / (1 - 1 / gains[node, parent])  # the mass without the leaf, or more
            if rest < gain <= mass:
                return False
            if mass / (1 - mass / gain) - rest / (1 - rest / gain) > 1 / (1 - 1 / direct):
                return False
    return missing == 0


@kernel
def _list(gains: Array, limits: _Limits, hub: int, rows: _Rows, stack: Ints, masses: Array) -> int:
    """Write the branches to `rows`; return how many, or if too many, minus the subtrees visited.

    Each subtree is built once, in breadth-first order. A further node, or a weaker link for the
    last one, only adds mass, so the first overweight choice ends a parent's list.
    """
    n, count, visits = len(gains), 0, 0
    for top in range(n):
        gain = gains[hub, top]
        stack[NODE, 0] = top
        size, up, rank, trying = 0, 0, -1, gain > 0
        while trying or size:
            if trying:
                mass = _weigh(gains, limits, stack, masses, size + 1)
                trying = False
                if gain * (1 / mass + 1 / max(mass, n - mass)) < 1:
                    up, rank = up + 1, -1
                    continue
                size, visits = size + 1, visits + 1
                if size > MAX_SIZE or visits > MAX_VISITS:
                    return -visits
                if _needed(gains, limits, hub, stack, mass, size):
                    for place in range(MAX_SIZE):
                        rows.nodes[count, place] = stack[NODE, place] if place < size else -1
                        rows.ups[count, place] = stack[UP, place]
                    rows.masses[count], rows.heights[count] = mass, stack[HEIGHT, 0] + 1
                    count += 1
            if up >= size:
                size -= 1
                up, rank = stack[UP, size], stack[RANK, size]
                continue
            rank += 1
            node = limits.choices[stack[NODE, up], rank]
            if gains[stack[NODE, up], node] <= 1:
                up, rank = up + 1, -1
                continue
            trying = node != hub
            for place in range(size):
                trying &= stack[NODE, place] != node
            stack[NODE, size], stack[UP, size], stack[RANK, size] = node, up, rank
    return count
