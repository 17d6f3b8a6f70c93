"""A race between hubs: each gets a short anneal, and the least overloaded get longer ones."""

import numpy as np

from algconn_ros.graph._clock import charge
from algconn_ros.synthesis.kopt.hubs import HubTree, allowed, relieve
from algconn_ros.synthesis.kopt.state import Stretch
from algconn_ros.synthesis.kopt.walker import Walker

_HEAD_START = 0.97
"""The race opens at this share of the best λ2, since annealing on λ2 adds a few percent to it."""

_EFFORT_A_NODE, _EFFORT_A_PAIR = 40_000.0, 200
"""What each entrant needs: about 200 moves for each node, and the growing of its tree."""

_HOT, _COLD = 0.015, 0.003
"""Heats on the overload, to which a branch that is only just overloaded adds 0.02."""

_SECOND_LOOK = 1e3
"""Effort for each node, to judge an entrant at the level that others have reached since."""

_OVERSHOT = 0.45
"""From this share of the limit on λ2 + λ3, a tree's λ3 is likely to break it."""


def race(walker: Walker, effort: float) -> bool:
    """Look for a tree that beats the search's best, ignoring power; say if the walker holds one."""
    rules, network, n = walker.rules, walker.network, walker.n
    fixed = np.array(walker.search.problem.fixed, np.int64).reshape(-1, 2)
    level = first = max(walker.search.lambda2 / walker.unit * _HEAD_START, rules.floor)
    entrants = int(min(max(effort / n / _EFFORT_A_NODE, 2), n, effort / n**2 / _EFFORT_A_PAIR + 1))
    masses, best = np.zeros((2, n)), np.zeros(n, np.int64)
    trees = {
        hub: HubTree(hub, walker.grow(hub, 0), fixed, masses, best)
        for hub in walker.hubs[:entrants]
        if not walker.stopped
    }
    field = [hub for hub, tree in trees.items() if allowed(rules, network, tree.parent, fixed)]
    heats = 1 + int(np.log(len(field) or 1) / np.log(3) + 0.5)  # a third go on from each
    for _ in range(heats):
        for hub in field:
            for stretch in walker.cooling(effort / heats / len(field), _HOT, _COLD):
                level, _ = relieve(rules, network, trees[hub], level, stretch)
            if walker.stopped or level > rules.power / 2:
                break
        overload, again = {}, Stretch(_SECOND_LOOK * n, _COLD, walker.locked)
        for hub in field:
            if not walker.stopped and level <= rules.power / 2:
                charge(1e-9 * again.effort)
                level, overload[hub] = relieve(rules, network, trees[hub], level, again)
        field = sorted(overload, key=overload.__getitem__)[: (len(field) + 2) // 3]
    walker.overshot = level > _OVERSHOT * rules.power
    if level > first:
        walker.put_tree(best)
    return level > first
