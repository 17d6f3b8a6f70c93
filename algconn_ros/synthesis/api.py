"""The entry points: solve, repair and warm up."""

import threading
from collections.abc import Hashable, Iterable
from dataclasses import fields
from typing import Any

from algconn_ros.errors import InputError
from algconn_ros.graph._clock import now
from algconn_ros.graph.edge_input import is_frame
from algconn_ros.graph.inputs import AUTO, problem_of, rows_of
from algconn_ros.graph.link_list import MAX_MATRIX_NODES
from algconn_ros.graph.problem import AnyProblem, row_pairs
from algconn_ros.graph.solution import Solution, Status
from algconn_ros.graph.spectrum import Edge
from algconn_ros.synthesis import sizes
from algconn_ros.synthesis.course import candidates_among, conduct, settled_plainly, solve_posed
from algconn_ros.synthesis.options import DESK_THREADS, REGISTRY, Options
from algconn_ros.synthesis.repair import restore
from algconn_ros.synthesis.search import Progress, Search
from algconn_ros.synthesis.stopwatch import load

RUNNERS = {name: method.runner for name, method in REGISTRY.items()}

_DEFAULTS = Options()
_REPAIR = Options(method="kopt", time_limit=0.04)

_QUICK_REPAIR_NODES, _ARRAY_REPAIR_NODES = 300, 600
"""Up to the first size a repair keeps its time limit. Up to the second, arrays are quickest."""

_LARGE_REPAIR = Options(time_limit=2.0)


def solve(
    gains: Any,
    *,
    links: int | None = None,
    add: int | None = None,
    weight: str | None = AUTO,
    fixed_attribute: str | None = AUTO,
    cost_attribute: str | None = AUTO,
    max_diameter: int | None = None,
    max_power: float | None = None,
    radius: float = 1.0,
    max_degree: int | None = None,
    survivable: bool = False,
    fixed: Iterable[tuple[Hashable, Hashable]] = (),
    costs: Any = None,
    budget: float | None = None,
    method: str = _DEFAULTS.method,
    time_limit: float = _DEFAULTS.time_limit,
    gap: float = _DEFAULTS.gap,
    seed: int = _DEFAULTS.seed,
    threads: int = DESK_THREADS,
    cancel: threading.Event | None = None,
    on_progress: Progress | None = None,
    **settings: Any,
) -> Solution:
    """Choose the links that maximise λ2, the second eigenvalue of the weighted Laplacian.

    The limits are those of `Problem`; `method` to `threads`, and any `settings`, are `Options`.

    Args:
        gains: The candidate links: a networkx graph; a symmetric matrix of linear gains (dense or
            SciPy sparse, with nodes numbered from 0, or a pandas frame with labels); an edge list
            of (a, b), (a, b, gain) or (a, b, attributes), or as a dict or a frame with the columns
            source and target; or a table from `read_gains`. The attributes `gain` or `weight`,
            `cost` and `fixed` are read. Parallel links add up; of two directions the lower counts.
        links: The most links, fixed ones included. By default n − 1: a tree.
        add: In place of `links`: how many links to add to the fixed ones.
        weight: The attribute that holds a graph's gains, or None for a gain of 1 throughout.
        fixed_attribute: The attribute that marks fixed links, or None to read none.
        cost_attribute: The attribute that holds the costs, if there is a budget.
        fixed: Links that the network must contain, as pairs of nodes.
        cancel: Once set, the best network so far is returned. So it is on Ctrl-C.
        on_progress: Called on this thread whenever the best network or the bound improves.

    Raises:
        InputError: If an argument cannot be used, or the method declines a limit.

    >>> solution = solve([[0, 2, 2], [2, 0, 1], [2, 1, 0]])
    >>> solution.status.value, solution.links, round(solution.lambda2, 9)
    ('optimal', [(0, 1), (0, 2)], 2.0)
    """
    began = now()
    known = [field.name for field in fields(Options)]
    if unknown := sorted(settings.keys() - known):
        raise UnknownSettingError(
            f"solve has no argument {unknown[0]!r}; the methods' settings are {', '.join(known)}"
        )
    options = Options(
        method=method, time_limit=time_limit, gap=gap, seed=seed, threads=threads, **settings
    )
    problem = problem_of(
        gains,
        links=links,
        add=add,
        weight=weight,
        fixed_attribute=fixed_attribute,
        cost_attribute=cost_attribute,
        fixed=fixed,
        costs=costs,
        budget=budget,
        max_diameter=max_diameter,
        max_power=max_power,
        radius=radius,
        max_degree=max_degree,
        survivable=survivable,
    )
    return solve_posed(problem, options, None, cancel, on_progress, began)


class UnknownSettingError(InputError, TypeError):
    """A keyword that `solve` does not take: bad input, and what Python calls a `TypeError`."""


def solve_problem(
    problem: AnyProblem,
    options: Options = _DEFAULTS,
    *,
    start: Iterable[Edge] | None = None,
    cancel: threading.Event | None = None,
    on_progress: Progress | None = None,
) -> Solution:
    """Like `solve`. `start` is a network to begin from, which is repaired if it breaks a limit."""
    if not (isinstance(problem, AnyProblem) and isinstance(options, Options)):
        raise InputError("solve_problem takes a Problem and Options; solve takes gains")
    former = None if start is None else row_pairs(start, "the links of start")
    return solve_posed(problem, options, former, cancel, on_progress, now())


def repair(problem: Any, edges: Iterable[tuple[Any, Any]], **limits: Any) -> Solution:
    """Return at once a network within the limits that keeps as much of `edges` as it can.

    The old network may be split, miss nodes, break limits or hold links that are no candidates.
    Free links are put to use. The status is `unknown` if about 40 ms bring no network. Past 300
    nodes a repair takes longer, and its last resort is a solve of 2 s that may move any link.

    Args:
        problem: A `Problem`; or whatever `solve` takes as its gains, with its `limits` as keywords.
        edges: The old network: pairs of row numbers for a `Problem`, and otherwise of nodes.

    >>> repair([("a", "b", 2), ("a", "c", 1)], [("a", "b"), ("b", "c")]).links
    [('a', 'b'), ('a', 'c')]
    """
    if not isinstance(problem, AnyProblem):
        labelled = is_frame(problem)
        problem = problem_of(problem, **limits)
        edges = rows_of(edges, problem.names, "old link", strict=False, or_numbers=labelled)
    elif limits:
        raise InputError(f"a Problem holds its own limits, so {min(limits)} cannot be given")
    former = row_pairs(edges, "the old links")
    n = problem.n
    options = _REPAIR if n <= _QUICK_REPAIR_NODES else _LARGE_REPAIR

    def run(search: Search) -> None:
        if not settled_plainly(search):
            restore(search, candidates_among(search.problem, former))

    on_arrays = n <= _ARRAY_REPAIR_NODES or sizes.beyond_sparse(problem)
    if not on_arrays:
        large = load("sparse.search").SparseSearch(problem.as_sparse(), options)
        large.method = "repair"
        solution = conduct(large, lambda search: load("sparse.repair").restore(search, former))
    if on_arrays or (not solution.found and n <= MAX_MATRIX_NODES):
        search = Search(problem.as_dense(), options)
        search.method = "repair"
        solution = conduct(search, run)
    if solution.status is Status.UNKNOWN and n > _QUICK_REPAIR_NODES:
        return solve_problem(problem, options, start=former)
    return solution


def warm_up() -> None:
    """Compile or load every kernel, so that no later solve or repair has to."""
    load("warm_up").run()
