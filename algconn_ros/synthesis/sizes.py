"""Whether a problem is solved on n × n arrays or on a list of links, and what each can take."""

import math
import warnings

from algconn_ros.errors import InputError
from algconn_ros.graph.link_list import MAX_LINKS, MAX_MATRIX_NODES
from algconn_ros.graph.problem import AnyProblem
from algconn_ros.graph.spectrum import eigenvalue_seconds
from algconn_ros.synthesis.options import Options

_ALWAYS_DENSE_NODES = 300
"""Up to here the arrays are quick, and a proof may be in reach."""

_DENSE_NODES, _DENSE_SHARE = 2_000, 0.1
"""Up to here they still do better, if at least this share of all pairs are candidates."""

_GRACE = 0.2
"""Seconds by which the least work on arrays may outlast a time limit, where lists would do too."""

_LATE, _TOO_LATE = 2.0, 20.0
"""Where only arrays will do, a solve warns if it expects to be so many seconds late. It is
declined past the second figure."""

_MOVES_A_SECOND = 8e8
_FEWEST_MOVES, _ENOUGH_MOVES = 1.5, 3.0
"""A move on arrays costs n² of the first figure. They need time for 1.5 moves a link to gain at
all, and take time away from the lists from 3 on."""

_LEAST_SHARE, _LEAST_SHARE_TREE = 0.25, 0.5
"""The lists keep this share of the time. They bring a good start quickly, and suit trees."""


def _least_dense_seconds(n: int) -> float:
    """Return the time for screening, a first network and its check, none of which can stop."""
    return 2 * eigenvalue_seconds(n) + 3e-7 * n**2


def in_suitable_form(problem: AnyProblem, options: Options) -> AnyProblem:
    """Return the problem in the form in which it is to be solved.

    Raises:
        InputError: If neither form can take its limits, at its size and within its time limit.
    """
    n, method = problem.n, options.method
    if n <= _ALWAYS_DENSE_NODES and method != "sparse":
        return problem.as_dense()
    needed = _least_dense_seconds(n)
    late = needed - options.time_limit if n <= MAX_MATRIX_NODES else math.inf
    obstacle = beyond_sparse(problem)
    if method == "sparse":
        if obstacle:
            raise InputError(f"the method sparse cannot handle {obstacle}")
        return problem.as_sparse()
    if method == "auto" and not obstacle:
        crowded = n <= _DENSE_NODES and not has_a_short_list(problem)
        # A degree of 2 asks for a Hamiltonian path, which only the search on arrays finds.
        dense = late <= _LATE if problem.max_degree == 2 else crowded and late <= _GRACE
        return problem.as_dense() if dense else problem.as_sparse()
    what = obstacle if method == "auto" else f"the method {method}"
    if late <= _TOO_LATE:
        if late > _LATE:
            message = (
                f"with {n:,} nodes, {what} may take {needed:.0f} s, in spite of the time limit"
            )
            warnings.warn(message, stacklevel=4)
        return problem.as_dense()
    if n > MAX_MATRIX_NODES:
        cause = f"{what} can be used with up to {MAX_MATRIX_NODES:,} nodes, not {n:,}"
    else:
        cause = f"with {n:,} nodes, {what} needs a time limit of at least {1.05 * needed:.2g} s"
    raise InputError(
        f"{cause}, as it works on n × n arrays. At any size, auto takes a number of links, fixed "
        "links, a budget and a degree limit"
    )


def has_a_short_list(problem: AnyProblem) -> bool:
    """Return whether the problem is large, with far fewer candidates than pairs of nodes."""
    n = problem.n
    return n > _ALWAYS_DENSE_NODES and problem.candidates < _DENSE_SHARE * n * n / 2


def arrays_can_go_on(problem: AnyProblem, seconds: float, *, found: bool) -> bool:
    """Return whether a search on arrays is worth these seconds, after one on lists."""
    if problem.n > MAX_MATRIX_NODES:
        return False
    if not found:
        return _least_dense_seconds(problem.n) <= seconds + _LATE
    return _moves_a_link(problem, seconds) >= _FEWEST_MOVES


def seconds_for_lists(problem: AnyProblem, seconds: float) -> float:
    """Return how much of the time the search on lists gets, before arrays take over."""
    least = _LEAST_SHARE_TREE if problem.links < problem.n else _LEAST_SHARE
    share = max(_ENOUGH_MOVES / _moves_a_link(problem, seconds), least)
    rest = seconds * (1 - share)
    return seconds * share if arrays_can_go_on(problem, rest, found=True) else seconds


def _moves_a_link(problem: AnyProblem, seconds: float) -> float:
    links = max(min(problem.links, problem.candidates), 1)
    return seconds * _MOVES_A_SECOND / (links * problem.n**2)


def beyond_sparse(problem: AnyProblem) -> str | None:
    """Return in words a limit or a size that lists do not take, or None."""
    for present, what in (
        (
            problem.max_diameter is not None and problem.max_diameter < problem.n - 1,
            "a diameter limit",
        ),
        (problem.max_power is not None, "a power limit"),
        (problem.survivable, "survivability"),
        (problem.candidates > MAX_LINKS, f"a choice among more than {MAX_LINKS:,} links"),
    ):
        if present:
            return what
    return None
