"""The arrays that local search works on, and the primitives that keep them consistent."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algconn_ros.graph.limits import TOLERANCE
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array, Edge
from algconn_ros.synthesis.compiled import Ints, kernel


class Rules(NamedTuple):
    """A problem as kernels read it. A limit that is not set is too large to bind."""

    gains: Array
    """Divided by the largest gain, as are `power` and `floor`."""
    costs: Array
    """0 for fixed links."""
    choices: Ints
    """Row a starts with the nodes that a may choose to link to, strongest first."""
    counts: Ints
    """How many choices each node has."""
    choosers: Ints
    """The nodes that have a choice."""
    max_diameter: int
    max_degree: int
    survivable: bool
    budget: float
    power: float
    """The limit on λ2 + λ3."""
    floor: float
    """Below the λ2 of any connected network."""


class Network(NamedTuple):
    """A network that changes in place, through `set_link` alone."""

    ends: Ints
    """A slot for each link allowed, fixed links first. An empty slot holds a node twice."""
    linked: NDArray[np.bool_]
    degree: Ints
    spent: Array
    """One number: the cost of the links."""
    replaced: Ints
    """(slot, a, b) for each link that the last move took out."""
    seed: Ints
    """One number: the state of the random generator."""
    scratch: Ints
    """Room for the kernels: a number for each node, in each of the rows named below."""
    reach: Ints
    """Room for two rounds of the sets of nodes within so many hops, 62 nodes to a word."""


ORDER, PARENT, LEFT, GROUP, MARK, MOVED, TARGET, TREE_DEGREE = range(8)
"""The rows of `Network.scratch`. `structure` uses the first five, and `hubs` the others."""


class Stretch(NamedTuple):
    """One kernel call's part of an anneal."""

    effort: float
    heat: float
    locked: int
    """How many of the first slots no move may touch."""


def rules_of(problem: Problem) -> Rules:
    """Return the problem in the kernels' form."""
    n, unit = problem.n, problem.gains.max()
    gains = problem.gains / unit
    free = gains.copy() if problem.fixed else gains
    costs = np.zeros((n, n)) if problem.costs is None else problem.costs.copy()
    for i, j in problem.fixed:
        free[i, j] = free[j, i] = costs[i, j] = costs[j, i] = 0.0
    counts = (free > 0).sum(axis=1)
    return Rules(
        gains=gains,
        costs=costs,
        choices=np.argsort(-free, axis=1),
        counts=counts,
        choosers=np.flatnonzero(counts),
        max_diameter=int(min(problem.max_diameter or n, n)),
        max_degree=int(min(problem.max_degree or n, n)),
        survivable=bool(problem.survivable),
        budget=math.inf if problem.budget is None else float(problem.budget) * (1 + TOLERANCE / 2),
        power=float(problem.eigenvalue_budget / unit),
        floor=max(float(gains[gains > 0].min()) / n**2, 1e-100),
    )


def empty_network(problem: Problem, seed: int) -> Network:
    """Return a network without links."""
    n = problem.n
    slots = min(problem.links, problem.candidates)
    return Network(
        ends=np.zeros((slots, 2), np.int64),
        linked=np.zeros((n, n), np.bool_),
        degree=np.zeros(n, np.int64),
        spent=np.zeros(1),
        replaced=np.zeros((2, 3), np.int64),
        seed=np.array([(int(seed) + 1) * 0x9E3779B97F4A7C15 % 2**63]),
        scratch=np.zeros((TREE_DEGREE + 1, n), np.int64),
        reach=np.zeros((2, (n + 61) // 62, n), np.int64),
    )


def put_links(rules: Rules, network: Network, edges: Sequence[Edge] | Ints) -> None:
    """Make `edges`, in order, the links of the network."""
    ends = np.zeros_like(network.ends)
    ends[: len(edges)] = np.reshape(edges, (-1, 2))
    _put_ends(rules, network, ends)


def links_in(ends: Ints) -> list[Edge]:
    """Return the links in a table of slots."""
    return [(a, b) for a, b in ends.tolist() if a != b]


@kernel
def _put_ends(rules: Rules, network: Network, ends: Ints) -> None:
    for slot in range(len(ends)):
        set_link(rules, network, slot, 0, 0)
    network.spent[0] = 0.0
    for slot in range(len(ends)):
        set_link(rules, network, slot, ends[slot, 0], ends[slot, 1])


@kernel
def set_link(rules: Rules, network: Network, slot: int, a: int, b: int) -> None:
    """Put the link a-b, which no other slot holds, in a slot. With a == b, empty the slot."""
    i, j = network.ends[slot, 0], network.ends[slot, 1]
    network.linked[i, j] = network.linked[j, i] = False
    network.linked[a, b] = network.linked[b, a] = a != b
    network.degree[i] -= i != j
    network.degree[j] -= i != j
    network.degree[a] += a != b
    network.degree[b] += a != b
    network.spent[0] += rules.costs[a, b] - rules.costs[i, j]
    network.ends[slot, 0], network.ends[slot, 1] = a, b


@kernel
def uniform(seed: Ints) -> float:
    """Return a random number in (0, 1), from a 64-bit linear congruential generator."""
    state = np.uint64(seed[0]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    seed[0] = np.int64(state)
    return (float(state >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def pick(seed: Ints, count: int) -> int:
    """Return a random integer in [0, count)."""
    return min(int(uniform(seed) * count), count - 1)
