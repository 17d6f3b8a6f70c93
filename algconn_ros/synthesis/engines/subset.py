"""Subset recursion: the exact tree engine for up to about 20 nodes, whatever the gains.

A tree reaches the level γ just if it has a link whose two sides are stiff, with dynamic masses
that satisfy 1/m + 1/M ≥ γ/w. Only the lightest subtree on each node set and root matters, and a
table over all node sets holds those. Gains are divided by γ throughout.
"""

import math
from typing import NamedTuple

import numpy as np

from algconn_ros.graph._clock import charge
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array, Edge
from algconn_ros.synthesis import kopt
from algconn_ros.synthesis.compiled import SLICE, Ints, kernel
from algconn_ros.synthesis.engines.levels import ROUNDING, next_level, refuted, require_plain_tree
from algconn_ros.synthesis.search import Search

MAX_BYTES = 600e6
_BLOCK = 1 << 13


def run(search: Search) -> None:
    """Prove the best tree, or that there is none."""
    require_plain_tree(search.problem, "subset-recursion")
    kopt.before_proof(search, min(head_start(search.problem.n), 2e8))
    prove(search)


def head_start(n: int) -> float:
    """Return the effort of local search that pays before a proof: about that of one test."""
    return 200 * 2.0 ** min(n, 30)


def table_bytes(problem: Problem) -> float:
    """Return the memory that the table takes."""
    return 8.0 * math.prod(_shape(problem)) if problem.n < 40 else math.inf


def prove(search: Search) -> None:
    """Go on from the search's best network. Each test finds a better tree or ends the search."""
    if table_bytes(search.problem) > MAX_BYTES:
        search.reason = f"subset-recursion would need more than {MAX_BYTES / 1e6:.0f} MB"
        return
    table = _Table(search)
    while not search.done:
        level = next_level(search)
        tree = table.best_tree(search.problem.gains / level)
        if tree is None:
            return
        if not tree:
            refuted(search, level)
        elif not search.offer(tree):
            search.reason = ROUNDING
            return


def _shape(problem: Problem) -> tuple[int, int, int, int]:
    n = problem.n
    heights, widths = (
        int(limit) if limit is not None and limit < n - 1 else 0
        for limit in (problem.max_diameter, problem.max_degree)
    )
    return heights or 1, widths or 1, n, 1 << n


class _Layer(NamedTuple):
    """One height of the table, `out`, and the entries that it is made from."""

    inside: Array
    """Those for what hangs under a branch's top node."""
    beside: Array
    """Those for the other branches."""
    out: Array
    ordered: bool
    load: Array
    """Room for a branch's least load on each node."""


