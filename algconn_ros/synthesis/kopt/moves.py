"""Random moves that change one or two links."""

from algconn_ros.synthesis.compiled import kernel
from algconn_ros.synthesis.kopt.state import Network, Rules, pick, set_link, uniform


@kernel
def partner(rules: Rules, network: Network, a: int) -> int:
    """Return a node that `a` may link to, more often a strong one; `a` itself if none."""
    if rules.counts[a] == 0:
        return a
    rank = uniform(network.seed)
    rank = 4 * rank if rank < 0.25 else ((rank - 0.25) / 0.75) ** 3
    return rules.choices[a, min(int(rank * rules.counts[a]), rules.counts[a] - 1)]


@kernel
def _slot_at(network: Network, locked: int, node: int) -> int:
    """Return a random unlocked slot with a link at `node`, or −1."""
    slots = len(network.ends)
    slot = locked + pick(network.seed, slots - locked)
    for _ in range(slots - locked):
        a, b = network.ends[slot, 0], network.ends[slot, 1]
        if a != b and node in (a, b):
            return slot
        slot = slot + 1 if slot + 1 < slots else locked
    return -1


@kernel
def _replace(rules: Rules, network: Network, step: int, slot: int, a: int, b: int) -> None:
    network.replaced[step, 0] = slot
    network.replaced[step, 1] = network.ends[slot, 0]
    network.replaced[step, 2] = network.ends[slot, 1]
    set_link(rules, network, slot, a, b)


@kernel
def undo(rules: Rules, network: Network, steps: int) -> None:
    """Take back the last move, which changed `steps` slots."""
    was = network.replaced
    for step in range(steps - 1, -1, -1):
        set_link(rules, network, was[step, 0], was[step, 1], was[step, 2])


@kernel
def propose(rules: Rules, network: Network, locked: int, focus: int) -> int:
    """Make a random move, at the node `focus` unless that is −1; return how many slots changed.

    The first `locked` slots stay. The first step drops a link, swaps it for any other, or moves
    one end of it from b to c. A second step may then give one of c's links to b, which keeps
    every degree, or to a, which splices a into that link, or move it anywhere.
    """
    ends, seed = network.ends, network.seed
    tree = len(ends) < len(network.degree)
    slot = locked + pick(seed, len(ends) - locked)
    kind = uniform(seed)
    swap = kind < (0.1 if tree else 0.4)
    if focus >= 0 and not swap and ends[slot, 0] != ends[slot, 1]:
        slot = max(_slot_at(network, locked, focus), locked)
    side = pick(seed, 2)
    a, b = ends[slot, side], ends[slot, 1 - side]
    if kind < 0.02 and a != b and not tree:
        _replace(rules, network, 0, slot, 0, 0)
        return 1
    if swap or a == b:
        a = focus if focus >= 0 else rules.choosers[pick(seed, len(rules.choosers))]
    c = partner(rules, network, a)
    if c == a or network.linked[a, c]:
        return 0
    full = network.degree[c] >= rules.max_degree
    second = _slot_at(network, locked, c) if full or uniform(seed) < 0.3 else -1
    _replace(rules, network, 0, slot, a, c)
    if second < 0 or second == slot:
        return 1
    d = ends[second, 0] + ends[second, 1] - c
    kind = uniform(seed)
    e = b if kind < 0.5 else a if kind < 0.65 else partner(rules, network, d)
    if rules.gains[d, e] == 0 or network.linked[d, e]:
        return 1
    _replace(rules, network, 1, second, d, e)
    return 2


@kernel
def affordable(rules: Rules, network: Network, steps: int) -> bool:
    """Return whether the last move kept the degree limit and the budget."""
    for step in range(steps):
        for side in range(2):
            if network.degree[network.ends[network.replaced[step, 0], side]] > rules.max_degree:
                return False
    return network.spent[0] <= rules.budget
