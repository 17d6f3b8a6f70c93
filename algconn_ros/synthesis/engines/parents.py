"""Depth-first search over each node's parent, pruned by the mass bound of `prices`."""

from typing import NamedTuple

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.compiled import Ints, kernel
from algconn_ros.synthesis.engines.prices import (
    BEST,
    FREE_MASS,
    GAIN,
    LEAST,
    MASS,
    MOST,
    PROFIT,
    SHARE,
    Arcs,
    improve,
)

PAUSED, EXHAUSTED, TREE, OPEN, DEAD = range(5)
"""How a call ends."""

ONLY, WAITING, CHILDREN, TOP, CHOSEN, SOURCE = range(6)
"""The rows of `Path.marks`: a node's one arc, or −1 while it has a choice; its children that are
not weighed yet; all its children; the highest node above it; the arc chosen at each depth; and, for
each of the `Arcs`, its place in the `Case`."""

LARGEST, SENT = range(2)
"""The rows of `Path.masses`: a node's largest mass, and its least load on its settled parent."""

ALLOWED = 1 << 30
"""In place of the depth at which an arc was ruled out."""

_HEAT, _STEPS = 0.05, 3
"""A child starts from its parent's prices, so a few sharp steps do. More save no time."""

_SLACK = 1 + 1e-12
"""The caps are raised by this factor, for rounding."""


class Case(NamedTuple):
    """The arcs from each node to its possible parents, as in `Arcs`, for one kind of tree.

    The hub has one arc, to itself. An arc with a `cap` goes to the ground.
    """

    first: Ints
    parent: Ints
    gains: Array
    """Divided by the level."""
    caps: Array
    """The largest mass on an arc to the ground; 0 for the others."""
    spare: Array
    """What one of those arcs may carry beyond its cap."""
    fixed: Ints
    """For each fixed link: its ends, and its arc from each, or −1."""
    hub: int
    max_degree: int


class Path(NamedTuple):
    """Where the search stands."""

    depth: Ints
    banned: Ints
    """For each arc, the depth at which it was ruled out, or `ALLOWED`."""
    prices: Array
    """A row for each depth."""
    marks: Ints
    masses: Array
    most: Array
    """The largest mass on each arc."""


def path_for(case: Case, prices: Array) -> Path:
    """Return the start of a search, from these prices."""
    n, count = len(prices), len(case.parent)
    return Path(
        depth=np.zeros(1, np.int64),
        banned=np.full(count, ALLOWED),
        prices=np.tile(prices, (n + 1, 1)),
        marks=np.zeros((SOURCE + 1, max(count, n + 1)), np.int64),
        masses=np.zeros((2, n)),
        most=np.zeros(count),
    )


@kernel
def _settle(case: Case, path: Path, node: int, kept: int) -> bool:
    """Rule out all of a node's arcs but `kept`; say whether that changed anything."""
    changed = False
    for arc in range(case.first[node], case.first[node + 1]):
        if arc != kept and path.banned[arc] == ALLOWED:
            path.banned[arc], changed = path.depth[0], True
    return changed


@kernel
def _weigh(case: Case, path: Path, least: Array) -> bool:
    """Find the settled nodes and the least masses; say whether every node still has a place."""
    marks, n = path.marks, len(least)
    for node in range(n):
        least[node], path.masses[SENT, node], marks[CHILDREN, node] = 1.0, 0.0, 0
    for node in range(n):
        count = 0
        for arc in range(case.first[node], case.first[node + 1]):
            if path.banned[arc] == ALLOWED:
                count, marks[ONLY, node] = count + 1, arc
        if count == 0:
            return False
        if count > 1:
            marks[ONLY, node] = -1
        elif node != case.hub:
            marks[CHILDREN, case.parent[marks[ONLY, node]]] += 1
    for node in range(n):
        marks[WAITING, node] = marks[CHILDREN, node]
    weighed = 0
    for leaf in range(n):
        node = leaf
        while marks[WAITING, node] == 0:
            marks[WAITING, node], arc, weighed = -1, marks[ONLY, node], weighed + 1
            if arc < 0 or node == case.hub:
                break
            if case.caps[arc] == 0:
                if least[node] >= case.gains[arc]:
                    return False
                path.masses[SENT, node] = least[node] / (1 - least[node] / case.gains[arc])
            least[case.parent[arc]] += path.masses[SENT, node]
            node = case.parent[arc]
            marks[WAITING, node] -= 1
    if weighed < n:  # a cycle
        return False
    for node in range(n):
        top = node
        while marks[ONLY, top] >= 0 and top != case.hub:
            top = case.parent[marks[ONLY, top]]
        marks[TOP, node] = top
    return True


@kernel
def _largest(case: Case, path: Path, least: Array) -> None:
    """Find the largest mass that each arc can carry on some way to the ground."""
    masses, n = path.masses, len(least)
    for node in range(n):
        masses[LARGEST, node] = 0.0
    for _ in range(n + 1):  # as in the Bellman-Ford method: mass only shrinks down a branch
        changed = False
        for node in range(n):
            for arc in range(case.first[node], case.first[node + 1]):
                if path.banned[arc] != ALLOWED:
                    continue
                most, parent = (case.caps[arc] + case.spare[arc]) * _SLACK, case.parent[arc]
                if most == 0:
                    room = max(masses[LARGEST, parent] - least[parent] + masses[SENT, node], 0.0)
                    most = room * case.gains[arc] / (room + case.gains[arc])
                    most *= least[node] < case.gains[arc]
                path.most[arc] = most
                if most > masses[LARGEST, node]:
                    masses[LARGEST, node], changed = most, True
        if not changed:
            return


