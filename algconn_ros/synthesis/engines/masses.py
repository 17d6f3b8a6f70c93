"""Mass bound: the tree engine for gains that fall steeply, where branches are too many to list.

A tree that reaches the level has a hub whose branches are all stiff, but for one odd branch at
most. How far that one may exceed its link depends on the hub's own mass M. So the trees are sorted
into kinds, by hub, odd branch and range of M. `parents` rules out each kind, at ever lower levels,
and a kind whose range is too wide for that is split.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from algconn_ros.graph._clock import charge
from algconn_ros.graph.limits import broken_structure
from algconn_ros.graph.spectrum import Array, canonical
from algconn_ros.synthesis import kopt
from algconn_ros.synthesis.compiled import SLICE
from algconn_ros.synthesis.engines import parents
from algconn_ros.synthesis.engines.levels import next_level, refuted, require_plain_tree
from algconn_ros.synthesis.engines.parents import DEAD, EXHAUSTED, ONLY, TREE, Case
from algconn_ros.synthesis.engines.prices import empty_arcs
from algconn_ros.synthesis.search import Search

MAX_NODES = 150
"""Each step of Newton's method takes n³/3 operations."""

_HEAVIER = 16.0
"""A range of the hub's mass without an upper end is split at this multiple of its lower end."""

_TOO_LOOSE, _TIGHT = 0.05, 1e-10
"""The share by which a range may overstate what its odd branch carries: above the first a hard kind
is split at once, and under the second never."""

_CASE_EFFORT = 1e5
"""The effort of setting up one kind at one level."""

_CHEAP, _LAST_STEP = 1e8, 1.004
"""While a level takes less effort than this, the next one halves the gap; after that the steps are
shorter. From this multiple of the level of a proof, the next step goes all the way."""

_FIRST_HEATS, _FIRST_STEPS = (1.0, 0.3, 0.1, 0.03), 12
"""Prices that start from nothing come in stages, each sharper than the last."""


def run(search: Search) -> None:
    """Prove the best tree, or leave a bound."""
    require_plain_tree(search.problem, "mass-bound")
    kopt.improve(search, kopt.tuning.opening_effort(search.problem.n, search.seconds_left))
    prove(search)


def prove(search: Search) -> None:
    """Go on from the search's best network. Without a proof, leave the lowest bound in reach."""
    if search.problem.n > MAX_NODES:
        search.reason = f"mass-bound handles at most {MAX_NODES} nodes"
    else:
        Descent(search).run()


class _StoppedError(Exception):
    """The search is done, or the effort is spent."""


@dataclass
class _Kind:
    """The trees at one hub whose mass lies in a range. None of them reaches `ceiling`.

    Attributes:
        odd: The top of the odd branch, or −1 if it may be any, and the hub's mass has no limit.
        parts: Narrower kinds that together make up this one, once they are needed.
    """

    hub: int
    odd: int
    lightest: float
    heaviest: float
    prices: Array
    ceiling: float = math.inf
    parts: list["_Kind"] = field(default_factory=list)


