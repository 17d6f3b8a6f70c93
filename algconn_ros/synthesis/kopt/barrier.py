"""Annealing on a smooth stand-in for λ2, for large networks with cycles.

Near a good network many eigenvalues crowd at λ2, and no single move lifts them all. The trace of
G = (L − θ)⁻¹, for θ below λ2, falls whenever any of them rises. With G and G² at hand a move is
priced in O(1), and made by rank-one updates in O(n²).
"""

import math
from typing import NamedTuple

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.compiled import Ints, kernel
from algconn_ros.synthesis.kopt.moves import affordable, propose, undo
from algconn_ros.synthesis.kopt.state import Network, Rules, Stretch, uniform
from algconn_ros.synthesis.kopt.structure import violation, violation_effort


class Barrier(NamedTuple):
    """G and G² between the nodes that have a choice, and room to price one move."""

    powers: Array
    row_of: Ints
    """Each node's row in `powers`."""
    links: Ints
    weights: Array
    """The links that the move changes, and the gain that each wins or loses."""
    work: Array
    small: Array


def barrier_of(powers: Array, choosers: Ints, n: int) -> Barrier:
    """Return the barrier with these `resolvents`. A move changes four links at most."""
    row_of = np.zeros(n, np.int64)
    row_of[choosers] = np.arange(len(choosers))
    return Barrier(
        powers=powers,
        row_of=row_of,
        links=np.zeros((4, 2), np.int64),
        weights=np.zeros(4),
        work=np.zeros((2, n)),
        small=np.zeros((2, 4, 4)),
    )


def resolvents(values: Array, vectors: Array, level: float) -> tuple[Array, float]:
    """Return G and G², stacked, between the nodes whose rows are in `vectors`, and G's trace."""
    inverse = 1 / (values[1:] - level)
    root = vectors[:, 1:] * np.sqrt(inverse)
    whole = vectors[:, 1:] * inverse
    return np.stack([root @ root.T, whole @ whole.T]), float(inverse.sum())


@kernel
def price(powers: Array, links: Ints, weights: Array, count: int, small: Array) -> float:
    """Return the change in the trace if the first `count` links gain their `weights`.

    It is infinite if λ2 would fall to θ on the way, so links that enter are listed first.
    """
    for power in range(2):
        for row in range(count):
            a, b = links[row, 0], links[row, 1]
            for column in range(row, count):
                c, d = links[column, 0], links[column, 1]
                small[power, row, column] = (
                    powers[power, a, c] - powers[power, a, d] - powers[power, b, c]
                ) + powers[power, b, d]
    change = 0.0
    for k in range(count):
        pivot = 1 + weights[k] * small[0, k, k]
        if not pivot > 1e-7:
            return math.inf
        factor = weights[k] / pivot
        change -= factor * small[1, k, k]
        for row in range(k + 1, count):
            share = factor * small[0, k, row]
            for column in range(row, count):
                rest = small[1, k, row] - share * small[1, k, k]
                small[0, row, column] -= share * small[0, k, column]
                small[1, row, column] -= share * small[1, k, column]
                small[1, row, column] -= factor * small[0, k, column] * rest
    return change


@kernel
def update(powers: Array, a: int, b: int, weight: float, work: Array) -> None:
    """Add `weight` to the link a-b, by the Sherman-Morrison formula for G and for G²."""
    n = powers.shape[1]
    for node in range(n):
        work[0, node] = powers[0, a, node] - powers[0, b, node]
        work[1, node] = powers[1, a, node] - powers[1, b, node]
    factor = weight / (1 + weight * (work[0, a] - work[0, b]))
    square = work[1, a] - work[1, b]
    for row in range(n):
        share = factor * work[0, row]
        rest = factor * (work[1, row] - share * square)
        for column in range(n):
            powers[0, row, column] -= share * work[0, column]
        for column in range(n):
            powers[1, row, column] -= share * work[1, column] + rest * work[0, column]


@kernel
def descend(rules: Rules, network: Network, barrier: Barrier, stretch: Stretch) -> None:
    """Walk among the networks without a violation, towards a low trace. Power is ignored."""
    effort, heat, locked = stretch
    powers, row_of, links, weights, work, small = barrier
    while effort > 0:
        effort -= 110
        steps = propose(rules, network, locked, -1)
        if steps and affordable(rules, network, steps):
            effort -= 70 * steps
            for step in range(steps):
                slot = network.replaced[step, 0]
                a, b = network.ends[slot, 0], network.ends[slot, 1]
                links[step, 0], links[step, 1] = row_of[a], row_of[b]
                weights[step] = rules.gains[a, b]
                a, b = network.replaced[step, 1], network.replaced[step, 2]
                links[steps + step, 0], links[steps + step, 1] = row_of[a], row_of[b]
                weights[steps + step] = -rules.gains[a, b]
            change = price(powers, links, weights, 2 * steps, small)
            if change < 30 * heat and change < -heat * math.log(uniform(network.seed)):
                effort -= violation_effort(rules, network)
                if violation(rules, network)[0] == 0:
                    for k in range(2 * steps):
                        update(powers, links[k, 0], links[k, 1], weights[k], work)
                    effort -= steps * powers.size
                    continue
        undo(rules, network, steps)
