"""What the engines share: the level to test, and what a failed test proves."""

from algconn_ros.errors import InputError
from algconn_ros.graph.problem import Problem
from algconn_ros.synthesis.screening import least_lambda2, limits_in_words
from algconn_ros.synthesis.search import Search

_MARGIN = 5e-11
"""A test is trusted for networks that clear its level by this much: far more than it rounds."""

ROUNDING = "rounding stopped the proof"


def next_level(search: Search) -> float:
    """Return the level that, if no network reaches it, settles the search."""
    if search.edges is None:
        return least_lambda2(search.problem) / 2
    return search.target * (1 - 2 * _MARGIN)


def refuted(search: Search, level: float) -> None:
    """Record that no network but those offered reaches `level`."""
    if search.edges is None and level < least_lambda2(search.problem):
        search.rule_out(f"no connected network has {limits_in_words(search.problem)}")
    else:
        search.tighten(max(level * (1 + _MARGIN), search.lambda2))


def require_plain_tree(problem: Problem, method: str) -> None:
    """Decline what the tree engines cannot do: there the lightest subtree is not always best."""
    for present, what in (
        (problem.links >= problem.n, f"more than n − 1 = {problem.n - 1} links"),
        (problem.max_power is not None, "a power limit"),
        (problem.budget is not None, "a cost budget"),
    ):
        if present:
            raise InputError(f"{method} cannot handle {what}; use auto or eigenvalue-counting")
