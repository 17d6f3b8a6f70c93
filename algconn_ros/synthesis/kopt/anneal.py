"""Simulated annealing on λ2 itself, with the power limit as a penalty."""

import math
from typing import NamedTuple

from algconn_ros.synthesis.compiled import Ints, kernel
from algconn_ros.synthesis.kopt.inertia import (
    MAX_RANK,
    Spectrum,
    count_below,
    eigenvalue,
    prepare,
    rebase,
)
from algconn_ros.synthesis.kopt.moves import affordable, propose, undo
from algconn_ros.synthesis.kopt.state import Network, Rules, Stretch, uniform
from algconn_ros.synthesis.kopt.structure import violation, violation_effort


class Goal(NamedTuple):
    """The λ2 to beat, the λ2 at which to stop, and room for the best network's slots."""

    record: float
    enough: float
    best: Ints


@kernel
def _measure(
    rules: Rules, network: Network, spectrum: Spectrum, rank: int, low: float
) -> tuple[float, float]:
    """Return λ2, which exceeds `low`, and the amount by which λ2 + λ3 is over the limit."""
    lambda2 = eigenvalue(network, spectrum, rank, 2, low, 2e-6)
    room = rules.power - lambda2 * (1 + 4e-6)
    if room == math.inf or (room > 0 and count_below(network, spectrum, rank, room) >= 3):
        return lambda2, 0.0
    lambda3 = eigenvalue(network, spectrum, rank, 3, max(lambda2, room), 2e-6)
    if lambda2 + lambda3 <= rules.power:
        lambda2 = eigenvalue(network, spectrum, rank, 2, lambda2, 1e-11)
        lambda3 = eigenvalue(network, spectrum, rank, 3, lambda3, 1e-11)
    return lambda2, max(lambda2 + lambda3 - rules.power, 0.0)


@kernel
def anneal(
    rules: Rules, network: Network, spectrum: Spectrum, stretch: Stretch, goal: Goal
) -> float:
    """Walk among the networks without a violation, towards a high λ2 − 2 · (power in excess).

    A network within the power limit whose λ2 beats `record` is copied to `best`. Returns the
    record, as soon as it exceeds `enough` or the effort is spent. The score that a move must
    reach is drawn first, so that one or two counts reject most moves.
    """
    effort, heat, locked = stretch
    record, enough, best = goal
    n, ends = len(network.degree), network.ends
    lazy = min(2 * (n // 16), MAX_RANK - 4)
    score, scale, over, steps = -math.inf, 0.0, 0.0, 0
    rank = prepare(rules, network, spectrum)
    while True:
        if len(ends) >= n and not 0 <= rank <= lazy:
            rebase(rules.gains, ends, spectrum.base, spectrum.values, spectrum.vectors)
            effort -= n * n * (130 + 0.2 * n)
            rank = 0
        if score > -math.inf:
            if effort <= 0 or record > enough or locked == len(ends):
                return record
            effort -= 70
            steps = propose(rules, network, locked, -1)
            if steps == 0 or not affordable(rules, network, steps):
                undo(rules, network, steps)
                continue
        change = prepare(rules, network, spectrum)
        each = 20 + n * (8.0 if len(ends) < n else 2 + change * change / 6) + 5 * change * change
        effort -= each + 2 * len(ends)
        needed = score - scale * (heat * -math.log(uniform(network.seed)) - 3e-6)
        if over > 0.1 * scale and uniform(network.seed) < 0.9:
            needed = max(needed, score + 0.03 * over)  # far over the limit, seek long strides
        low = max(needed, rules.floor)
        good = steps == 0 or (change >= 0 and count_below(network, spectrum, change, low) < 2)
        if good and steps and rules.power < math.inf:
            good = count_below(network, spectrum, change, rules.power - needed) >= 3
        if good and steps and (len(ends) >= n or rules.max_diameter < n - 1):
            effort -= violation_effort(rules, network)
            good = violation(rules, network)[0] == 0
            prepare(rules, network, spectrum)
        if good:
            effort -= each * (25 if rules.power == math.inf else 35)
            lambda2, excess = _measure(rules, network, spectrum, change, low)
            if excess == 0 and lambda2 > record:
                record = lambda2
                for slot in range(len(ends)):
                    best[slot, 0], best[slot, 1] = ends[slot, 0], ends[slot, 1]
            if steps == 0 or lambda2 - 2 * excess >= needed:
                score, scale, over, rank = lambda2 - 2 * excess, lambda2 + excess, excess, change
                continue
        undo(rules, network, steps)
