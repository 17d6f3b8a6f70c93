"""A race between hubs: each gets a short anneal, and the least overloaded get longer ones."""

import numpy as np

from algconn_ros.synthesis.kopt.hubs import allowed, relieve
from algconn_ros.synthesis.kopt.walker import Walker


def race(walker: Walker, effort: float) -> bool:
    """Look for a tree that beats the search's best, ignoring power; say if the walker holds one."""
    rules, network, n = walker.rules, walker.network, walker.n
    fixed = np.array(walker.search.problem.fixed, np.int64).reshape(-1, 2)
    level = first = max(walker.search.lambda2 / walker.unit * 0.97, rules.floor)
    entrants = int(min(max(effort / n / 40000.0, 2), n, effort / n**2 / 200 + 1))
    trees = {hub: walker.grow(hub, 0) for hub in walker.hubs[:entrants] if not walker.stopped}
    field = [hub for hub, tree in trees.items() if allowed(rules, network, tree, fixed)]
    heats = 1 + int(np.log(len(field) or 1) / np.log(3) + 0.5)
    masses, best = np.zeros((2, n)), np.zeros(n, np.int64)
    for _ in range(heats):
        for hub in field:
            walk = (rules, network, trees[hub], hub, fixed, masses)
            for share, heat in walker.cooling(effort / heats / len(field), 0.015, 0.003):
                level, _ = relieve(*walk, level, share, heat, best)
            if walker.stopped or level > rules.power / 2:
                break
        overload = {}
        for hub in field:  # again, as the level has risen since its turn
            if not walker.stopped and level <= rules.power / 2:
                walk = (rules, network, trees[hub], hub, fixed, masses)
                level, overload[hub] = relieve(*walk, level, 1e3 * n, 0.003, best)
        field = sorted(overload, key=overload.__getitem__)[: (len(field) + 2) // 3]
    walker.overshot = level > 0.45 * rules.power
    if level > first:
        walker.put_tree(best)
    return level > first