class Descent:
    """Lowers the bound of one search, and remembers what is ruled out from one run to the next."""

    def __init__(self, search: Search) -> None:
        self.search, self.gains, n = search, search.problem.gains, search.problem.n
        self.n, self.arcs = n, empty_arcs(n, n * n)
        self.hubs = [
            _Kind(hub, -1, n / 2, math.inf, np.ones(n))
            for hub in np.argsort(-self.gains.sum(axis=1)).tolist()
        ]
        self._effort = 0.0

    def run(self, effort: float = math.inf) -> None:
        """Go on from the search's best network, until the search is done or the effort spent."""
        search, kept = self.search, 0.5
        self._effort = min(effort, 1e15)
        with suppress(_StoppedError):
            while not search.done:
                before, lowest = self._effort, next_level(search)
                ratio = search.bound / lowest
                level = lowest * ratio**kept if _LAST_STEP < ratio < math.inf else lowest
                for hub in self.hubs:
                    self._rule_out(hub, max(level, next_level(search)))
                refuted(search, max(hub.ceiling for hub in self.hubs))
                if level == lowest:
                    return
                kept = 0.5 if before - self._effort < _CHEAP else 0.7

    def _spend(self, effort: float) -> None:
        charge(1e-9 * effort)
        self._effort -= effort
        if self._effort < 0 or self.search.done:
            raise _StoppedError

    def _rule_out(self, kind: _Kind, level: float) -> None:
        """Lower a kind's ceiling to the level, or to just above a better tree that it holds."""
        if kind.ceiling <= level or (not kind.parts and self._quickly(kind, level)):
            return
        if not kind.parts and not self._exhaust(kind, level):
            kind.parts = self._parts(kind)
        if kind.parts:
            for part in kind.parts:
                self._rule_out(part, max(level, next_level(self.search)))
            kind.ceiling = max(part.ceiling for part in kind.parts)

    def _quickly(self, kind: _Kind, level: float) -> bool:
        """Try to rule out a kind without branching: on its first turn, for good."""
        if kind.ceiling <= level:
            return True
        untried = kind.ceiling == math.inf and level > next_level(self.search)
        for trial in (next_level(self.search), level) if untried else (level,):
            case = self._case(kind, trial)
            path = parents.path_for(case, kind.prices)
            for heat in _FIRST_HEATS:
                verdict, steps = parents.examine(case, path, self.arcs, heat, _FIRST_STEPS)
                if verdict == DEAD:
                    charge(1e-9 * steps * parents.step_effort(self.n, len(case.parent)))
                    kind.ceiling = trial
                    return True
                kind.prices = path.prices[0].copy()
                self._spend(steps * parents.step_effort(self.n, len(case.parent)))
        return False

    def _parts(self, kind: _Kind) -> list[_Kind]:
        hub, lightest, prices = kind.hub, kind.lightest, kind.prices
        if kind.odd >= 0:
            middle = math.sqrt(lightest * kind.heaviest)
            spans = (lightest, middle), (middle, kind.heaviest)
            return [_Kind(hub, kind.odd, *span, prices) for span in spans]
        heavy = _HEAVIER * lightest
        tops = np.flatnonzero(2 * self.gains[hub] > next_level(self.search)).tolist()
        odd = [_Kind(hub, top, lightest, heavy, prices) for top in tops]
        return [*odd, _Kind(hub, -1, heavy, math.inf, prices)]

    def _exhaust(self, kind: _Kind, level: float) -> bool:
        """Search all trees of a kind; return False if it is better split."""
        search, case = self.search, self._case(kind, level)
        path = parents.path_for(case, kind.prices)
        gain = self.gains[kind.hub, kind.odd] if kind.odd >= 0 else self.gains[kind.hub].max()
        loose = gain / level * (1 / kind.lightest - 1 / kind.heaviest)
        while True:
            verdict, left = parents.explore(case, path, self.arcs, SLICE)
            if verdict == EXHAUSTED:
                charge(1e-9 * (SLICE - left))
                kind.ceiling = level
                return True
            self._spend(SLICE - left)
            if verdict == TREE:
                above = case.parent[path.marks[ONLY, : self.n]].tolist()
                tree = canonical((node, up) for node, up in enumerate(above) if node != up)
                if search.offer(tree) and next_level(search) > level:
                    level = next_level(search)
                    case = self._case(kind, level)
                    path = parents.path_for(case, kind.prices)
                elif loose > _TIGHT and not broken_structure(search.problem, tree):
                    return False  # only the width of the range let this tree through
            elif loose > _TOO_LOOSE:
                return False

    def _case(self, kind: _Kind, level: float) -> Case:
        """Return the arcs that a tree of this kind may use, if it reaches the level."""
        self._spend(_CASE_EFFORT)
        problem, n, hub, odd = self.search.problem, self.n, kind.hub, kind.odd
        gains = self.gains / level
        usable = gains > 1
        usable[:, hub] = gains[:, hub] > (0.5 if odd < 0 else 1)
        usable[hub] = np.arange(n) == hub
        if odd >= 0:
            usable[odd] = usable[hub]
        child, parent = np.nonzero(usable)
        gain, caps, spare = gains[child, parent], np.zeros(len(child)), np.zeros(len(child))
        if odd < 0:
            top = parent == hub
            caps[top], spare[top] = gain[top], _odd_mass(gain[top], kind.lightest, n) - gain[top]
            caps[child == hub] = 1.0
        else:
            caps[child == odd] = np.minimum(
                _odd_mass(gain[child == odd], kind.lightest, n), kind.heaviest
            )
            caps[child == hub] = kind.heaviest
        place = np.full((n, n), -1)
        place[child, parent] = np.arange(len(child))
        fixed = np.array([(a, b, place[a, b], place[b, a]) for a, b in problem.fixed], np.int64)
        return Case(
            first=np.searchsorted(child, np.arange(n + 1)),
            parent=np.ascontiguousarray(parent),
            gains=gain,
            caps=caps,
            spare=spare,
            fixed=fixed.reshape(-1, 4),
            hub=hub,
            max_degree=int(min(problem.max_degree or n, n)),
        )


def _odd_mass(gains: Array, lightest: float, n: int) -> Array:
    """Return the largest m with 1/m + 1/M ≥ 1/gain, for any M ≥ max(lightest, m, n − m)."""
    by_hub = gains / np.maximum(1 - gains / lightest, 0.5)
    by_nodes = 2 * gains / (1 + np.sqrt(np.maximum(1 - 4 * gains / n, 0.0)))
    return np.minimum(by_hub, by_nodes)
