"""What gives way when the limits cannot all be met. Staying connected never does."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from algconn_ros.graph.limits import broken_limit
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Solution
from algconn_ros.graph.spectrum import Edges

LIFTED: dict[str, Any] = {
    "max_power": None,  # first, since placement can make up for it by shrinking the formation
    "max_diameter": None,
    "survivable": False,
    "fixed": (),
    "max_degree": None,  # last, since it is a property of the radios
}
"""The limits in the order in which they give way, each with its value when lifted."""


def least_relaxed(
    problem: Problem, attempt: Callable[[Problem], Solution], *, thorough: bool
) -> tuple[Problem, Solution]:
    """Lift limits in order until `attempt` finds a network; return those limits and the network.

    If `thorough`, then put back each lifted limit, or as much of it as still leaves a network.
    """
    current, solution = problem, attempt(problem)
    for name, lifted in LIFTED.items():
        if not solution.found and getattr(current, name) != lifted:
            current = replace(current, **{name: lifted})
            solution = attempt(current)
    for name in reversed(differing(problem, current)) if thorough and solution.found else ():
        for value in _steps(name, getattr(problem, name)):
            tighter = replace(current, **{name: value})
            if differing(problem, tighter) and (trial := attempt(tighter)).found:
                current, solution = tighter, trial
                break
    return current, solution


def differing(problem: Problem, other: Problem) -> tuple[str, ...]:
    """Return the limits in which two problems differ."""
    return tuple(name for name in LIFTED if getattr(problem, name) != getattr(other, name))


def broken(problem: Problem, edges: Edges) -> tuple[str, ...]:
    """Return the limits that a connected network within the link budget breaks."""
    free = replace(problem, **LIFTED)
    return tuple(
        name
        for name in differing(problem, free)
        if broken_limit(replace(free, **{name: getattr(problem, name)}), edges)
    )


def severity(relaxed: tuple[str, ...]) -> int:
    """Rank a set of relaxed limits: any one is worse than all those before it together."""
    return sum(2**rank for rank, name in enumerate(LIFTED) if name in relaxed)


def _steps(name: str, value: Any) -> list[Any]:
    if name == "max_power":
        return [value, 1.5 * value, 3 * value, 10 * value]
    return [value, value + 1, value + 2] if name in ("max_diameter", "max_degree") else [value]
