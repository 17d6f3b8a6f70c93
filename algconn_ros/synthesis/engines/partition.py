"""Branch partition: the exact tree engine for many nodes, where stiff branches are small.

A tree that reaches the level has a hub whose branches are all stiff, but for one at most. For
each hub the branches are listed, and an exact cover of the other nodes is looked for.
"""

import numpy as np

from algconn_ros.graph.problem import Problem
from algconn_ros.synthesis import kopt
from algconn_ros.synthesis.engines import cover
from algconn_ros.synthesis.engines.branches import Lister
from algconn_ros.synthesis.engines.levels import next_level, refuted, require_plain_tree
from algconn_ros.synthesis.search import Search


def run(search: Search) -> None:
    """Prove the best tree, or that there is none."""
    require_plain_tree(search.problem, "branch-partition")
    kopt.improve(search, head_start(search.problem))
    prove(search)


def head_start(problem: Problem) -> float:
    """Return the effort of local search that pays before a proof."""
    n, plain = problem.n, problem.max_degree is None and not problem.fixed
    return min(1e4 * n**2, 3e7 + 2 * n**3) * (1 if plain else 10)


def prove(search: Search, *, bound_if_too_long: bool = True) -> None:
    """Go on from the search's best network. If the lists grow too long, leave the best bound."""
    if search.done:
        return
    hubs = _Hubs(search)
    try:
        if search.edges is not None and search.problem.n > 30:
            for lead in (0.06, 0.015):  # short lists bring good trees and a bound early
                hubs.rule_out(0.0, lead)
        if not search.done and not hubs.rule_out(0.0, 0.0):
            search.reason = "branch-partition has too many branches to list"
            if bound_if_too_long:
                _descend(hubs)
    except cover.StoppedError:
        return


def _descend(hubs: "_Hubs") -> None:
    """Bisect down to where the lists grow too long. A tree met on the way may allow the proof."""
    search = hubs.search
    too_low = next_level(search)
    while search.bound > 1.03 * too_low and not search.done:
        level = too_low**0.5 * search.bound**0.5
        if next_level(search) > too_low:
            level = next_level(search)
        if not hubs.rule_out(level, 0.0):
            too_low = level


class _Hubs:
    """For each hub, the lowest level at which it has been ruled out."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.lister = Lister(search.problem)
        self.ceilings = np.full(search.problem.n, np.inf)

    def rule_out(self, floor: float, lead: float) -> bool:
        """Rule out every hub at `floor`, or at `lead` above the best tree if that is higher.

        Returns False if a list is too long. The likeliest hubs go first.
        """
        search, n = self.search, self.search.problem.n
        degrees = np.bincount(np.array(search.edges or (), np.intp).ravel(), minlength=n)
        merit = search.problem.gains.sum(axis=1)
        order = [int(degrees.argmax()), *np.argsort(-merit).tolist()]
        if not all(self._exhaust(hub, floor, lead) for hub in order):
            return False
        refuted(search, float(self.ceilings.max()))
        return True

    def _exhaust(self, hub: int, floor: float, lead: float) -> bool:
        """Aim further ahead after each better tree, and less far after each failure."""
        search, ahead = self.search, lead
        while self.ceilings[hub] > max(floor, next_level(search) * (1 + lead)):
            if search.done:
                raise cover.StoppedError
            level = max(floor, next_level(search) * (1 + ahead))
            if level < self.ceilings[hub]:
                branches = self.lister.at(level, hub)
                if branches is None:
                    return False
                if any(search.offer(tree) for tree in cover.trees(search, branches)):
                    ahead = max(2 * ahead, 0.002)
                    continue
                self.ceilings[hub] = level
            ahead = max(lead, ahead / 4 if ahead > 0.002 else 0.0)
        return True