class _Table:
    """loads[h, c, p, S]: the least load on p of at most c stiff branches on the node set S.

    The branches are at most h high and keep the diameter. A limit that is not set has one index.
    """

    def __init__(self, search: Search) -> None:
        problem = search.problem
        self.search = search
        self.loads = np.empty(_shape(problem))
        self.fixed = np.array(problem.fixed, np.int64).reshape(-1, 2)
        # Screening leaves no limit of 1 that could bind.
        self.diameter = len(self.loads) if len(self.loads) > 1 else 0
        self.narrower = int(self.loads.shape[1] > 1)
        self.sets = 1 << problem.n

    def best_tree(self, gains: Array) -> list[Edge] | None:
        """Return a tree that reaches the level; empty if there is none, None if stopped."""
        if not self._fill(gains):
            return None
        margin, ends = 1.0, None
        for height in range((self.diameter + 1) // 2 or 1):
            other = max(self.diameter - 1 - height, 0)
            sides = self.loads[height, -1], self.loads[other, -1]
            for first in range(0, self.sets, _BLOCK):
                last = min(first + _BLOCK, self.sets)
                found, part, u, v = _best_link(gains, self.fixed, *sides, first, last)
                charge(2e-5 + 2e-8 * len(gains) * (last - first))
                if found >= margin:
                    margin, ends = found, ((height, part, u), (other, self.sets - 1 - part, v))
                if self.search.done:
                    return None
        if ends is None:
            return []
        tree = [(ends[0][2], ends[1][2])]
        for height, part, root in ends:
            tree += self._links(gains, height, self.loads.shape[1] - 1, part ^ 1 << root, root)
        return tree

    def _inputs(self, height: int) -> tuple[int, int]:
        """Return the heights allowed inside a branch of this height, and beside it."""
        return (height - 1, min(height, self.diameter - height)) if self.diameter else (0, 0)

    def _fill(self, gains: Array) -> bool:
        loads = self.loads
        for height in range(len(loads)):
            inside, beside = self._inputs(height)
            entries, lower = loads[height].reshape(-1), loads[height - 1].reshape(-1)
            for first in range(0, len(entries), 32 * _BLOCK):
                block = slice(first, first + 32 * _BLOCK)
                entries[block] = np.inf if beside == height else lower[block]
                charge(1e-5 + 2e-9 * len(entries[block]))
                if self.search.done:
                    return False
            loads[height, :, :, 0] = 0.0
            tables = loads[inside, -1], loads[beside], loads[height]
            layer = _Layer(*tables, ordered=beside == height, load=np.empty(len(gains)))
            branch = 1 if inside >= 0 else self.sets
            while branch < self.sets:
                branch, effort = _hang_branches(gains, self.fixed, layer, branch)
                charge(2e-5 + 1e-9 * effort)
                if self.search.done:
                    return False
        return True

    def _links(self, gains: Array, height: int, width: int, part: int, root: int) -> list[Edge]:
        """Return the links behind one entry of the table."""
        if part == 0:
            return []
        loads = self.loads
        inside, beside = self._inputs(height)
        if beside < height and loads[height, width, root, part] == loads[inside, width, root, part]:
            return self._links(gains, inside, width, part, root)
        width -= self.narrower
        branch, top = _last_branch(
            gains, self.fixed, loads[inside, -1], loads[beside, width], part, root
        )
        return [
            (root, top),
            *self._links(gains, inside, loads.shape[1] - 1, branch ^ 1 << top, top),
            *self._links(gains, beside, width, part ^ branch, root),
        ]


@kernel
def _exit(fixed: Ints, part: int) -> tuple[int, int]:
    """Return the ends, inner first, of the fixed link out of a set: −1 if none, −2 if several."""
    inner = outer = -1
    for link in range(len(fixed)):
        a, b = fixed[link, 0], fixed[link, 1]
        if (part >> a ^ part >> b) & 1:
            if inner >= 0:
                return -2, -2
            inner, outer = (a, b) if part >> a & 1 else (b, a)
    return inner, outer


@kernel
def _load(mass: float, gain: float) -> float:
    """Return what a subtree adds to its parent's mass; infinite unless the link is stiff."""
    return mass / (1 - mass / gain) if mass < gain else math.inf


@kernel
def _hang_branches(gains: Array, fixed: Ints, layer: _Layer, branch: int) -> tuple[int, float]:
    """Put each node set from `branch` on, as one branch, beside all others.

    Returns where to go on, and the effort spent.

    With `ordered`, the branch holds the highest node of the union. Then every entry that is read
    belongs to a smaller set, and is final. A branch is skipped if the table has a lighter way to
    hang its nodes that can stand in for it.
    """
    inside, beside, out, ordered, load = layer
    n, widths, effort = len(gains), len(out), SLICE
    narrower = int(widths > 1)
    while branch < 1 << n and effort > 0:
        inner, outer = _exit(fixed, branch)
        highest = 0
        for p in range(n):
            load[p] = math.inf
        for top in range(n):
            if branch >> top & 1:
                highest, mass = top, 1 + inside[top, branch ^ 1 << top]
                for p in range(n if mass < math.inf and inner in (-1, top) else 0):
                    load[p] = min(load[p], _load(mass, gains[top, p]))
                    effort -= 2
        for p in range(n):
            if branch >> p & 1 or outer not in (-1, p) or load[p] >= out[narrower, p, branch]:
                continue
            others = ((1 << (highest if ordered else n)) - 1) & ~(branch | 1 << p)
            for width in range(narrower, widths):
                source, target, rest = beside[width - narrower, p], out[width, p], others
                while rest >= 0:
                    target[branch | rest] = min(target[branch | rest], load[p] + source[rest])
                    rest = (rest - 1) & others if rest else -1
                    effort -= 2
        effort -= 8 * n
        branch += 1
    return branch, SLICE - effort


@kernel
def _best_link(
    gains: Array, fixed: Ints, near: Array, far: Array, first: int, last: int
) -> tuple[float, int, int, int]:
    """Return the largest w · (1/m + 1/M) over the node sets in a range, the set and the link."""
    n = len(gains)
    best = 0.0, 0, 0, 0
    for part in range(first, last):
        inner, outer = _exit(fixed, part)
        rest = (1 << n) - 1 - part
        for u in range(n):
            if part >> u & 1 and inner in (-1, u) and near[u, part ^ 1 << u] < math.inf:
                light = 1 / (1 + near[u, part ^ 1 << u])
                for v in range(n):
                    if rest >> v & 1 and outer in (-1, v) and far[v, rest ^ 1 << v] < math.inf:
                        margin = gains[u, v] * (light + 1 / (1 + far[v, rest ^ 1 << v]))
                        if margin > best[0]:
                            best = margin, part, u, v
    return best


@kernel
def _last_branch(
    gains: Array, fixed: Ints, inside: Array, beside: Array, part: int, root: int
) -> tuple[int, int]:
    """Return the node set and top node of a branch in the lightest way to hang `part` on `root`."""
    least, best, branch = math.inf, (0, 0), part
    while branch:
        inner, outer = _exit(fixed, branch)
        for top in range(len(gains) if beside[root, part ^ branch] < math.inf else 0):
            if branch >> top & 1 and inner in (-1, top) and outer in (-1, root):
                load = _load(1 + inside[top, branch ^ 1 << top], gains[top, root])
                if load + beside[root, part ^ branch] < least:
                    least, best = load + beside[root, part ^ branch], (branch, top)
        branch = (branch - 1) & part
    return best
