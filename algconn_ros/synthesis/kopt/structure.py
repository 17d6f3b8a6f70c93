"""How far a network is from the limits that need no eigenvalue, and a search that mends it."""

import math

from algconn_ros.synthesis.compiled import Ints, kernel
from algconn_ros.synthesis.kopt.moves import propose, undo
from algconn_ros.synthesis.kopt.state import (
    GROUP,
    LEFT,
    MARK,
    ORDER,
    PARENT,
    Network,
    Rules,
    Stretch,
    pick,
    set_link,
    uniform,
)


@kernel
def peel(network: Network) -> int:
    """Take leaves off the forest in rows LEFT (degrees) and PARENT (XOR of neighbours).

    Returns how many came off. Row ORDER lists them, each before its parent.
    """
    scratch, count = network.scratch, 0
    for first in range(len(network.degree)):
        node = first
        while node <= first and scratch[LEFT, node] == 1:
            parent = scratch[PARENT, node]
            scratch[ORDER, count] = node
            count += 1
            scratch[LEFT, node] = 0
            scratch[LEFT, parent] -= 1
            scratch[PARENT, parent] ^= node
            node = parent
    return count


@kernel
def _group(scratch: Ints, node: int) -> int:
    while scratch[GROUP, node] != node:
        scratch[GROUP, node] = scratch[GROUP, scratch[GROUP, node]]
        node = scratch[GROUP, node]
    return node


@kernel
def _cut_faults(rules: Rules, network: Network) -> tuple[int, int]:
    """Return a penalty for separate parts and forbidden bridges, and a node at one.

    Each link outside a spanning forest marks both its ends with one random word. The marks under
    a bridge cancel.
    """
    scratch, n = network.scratch, len(network.degree)
    for node in range(n):
        scratch[GROUP, node] = node
        scratch[PARENT, node] = scratch[LEFT, node] = scratch[MARK, node] = 0
    parts = n
    for slot in range(len(network.ends)):
        a, b = network.ends[slot, 0], network.ends[slot, 1]
        first, second = _group(scratch, a), _group(scratch, b)
        if first != second:
            scratch[GROUP, first] = second
            parts -= 1
            scratch[LEFT, a] += 1
            scratch[LEFT, b] += 1
            scratch[PARENT, a] ^= b
            scratch[PARENT, b] ^= a
        elif rules.survivable:
            word = pick(network.seed, 1 << 52)
            scratch[MARK, a] ^= word
            scratch[MARK, b] ^= word
    faults, focus = 0, -1
    for place in range(peel(network) if rules.survivable else 0):
        node = scratch[ORDER, place]
        scratch[MARK, scratch[PARENT, node]] ^= scratch[MARK, node]
        if scratch[MARK, node] == 0:
            faults += 1
            if pick(network.seed, faults) == 0:
                focus = node if network.degree[node] == 1 or place % 2 else scratch[PARENT, node]
    if parts > 1:
        main = _group(scratch, pick(network.seed, n))
        focus = pick(network.seed, n)
        while _group(scratch, focus) == main:
            focus = (focus + 1) % n
    return faults + 4 * (parts - 1), focus


@kernel
def _far_pairs(rules: Rules, network: Network) -> tuple[int, int]:
    """Return how many ordered pairs are too many hops apart, and a node in one of them."""
    reach, n = network.reach, len(network.degree)
    far, focus = 0, -1
    for word in range(reach.shape[1]):
        for node in range(n):
            reach[0, word, node] = 1 << node % 62 if node // 62 == word else 0
        for _ in range(rules.max_diameter):
            for node in range(n):
                reach[1, word, node] = reach[0, word, node]
            for slot in range(len(network.ends)):
                a, b = network.ends[slot, 0], network.ends[slot, 1]
                reach[0, word, a] |= reach[1, word, b]
                reach[0, word, b] |= reach[1, word, a]
        everyone = (1 << min(62, n - 62 * word)) - 1
        for node in range(n):
            missing, before = everyone ^ reach[0, word, node], far
            while missing:
                missing &= missing - 1
                far += 1
            if far > before and pick(network.seed, far) >= before:
                focus = node
    return far, focus


@kernel
def violation(rules: Rules, network: Network) -> tuple[float, int]:
    """Return a penalty that is 0 just if all limits but power hold, and a node at fault or −1."""
    n = len(network.degree)
    faults, focus = _cut_faults(rules, network)
    for node in range(n if rules.max_degree < n else 0):
        excess = network.degree[node] - rules.max_degree
        if excess > 0:
            faults += excess
            if pick(network.seed, faults) < excess:
                focus = node
    penalty = float(faults)
    if rules.max_diameter < n - 1:
        far, node = _far_pairs(rules, network)
        penalty += math.sqrt(far / 2)
        if far and (faults == 0 or pick(network.seed, 2)):
            focus = node
    if network.spent[0] > rules.budget:
        penalty += 0.1 + len(network.ends) * (1 - rules.budget / network.spent[0])
    return penalty, focus


@kernel
def violation_effort(rules: Rules, network: Network) -> float:
    """Return the effort of one call of `violation`."""
    n = len(network.degree)
    passes = network.reach.shape[1] * rules.max_diameter if rules.max_diameter < n - 1 else 0
    return 50.0 + len(network.ends) * (12.0 + 12 * rules.survivable + 2.5 * passes)


@kernel
def mend(rules: Rules, network: Network, stretch: Stretch) -> bool:
    """Anneal on the violation until none is left. Without heat, every move must lower it."""
    effort, heat, locked = stretch
    penalty, focus = violation(rules, network)
    each = violation_effort(rules, network)
    while penalty > 0 and effort > 0 and locked < len(network.ends):
        effort -= 80
        at = focus
        if focus >= 0 and uniform(network.seed) < 0.3:
            at = -1
        steps = propose(rules, network, locked, at)
        if steps == 0:
            continue
        effort -= each
        after, node = violation(rules, network)
        if after < penalty - heat * math.log(uniform(network.seed)):
            penalty, focus = after, node
        else:
            undo(rules, network, steps)
            if uniform(network.seed) < 0.1:
                focus = violation(rules, network)[1]
    return penalty == 0


@kernel
def revert(rules: Rules, network: Network, former: Ints) -> None:
    """Give each slot its link in `former` back, where that violates nothing."""
    for slot in range(len(former)):
        a, b = network.ends[slot, 0], network.ends[slot, 1]
        if not network.linked[former[slot, 0], former[slot, 1]]:
            set_link(rules, network, slot, former[slot, 0], former[slot, 1])
            if violation(rules, network)[0] > 0:
                set_link(rules, network, slot, a, b)