@kernel
def _narrow(case: Case, path: Path, least: Array) -> bool:
    """Rule out the arcs that no tree can use any more; say whether every node keeps one."""
    marks, banned, changed = path.marks, path.banned, True
    while changed:
        if not _weigh(case, path, least):
            return False
        _largest(case, path, least)
        changed = False
        for node in range(len(least)):
            free, left = marks[ONLY, node] < 0, 0
            for arc in range(case.first[node], case.first[node + 1]):
                if banned[arc] != ALLOWED:
                    continue
                parent = case.parent[arc]
                full = marks[CHILDREN, parent] + free + (parent != case.hub) > case.max_degree
                if path.most[arc] < least[node] or full or (free and marks[TOP, parent] == node):
                    banned[arc] = path.depth[0]
                else:
                    left += 1
            changed |= left < 1 + free
        for link in range(len(case.fixed)):
            for side in range(2):
                arc = case.fixed[link, 2 + side]
                if arc < 0 or banned[arc] != ALLOWED:
                    if case.fixed[link, 1 - side] == case.hub:
                        return False
                    other, back = case.fixed[link, 1 - side], case.fixed[link, 3 - side]
                    changed |= _settle(case, path, other, back)
    return True


@kernel
def _gather(case: Case, path: Path, arcs: Arcs) -> None:
    """Copy the allowed arcs to where the prices are worked out."""
    count = 0
    for node in range(len(case.first) - 1):
        for arc in range(case.first[node], case.first[node + 1]):
            if path.banned[arc] == ALLOWED:
                path.marks[SOURCE, count] = arc
                arcs.parent[count] = -1 if case.caps[arc] else case.parent[arc]
                arcs.values[GAIN, count], arcs.values[MOST, count] = case.gains[arc], path.most[arc]
                arcs.values[FREE_MASS, count] = case.caps[arc]
                count += 1
        arcs.first[node + 1] = count


@kernel
def examine(case: Case, path: Path, arcs: Arcs, heat: float, steps: int) -> tuple[int, int]:
    """Judge the trees that are left: DEAD, one TREE, or OPEN with an arc in CHOSEN to branch on.

    Also returns how many steps of Newton's method it took.
    """
    depth, n, taken = path.depth[0], len(arcs.hessian), 1
    prices, values, source = path.prices[depth], arcs.values, path.marks[SOURCE]
    while _narrow(case, path, arcs.nodes[LEAST]):
        _gather(case, path, arcs)
        if arcs.first[n] == n:
            return TREE, taken
        surplus, more = improve(arcs, prices, heat, steps)
        taken += more + 1
        extra = 0.0
        for node in range(n):
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                extra = max(extra, prices[node] * case.spare[source[arc]])
        surplus += extra * _SLACK
        if surplus < 0:
            break
        # An arc whose profit falls further short of its node's best than the surplus is of no use.
        settled, highest = False, -1.0
        for node in range(n):
            left, likeliest, mass = 0, arcs.first[node], 0.0
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                if arcs.nodes[BEST, node] - values[PROFIT, arc] > surplus:
                    path.banned[source[arc]] = depth
                    continue
                left, mass = left + 1, mass + values[SHARE, arc] * values[MASS, arc]
                if values[PROFIT, arc] == arcs.nodes[BEST, node]:
                    likeliest = arc
            settled |= left == 1 and path.marks[ONLY, node] < 0
            # Branch where much is at stake, and rather where the node is torn between parents.
            doubt = (1.5 - values[SHARE, likeliest]) * prices[node] * mass
            if left > 1 and doubt > highest:
                highest, path.marks[CHOSEN, depth] = doubt, source[likeliest]
        if not settled:
            return OPEN, taken
    return DEAD, taken


@kernel
def step_effort(n: int, arcs: int) -> float:
    """Return the effort of one step of Newton's method."""
    return n**3 / 16 + 300 * n + 30 * arcs


@kernel
def explore(case: Case, path: Path, arcs: Arcs, effort: float) -> tuple[int, float]:
    """Go on until the effort is spent (PAUSED), all is EXHAUSTED, or row ONLY holds a TREE.

    Also returns the effort left. The first child takes the chosen arc, and the second bans it.
    """
    n, verdict = len(arcs.hessian), PAUSED
    while effort > 0 and path.depth[0] >= 0 and verdict != TREE:
        verdict, steps = examine(case, path, arcs, _HEAT, _STEPS)
        effort -= steps * step_effort(n, arcs.first[n])
        depth = path.depth[0]
        if verdict == OPEN:
            arc, node = path.marks[CHOSEN, depth], 0
            while case.first[node + 1] <= arc:
                node += 1
            path.depth[0] += 1
            _settle(case, path, node, arc)
            for node in range(n):
                path.prices[depth + 1, node] = path.prices[depth, node]
            continue
        for arc in range(len(path.banned)):
            if path.banned[arc] == depth:
                path.banned[arc] = ALLOWED
        path.depth[0] -= 1
        if depth:
            path.banned[path.marks[CHOSEN, depth - 1]] = depth - 1
    return TREE if verdict == TREE else PAUSED if path.depth[0] >= 0 else EXHAUSTED, effort
