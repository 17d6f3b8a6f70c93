"""Record what an exhausted model proves, and say in words why there is no network."""

from dataclasses import replace
from typing import Any

from algconn_ros.graph.problem import Problem
from algconn_ros.synthesis.integer.master import Master
from algconn_ros.synthesis.search import Search

_TRIAL_SECONDS = 0.2


def conclude(search: Search) -> None:
    """Record that every network that reaches the target has been offered."""
    if search.edges is not None:
        search.tighten(search.target)
    else:
        search.rule_out(_cause(search))


def _cause(search: Search) -> str:
    """Name the limits that clash, leaving out each one that a short trial shows to be innocent."""
    problem = search.problem
    limits = _limits(problem)
    for field, (lifted, _) in list(limits.items()):
        seconds = min(_TRIAL_SECONDS, search.seconds_left)
        if len(limits) == 1 or seconds == 0:
            break
        trial = Search(
            replace(problem, **{field: lifted}),
            replace(search.options, time_limit=seconds),
            search.cancel,
        )
        if _has_no_network(trial):
            problem = trial.problem
            del limits[field]
    *others, last = (words for _, words in limits.values())
    together = f"{', '.join(others)} and {last} together" if others else last
    return f"no connected network has {together}"


def _has_no_network(trial: Search) -> bool:
    exhausted = Master(trial).refute(0.0, lambda: trial.edges is not None)
    return exhausted and trial.edges is None


def _limits(problem: Problem) -> dict[str, tuple[Any, str]]:
    """For each limit that is set, the value that lifts it and its wording."""
    limits: dict[str, tuple[Any, str]] = {}
    if problem.max_power is not None:
        limits["max_power"] = None, f"a power of at most {problem.max_power:g}"
    if problem.budget is not None:
        limits["budget"] = None, f"a cost within the budget of {problem.budget:g}"
    if problem.max_diameter is not None:
        limits["max_diameter"] = None, f"a diameter of at most {problem.max_diameter}"
    if problem.max_degree is not None:
        limits["max_degree"] = None, f"a degree of at most {problem.max_degree}"
    if problem.survivable:
        limits["survivable"] = False, "a second route around every link (survivable)"
    if problem.fixed:
        limits["fixed"] = (), "all the fixed links"
    limits["links"] = problem.n**2, f"at most {problem.links} links"
    return limits
