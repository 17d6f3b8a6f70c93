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
from algconn_ros.synthesis.kopt.moves import affordable, partner, propose, undo
from algconn_ros.synthesis.kopt.state import Network, Rules, Stretch, pick, set_link, uniform
from algconn_ros.synthesis.kopt.structure import violation, violation_effort

_HOPELESS = 7.0
"""A swap that is so many heats behind the best would be taken once in a thousand, and never is."""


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
    rows: Ints = np.zeros((2, 0), np.int64)
    """For each slot, the rows of its link's ends."""
    held: Array = np.zeros((3, 0))
    """For each slot: 1/w − bᵀGb, bᵀG²b, and the change in the trace if a new link replaces it."""


def barrier_of(powers: Array, choosers: Ints, n: int, slots: int = 0) -> Barrier:
    """Return the barrier with these `resolvents`. A move changes four links at most.

    Only `exchange` needs the number of the network's `slots`.
    """
    row_of = np.zeros(n, np.int64)
    row_of[choosers] = np.arange(len(choosers))
    return Barrier(
        powers=powers,
        row_of=row_of,
        links=np.zeros((4, 2), np.int64),
        weights=np.zeros(4),
        work=np.zeros((2, n)),
        small=np.zeros((2, 4, 4)),
        rows=np.zeros((2, slots), np.uint32),
        held=np.zeros((3, slots)),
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
    powers, row_of, links, weights, work, small = barrier[:6]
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


@kernel
def _across(powers: Array, power: int, a: int, b: int) -> float:
    return powers[power, a, a] - 2 * powers[power, a, b] + powers[power, b, b]


@kernel
def _survey(rules: Rules, network: Network, barrier: Barrier, locked: int) -> None:
    """Note what the removal of each link depends on. That of an empty slot changes nothing."""
    for slot in range(locked, len(network.ends)):
        a, b = network.ends[slot, 0], network.ends[slot, 1]
        i, j = barrier.row_of[a], barrier.row_of[b]
        barrier.rows[0, slot], barrier.rows[1, slot] = i, j
        own = 1 / rules.gains[a, b] if a != b else 1.0
        barrier.held[0, slot] = own * (1 - 1e-7) - _across(barrier.powers, 0, i, j)
        barrier.held[1, slot] = _across(barrier.powers, 1, i, j)


@kernel
def _price_swaps(barrier: Barrier, a: int, b: int, gain: float, locked: int) -> float:
    """Price a new link between rows a and b in place of each other one; return the best price."""
    powers, work, rows, held = barrier.powers, barrier.work, barrier.rows, barrier.held
    for node in range(powers.shape[1]):
        work[0, node] = powers[0, a, node] - powers[0, b, node]
        work[1, node] = powers[1, a, node] - powers[1, b, node]
    factor, square = 1 / (1 / gain + work[0, a] - work[0, b]), work[1, a] - work[1, b]
    least = math.inf
    for place in range(locked, rows.shape[1]):
        slot = np.uint32(place)  # unsigned indices need no test for wrapping around
        i, j = rows[0, slot], rows[1, slot]
        first, second = work[0, i] - work[0, j], work[1, i] - work[1, j]
        share = factor * first
        pivot = held[0, slot] + share * first
        rise = (held[1, slot] + share * (share * square - 2 * second)) / pivot
        held[2, slot] = change = rise - factor * square if pivot > 0 else math.inf
        least = change if change < least else least
    return least


@kernel
def exchange(rules: Rules, network: Network, barrier: Barrier, stretch: Stretch) -> None:
    """Like `descend`, by swaps alone: draw a new link, then the link to go by its Boltzmann weight.

    One pass over the links prices every swap, at a few operations each.
    """
    effort, heat, locked = stretch
    ends, changes = network.ends, barrier.held[2]
    shaped = rules.survivable or rules.max_diameter < len(network.degree) - 1
    _survey(rules, network, barrier, locked)
    while effort > 0:
        effort -= 35
        a = rules.choosers[pick(network.seed, len(rules.choosers))]
        b = partner(rules, network, a)
        if a == b or network.linked[a, b]:
            continue
        effort -= 50 + 5 * (len(ends) - locked)
        new = barrier.row_of[a], barrier.row_of[b]
        least = _price_swaps(barrier, new[0], new[1], rules.gains[a, b], locked)
        if least > _HOPELESS * heat:
            continue
        least = min(least, 0.0)
        total, chosen = math.exp(least / heat), -1  # the new link may itself be the one to go
        for slot in range(locked, len(ends)):
            if changes[slot] < least + _HOPELESS * heat:
                weight = math.exp((least - changes[slot]) / heat)
                total += weight
                chosen = slot if uniform(network.seed) * total < weight else chosen
        effort -= 60 + 2 * len(ends)
        if chosen < 0:
            continue
        c, d = ends[chosen, 0], ends[chosen, 1]
        set_link(rules, network, chosen, a, b)
        fits = max(network.degree[a], network.degree[b]) <= rules.max_degree
        fits = fits and network.spent[0] <= rules.budget
        effort -= violation_effort(rules, network) * (fits and shaped)
        if not fits or (shaped and violation(rules, network)[0] > 0):
            set_link(rules, network, chosen, c, d)
            continue
        update(barrier.powers, new[0], new[1], rules.gains[a, b], barrier.work)
        old = barrier.row_of[c], barrier.row_of[d]
        update(barrier.powers, old[0], old[1], -rules.gains[c, d], barrier.work)
        _survey(rules, network, barrier, locked)
        effort -= barrier.powers.size + 300 + 12 * len(ends)
