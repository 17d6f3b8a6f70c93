"""What gives way when the limits cannot all be met. Staying connected never does."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from algconn_ros.graph.limits import broken_limit, cost
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Solution
from algconn_ros.graph.spectrum import Edges, adjacency

LIFTED: dict[str, Any] = {
    "max_power": None,  # first, since placement can make up for it by shrinking the formation
    "max_diameter": None,
    "survivable": False,
    "fixed": (),
    "max_degree": None,  # last, since it is a property of the radios
}
"""The limits in the order in which they give way, each with its value when lifted."""
BUDGET_TRIALS = 4
CLOSE_ENOUGH = 0.03
"""The search for the least excess over a budget ends after so many solves, or within this share."""


def least_relaxed(
    problem: Problem, attempt: Callable[[Problem], Solution], *, thorough: bool
) -> tuple[Problem, Solution]:
    """Lift limits in order until `attempt` finds a network; return those limits and the network.

    If `thorough`, then put back each lifted limit, or as much of it as still leaves a network.
    """
    current, solution = problem, attempt(problem)
    for name in LIFTED:
        if not solution.found and name in differing(current, lifted(current, [name])):
            current = lifted(current, [name])
            solution = attempt(current)
    for name in reversed(differing(problem, current)) if thorough and solution.found else ():
        for value in _steps(name, getattr(problem, name)):
            tighter = replace(current, **{name: value})
            if differing(problem, tighter) and (trial := attempt(tighter)).found:
                current, solution = tighter, trial
                break
    if solution.found and current.budget != problem.budget:
        return _least_over_budget(problem, current, solution, attempt)
    return current, solution


def lifted(problem: Problem, names: Iterable[str]) -> Problem:
    """Return the problem without these limits. At fixed positions, power is its budget."""
    values = {name: LIFTED[name] for name in names}
    if "max_power" in values:
        values["budget"] = None
    return replace(problem, **values)


def differing(problem: Problem, other: Problem) -> tuple[str, ...]:
    """Return the limits in which two problems differ."""
    return tuple(name for name in LIFTED if _limit(problem, name) != _limit(other, name))


def broken(problem: Problem, edges: Edges) -> tuple[str, ...]:
    """Return the limits that a connected network within the link budget breaks."""
    return tuple(
        name
        for name in differing(problem, lifted(problem, LIFTED))
        if broken_limit(lifted(problem, LIFTED.keys() - {name}), edges)
    )


def severity(relaxed: tuple[str, ...]) -> int:
    """Rank a set of relaxed limits: any one is worse than all those before it together."""
    return sum(2**rank for rank, name in enumerate(LIFTED) if name in relaxed)


def severity_but_power(relaxed: tuple[str, ...]) -> int:
    """As `severity`, for plans whose power limits are of different kinds."""
    return severity(tuple(name for name in relaxed if name != "max_power"))


def _least_over_budget(
    problem: Problem, current: Problem, solution: Solution, attempt: Callable[[Problem], Solution]
) -> tuple[Problem, Solution]:
    """Bisect for the smallest budget that leaves a network: its excess is real power in the air."""
    assert problem.costs is not None and problem.budget is not None
    prices = np.where(adjacency(problem.gains, current.fixed) > 0, 0.0, problem.costs)
    cheapest = minimum_spanning_tree((prices + 1e-300) * (problem.gains > 0)).sum()
    low, high = max(problem.budget, float(cheapest)), cost(current, solution.edges)
    budget = low * (1 + 1e-6)
    for _ in range(BUDGET_TRIALS):
        if high <= low * (1 + CLOSE_ENOUGH):
            break
        tighter = replace(current, budget=budget)
        if (trial := attempt(tighter)).found:
            current, solution, high = tighter, trial, cost(tighter, trial.edges)
        else:
            low = budget
        budget = math.sqrt(low * high)
    return current, solution


def _limit(problem: Problem, name: str) -> object:
    return (problem.max_power, problem.budget) if name == "max_power" else getattr(problem, name)


def _steps(name: str, value: Any) -> list[Any]:
    if value is None:
        return []
    if name == "max_power":
        return [value, 1.5 * value, 3 * value, 10 * value]
    return [value, value + 1, value + 2] if name in ("max_diameter", "max_degree") else [value]
