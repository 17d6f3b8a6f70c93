"""Local search first, then the exact method that suits the instance."""

import math
import threading
from dataclasses import replace

from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Solution
from algconn_ros.synthesis import kopt
from algconn_ros.synthesis.ceilings import cheap_bound, tighten_by_relaxation
from algconn_ros.synthesis.engines import counting, subset
from algconn_ros.synthesis.engines.partial import MAX_NODES
from algconn_ros.synthesis.search import Search
from algconn_ros.synthesis.stopwatch import load

_SUBSET_FIRST = 15
"""Up to this many nodes, subset recursion is quicker than branch partition on any gains."""

_COUNTING_FIRST = 9
"""Up to this many nodes, eigenvalue counting needs no help with trees."""

_COUNTING_DIGITS = 32
"""Eigenvalue counting is tried on up to 10 to this power networks."""

_CUTTING_PLANE_NODES = 30
"""Past this, the cutting plane is tried only if no network has been found."""

_CUTTING_PLANE_SECONDS = 2.0
"""With less time than this left, local search makes better use of it."""

_SECONDS_BEFORE_CUTTING_PLANE = 3.0
"""Local search waits this long for a gain, or half the time left, before the cutting plane."""

_BOUND_SHARE = 0.05
"""Where a proof may not finish, this share of the time first goes to a bound."""

_SMALL_BRANCH = 8
"""A stiff branch has fewer than gain / λ2 nodes. Up to this many, listing branches is quick."""

_MASSES_FIRST, _MASSES_SHARE = 19, 0.1
"""From this many nodes subset recursion takes a second and more. So the mass bound gets a try
first, with this share of the 3ⁿ steps that the recursion needs."""

_TURN_SHARE, _LONGEST_TURN = 0.25, 1.0
"""The share of the time for the mass bound's first turn, but a second at most; and for the local
search after it."""

_MASSES_UNDER_LIMITS = 1e9
"""Under a limit on the shape, the mass bound has given what it can after about a second."""

_POWER_BINDS = 0.49
"""λ2 is at most half the limit on λ2 + λ3. So near to that, lifting the limit gives no bound."""


def run(search: Search) -> None:
    """Settle the search if a method can; otherwise leave the best network and bound in reach."""
    problem = search.problem
    search.method = "kopt"
    plain = problem.max_power is None and problem.budget is None
    if problem.links == problem.n - 1:
        if plain:
            _plain_tree(search)
        elif problem.n > _COUNTING_FIRST:
            _tree_without_power_or_budget(search)
    if search.done and (search.edges is not None or search.infeasible):
        return
    search.reason = ""
    if problem.n <= MAX_NODES and _digits(problem) <= _COUNTING_DIGITS:
        kopt.before_proof(search, counting.head_start(problem.n))
        if problem.n > kopt.tuning.PROVABLE_UNAIDED:
            tighten_by_relaxation(search, _BOUND_SHARE * search.seconds_left)
        if not search.done:
            search.method = "eigenvalue-counting"
            counting.prove(search)
        return
    fallback = problem.n <= _CUTTING_PLANE_NODES
    patience = 1e9 * min(search.seconds_left / 2, _SECONDS_BEFORE_CUTTING_PLANE)
    if fallback or problem.links >= problem.n or not plain:
        kopt.run(search, patience=patience if fallback else 0.0)
    if search.edges is None or (fallback and search.seconds_left > _CUTTING_PLANE_SECONDS):
        if not search.done:
            search.method, search.reason = "cutting-plane", ""
            load("cutting_plane").prove(search)
    elif fallback:
        kopt.improve(search, math.inf, patience=math.inf)


def _plain_tree(search: Search) -> None:
    problem = search.problem
    fits = subset.table_bytes(problem) <= subset.MAX_BYTES
    if fits and problem.n <= _SUBSET_FIRST:
        kopt.before_proof(search, subset.head_start(problem.n))
    else:
        partition = load("engines.partition")
        kopt.improve(search, partition.head_start(problem))
        small_branches = (
            problem.gains.max() < _SMALL_BRANCH * search.lambda2 and problem.max_degree is None
        )
        if not search.done and (small_branches or not fits):
            search.method = "branch-partition"
            partition.prove(search, bound_if_too_long=False)
        if not (search.done or fits):
            _tree_with_large_branches(search)
        elif not search.done and problem.n >= _MASSES_FIRST and _any_shape(problem):
            search.method, search.reason = "mass-bound", ""
            load("engines.masses").Descent(search).run(_MASSES_SHARE * 3.0**problem.n)
    if fits and not search.done:
        search.method, search.reason = "subset-recursion", ""
        subset.prove(search)


def _tree_with_large_branches(search: Search) -> None:
    """Let the mass bound go first, as it often proves at once, and last, with the best tree."""
    problem, masses = search.problem, load("engines.masses")
    descent = None
    if problem.n <= masses.MAX_NODES and search.edges is not None:
        descent = masses.Descent(search)
    if descent and _any_shape(problem):
        search.method, search.reason = "mass-bound", ""
        descent.run(1e9 * min(_TURN_SHARE * search.seconds_left, _LONGEST_TURN))
    if not search.done:
        search.method, search.reason = "kopt", ""
        if descent:
            kopt.improve(search, 1e9 * _TURN_SHARE * search.seconds_left)
        else:
            kopt.run(search)
    if not search.done:  # a better tree shortens the lists
        by_lists = not (descent and _any_shape(problem))
        search.method = "branch-partition"
        load("engines.partition").prove(search, bound_if_too_long=by_lists)
        search.method = "branch-partition" if search.proven else "kopt"
    if descent and not search.done:
        search.method, search.reason = "mass-bound", ""
        descent.run(math.inf if _any_shape(problem) else _MASSES_UNDER_LIMITS)


def _any_shape(problem: Problem) -> bool:
    """Return whether no degree or diameter is limited. The mass bound knows little of either."""
    return problem.max_degree is None and problem.max_diameter is None


def _tree_without_power_or_budget(search: Search) -> None:
    """Lift the limits that the tree engines decline: the result is a bound, and may keep them."""
    problem = search.problem
    kopt.before_proof(search, kopt.tuning.opening_effort(problem.n, math.inf))
    if search.done or search.lambda2 > _POWER_BINDS * problem.eigenvalue_budget:
        return
    stop = threading.Event()

    def adopt(solution: Solution) -> None:
        if solution.found:
            with search.crediting(solution.found_by):
                search.offer(solution.edges)
        search.tighten(solution.upper_bound)
        if solution.lambda2 >= search.bound or search.done:
            stop.set()

    lifted = replace(problem, max_power=None, budget=None)
    options = replace(search.options, time_limit=search.seconds_left / 2 + 1e-9)
    inner = Search(lifted, options, _Either(search.cancel, stop), adopt)
    inner.bound = cheap_bound(lifted)
    inner.offer(search.edges or ())
    inner.method = "kopt"
    _plain_tree(inner)
    if inner.infeasible:
        search.rule_out(inner.reason)
    if search.proven or search.infeasible:
        search.method = inner.method


class _Either(threading.Event):
    """Set as soon as one of several events is."""

    def __init__(self, *events: threading.Event) -> None:
        super().__init__()
        self._events = events

    def is_set(self) -> bool:
        return any(event.is_set() for event in self._events)


def _digits(problem: Problem) -> float:
    """Return log10 of the number of ways to choose the free links."""
    free = problem.candidates - len(problem.fixed)
    return math.log10(math.comb(free, min(problem.links - len(problem.fixed), free)))
