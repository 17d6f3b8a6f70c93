"""Eigenvalue counting: the exact engine for networks with cycles, and for every limit.

One link lifts at most one eigenvalue past the level, so a partial network with more eigenvalues
under it than links left is dead. A task fixes some links in and some out. A kernel call searches
one depth-first for a few milliseconds and hands back what is left as new tasks, which lets two
threads share the work and each task start from the latest level.
"""

import math
import os
import threading

import numpy as np

from algconn_ros.graph._clock import charge, counting
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis import kopt
from algconn_ros.synthesis.compiled import SLICE, Ints, allocating_kernel, kernel
from algconn_ros.synthesis.engines.branching import FREE, IN, OUT, branch, mirrors_elder
from algconn_ros.synthesis.engines.levels import next_level, refuted
from algconn_ros.synthesis.engines.partial import (
    MAX_NODES,
    NEIGHBOURS,
    POWER,
    REACH,
    Links,
    Stack,
    add,
    clear,
    empty_stack,
    flood,
    links_of,
    too_wide,
)
from algconn_ros.synthesis.search import Search


def run(search: Search) -> None:
    """Prove the best network, or that there is none."""
    kopt.before_proof(search, head_start(search.problem.n))
    prove(search)


def head_start(n: int) -> float:
    """Return the effort of local search that pays before a proof."""
    return min(2e6 * 3.0 ** (min(n, 20) - 8), 1e9)


def prove(search: Search) -> None:
    """Go on from the search's best network."""
    if search.problem.n > MAX_NODES:
        search.reason = f"eigenvalue-counting handles at most {MAX_NODES} nodes"
    elif not search.done:
        search.offer(search.problem.fixed)
        _Tasks(search).finish()


class _Tasks:
    """The open tasks, deepest last. Each one's own network has been offered or ruled out."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.links = links_of(search.problem)
        fixed = set(search.problem.fixed)
        self.open = [
            np.array([IN if (a, b) in fixed else FREE for a, b in self.links.ends.tolist()])
        ]
        self.found: list[Ints] = []
        self.running = 0
        self.closed = False
        self.changed = threading.Condition()

    def finish(self) -> None:
        """Work through the tasks. Only this thread offers networks, so callbacks stay on it."""
        search, stack = self.search, empty_stack(self.search.problem.n, self.links)
        helper = threading.Thread(target=self._help, name="counting")
        steps, next_look = 0, 200
        try:
            while not search.done:
                with self.changed:
                    found, self.found = self.found, []
                    exhausted = not (found or self.open or self.running)
                if exhausted:
                    refuted(search, next_level(search))
                    return
                for network in found:
                    search.offer(self.links.ends[network].tolist())
                self._step(stack, 0.002 if self.running else 0.0)
                steps += 1
                if steps == 4 and (os.cpu_count() or 1) > 1 and not counting():
                    helper.start()
                if steps == next_look:  # a long proof is worth a longer look for a better network
                    kopt.improve(search, steps * SLICE / 20, patience=math.inf)
                    next_look *= 3
        finally:
            self.closed = True
            if helper.is_alive():
                helper.join()

    def _help(self) -> None:
        stack = empty_stack(self.search.problem.n, self.links)
        while not self.closed:
            self._step(stack, 0.002)

    def _step(self, stack: Stack, patience: float) -> None:
        with self.changed:
            if not self.open:
                self.changed.wait(patience)
                return
            task = self.open.pop()
            self.running += 1
        rest = np.empty(stack.options.shape, np.int64)
        count, size, effort = explore(self.links, stack, task, next_level(self.search), rest)
        charge(4e-5 + 1e-9 * effort)
        with self.changed:
            self.open.extend(row.copy() for row in rest[:count])
            if size:
                self.found.append(stack.chosen[:size].copy())
            self.running -= 1
            self.changed.notify()


@allocating_kernel
def _over_power(ends: Ints, gains: Array, chosen: Ints, n: int, power: float) -> bool:
    """Return whether λ2 + λ3 is above the limit by more than rounding can explain."""
    matrix = np.zeros((n, n))
    for link in chosen:
        a, b = ends[link, 0], ends[link, 1]
        matrix[a, a] += gains[link]
        matrix[b, b] += gains[link]
        matrix[a, b] = matrix[b, a] = -gains[link]
    values = np.linalg.eigvalsh(matrix)
    return bool(values[1] + values[2] > power + 1e-13 * values[-1])


@kernel
def _promising(links: Links, stack: Stack, depth: int) -> bool:
    """Return whether the network at `depth` may reach the level within the limits."""
    n, neighbours = stack.nodes.shape[2], stack.nodes[depth, NEIGHBOURS]
    chosen, powered = stack.chosen[: stack.size[depth]], links.power < math.inf
    if stack.below[depth, REACH] > 0 or (powered and stack.below[depth, POWER] < 2):
        return False
    if too_wide(neighbours, n, links.max_diameter):
        return False
    for link in chosen[: len(chosen) * links.survivable]:
        a, b = links.ends[link, 0], links.ends[link, 1]
        neighbours[a] ^= 1 << b
        around = flood(neighbours, n, a)[1] >> b & 1
        neighbours[a] ^= 1 << b
        if not around:
            return False
    return not (powered and _over_power(links.ends, links.gains, chosen, n, links.power))


@kernel
def explore(
    links: Links, stack: Stack, state: Ints, level: float, rest: Ints
) -> tuple[int, int, float]:
    """Search the networks that add free links to a task, up to the first promising one.

    Returns how many tasks are left in `rest`, the size of that network or 0, and the effort spent.
    A child holds its link and none of its elder siblings', so every network belongs to one child.
    """
    n = stack.nodes.shape[2]
    clear(links, stack, level)
    stack.open[0] = len(state)
    for link in range(len(state)):
        stack.options[0, link] = link
        if state[link] == IN:
            add(links, stack, 0, 0, link)
    depth, found, effort, symmetric = 0, 0, SLICE, False
    for node in range(n):
        symmetric |= links.twin[node] != node
    stack.branches[0], stack.tried[0] = branch(links, stack, 0, state), 0
    while depth >= 0 and effort > 0 and not found and depth + 1 < len(stack.size):
        tried = stack.tried[depth]
        if tried == stack.branches[depth]:
            for place in range(tried):
                state[stack.children[depth, place]] = FREE
            depth -= 1
            continue
        link = stack.children[depth, tried]
        state[link] = OUT
        stack.tried[depth] += 1
        if symmetric and mirrors_elder(links, stack, depth, tried):
            continue
        add(links, stack, depth, depth + 1, link)
        depth += 1
        if _promising(links, stack, depth):
            found = stack.size[depth]
        stack.branches[depth], stack.tried[depth] = branch(links, stack, depth, state), 0
        effort -= 5 * n * n + 25 * stack.open[depth - 1] + 3000 * (stack.below[depth, REACH] <= 0)
    count = 0
    for above in range(depth + 1):
        if stack.tried[above] < stack.branches[above]:
            for link in range(len(state)):
                rest[count, link] = OUT
            for place in range(stack.open[above]):
                rest[count, stack.options[above, place]] = FREE
            for place in range(stack.tried[above]):
                rest[count, stack.children[above, place]] = OUT
            for place in range(stack.size[above]):
                rest[count, stack.chosen[place]] = IN
            count += 1
    return count, found, SLICE - effort
