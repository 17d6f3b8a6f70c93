"""The Fiedler-vector bound: whole links, and the rows of a fixed set of vectors."""

from collections.abc import Callable

from ortools.sat.python import cp_model

from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.classic.flow import MAX_ARCS, add_flows, arc_count
from algconn_ros.synthesis.integer.candidates import Candidates
from algconn_ros.synthesis.integer.loads import add_loads, suits_loads
from algconn_ros.synthesis.integer.model import SCALE, add_spectral, link_model
from algconn_ros.synthesis.integer.sat import Outcome, run_solver

_HARVEST = 60
_ATTEMPT_SHARE = 0.6


def integer_bound(
    problem: Problem,
    candidates: Candidates,
    shares: Array,
    reached: float,
    bound: float,
    seconds_left: Callable[[], float],
) -> tuple[float, bool]:
    """Bound the most that a network's least row of `shares` can be; say if that was attained.

    Bisects between `reached` and `bound`, which must bracket it. Only rows that have been the
    least of some network go to the solver.
    """
    if arc_count(problem) > MAX_ARCS:
        return bound, False
    step = 1 + max(1e-4, 4 * min(problem.links, len(candidates)) / SCALE)
    base = link_model(problem, candidates)
    tree = suits_loads(problem, candidates)
    if tree:
        add_loads(base, candidates, 0.0)
    if not tree or problem.max_diameter is not None:
        add_flows(base, problem, candidates, lambda: seconds_left() == 0)
    active = set(range(min(len(shares), problem.n)))
    resisted, level = reached, (reached + bound) / 2
    while bound > reached * step and seconds_left() > 0:
        model = base.clone()
        for row in sorted(active):
            add_spectral(model, shares[row], level)
        outcome = _attempt(model, len(candidates), seconds_left)
        sums = outcome.networks @ shares.T
        active.update(sums.argmin(axis=1).tolist())
        best = float(sums.min(axis=1).max(initial=0.0))
        reached = max(reached, best)
        if outcome.complete:
            bound = min(bound, max(level, best * (1 + 1e-12)))
        elif not len(sums):
            resisted = level
        if outcome.complete or not len(sums) or reached * step > level:
            low = max(resisted, reached)
            level = max(low + (bound - low) / 2, reached * step)
            if level < reached * 1.02 and resisted <= reached:
                level = reached * step
    return bound, bound <= reached * step


def _attempt(model: cp_model.CpModel, links: int, seconds_left: Callable[[], float]) -> Outcome:
    until = (1 - _ATTEMPT_SHARE) * seconds_left()
    seconds = seconds_left() - until
    return run_solver(model, links, lambda _: seconds_left() >= until > 0, 0, _HARVEST, seconds)
