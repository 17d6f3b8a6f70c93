"""Record what an exhausted model proves, and say in words why there is no network."""

from dataclasses import replace
from typing import Any

from algconn_ros.synthesis.integer.master import Master
from algconn_ros.synthesis.screening import together, worded_limits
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
    limits = worded_limits(problem)
    lifted: dict[str, Any] = dict.fromkeys(limits)
    lifted |= {"survivable": False, "fixed": (), "links": problem.n**2}
    for field in list(limits):
        seconds = min(_TRIAL_SECONDS, search.seconds_left)
        if len(limits) == 1 or seconds == 0:
            break
        trial = Search(
            replace(problem, **{field: lifted[field]}),
            replace(search.options, time_limit=seconds),
            search.cancel,
        )
        if _has_no_network(trial):
            problem = trial.problem
            del limits[field]
    return f"no connected network has {together(limits.values())}"


def _has_no_network(trial: Search) -> bool:
    exhausted = Master(trial).refute(0.0, lambda: trial.edges is not None)
    return exhausted and trial.edges is None
