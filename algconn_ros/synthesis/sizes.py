"""Whether a problem is solved on n × n arrays or on a list of links, and what each can take."""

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
"""Seconds by which the least work on arrays may outlast a time limit."""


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
    dense_fits = n <= MAX_MATRIX_NODES and needed <= options.time_limit + _GRACE
    obstacle = _beyond_sparse(problem)
    if method == "sparse":
        if obstacle:
            raise InputError(f"the method sparse cannot handle {obstacle}")
        return problem.as_sparse()
    if method == "auto" and not obstacle:
        crowded = n <= _DENSE_NODES and problem.candidates >= _DENSE_SHARE * n * n / 2
        return problem.as_dense() if crowded and dense_fits else problem.as_sparse()
    if dense_fits:
        return problem.as_dense()
    what = obstacle if method == "auto" else f"the method {method}"
    if n > MAX_MATRIX_NODES:
        cause = f"{what} can be used with up to {MAX_MATRIX_NODES:,} nodes, not {n:,}"
    else:
        cause = f"with {n:,} nodes, {what} needs a time limit of at least {1.05 * needed:.2g} s"
    raise InputError(
        f"{cause}, as it works on n × n arrays. At any size, auto takes a number of links, fixed "
        "links, a budget and a degree limit"
    )


def _beyond_sparse(problem: AnyProblem) -> str | None:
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
