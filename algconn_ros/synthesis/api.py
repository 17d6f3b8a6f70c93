"""The entry points: solve, repair and warm up."""

import threading
import time
import warnings
from collections.abc import Callable, Hashable, Iterable
from contextlib import nullcontext
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph.edge_input import is_frame
from algconn_ros.graph.inputs import AUTO, problem_of, rows_of
from algconn_ros.graph.limits import broken_limit
from algconn_ros.graph.link_list import MAX_MATRIX_NODES
from algconn_ros.graph.problem import AnyProblem, Problem, SparseProblem, row_pairs
from algconn_ros.graph.solution import Solution, Status
from algconn_ros.graph.spectrum import Edge, Edges, eigenvalue_seconds
from algconn_ros.synthesis import sizes
from algconn_ros.synthesis.ceilings import all_links_bound, cheap_bound
from algconn_ros.synthesis.compiled import one_blas_thread
from algconn_ros.synthesis.options import DESK_THREADS, REGISTRY, Options
from algconn_ros.synthesis.repair import restore
from algconn_ros.synthesis.screening import plain_obstacle
from algconn_ros.synthesis.search import CONTRADICTION, Progress, Search, SearchState
from algconn_ros.synthesis.stopwatch import load

RUNNERS = {name: method.runner for name, method in REGISTRY.items()}

_DEFAULTS = Options()
_REPAIR = Options(method="kopt", time_limit=0.04)

_QUICK_REPAIR_NODES, _ARRAY_REPAIR_NODES = 300, 600
"""Up to the first size a repair keeps its time limit. Up to the second, arrays are quickest."""

_LARGE_REPAIR = Options(time_limit=2.0)

_INTERRUPTED = "interrupted"

State = TypeVar("State", bound=SearchState[Any])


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
    began = time.perf_counter()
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
    return _solve(problem, options, None, cancel, on_progress, began)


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
    return _solve(problem, options, former, cancel, on_progress, time.perf_counter())


def _solve(
    problem: AnyProblem,
    options: Options,
    start: Edges | None,
    cancel: threading.Event | None,
    on_progress: Progress | None,
    began: float,
) -> Solution:
    if cancel is not None and not hasattr(cancel, "is_set"):
        raise InputError(f"cancel must be a threading.Event, not {cancel!r}")
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress must be a function, not {on_progress!r}")
    posed = sizes.in_suitable_form(problem, options)
    spent = time.perf_counter() - began
    if isinstance(posed, SparseProblem):
        return _on_lists(posed, options, start, cancel, on_progress, spent)
    search = Search(posed, options, cancel, on_progress)
    search.backdate(spent)
    return _on_arrays(search, start)


def _on_lists(
    problem: SparseProblem,
    options: Options,
    start: Edges | None,
    cancel: threading.Event | None,
    on_progress: Progress | None,
    spent: float,
) -> Solution:
    """Solve on lists. Where there is time for it, `auto` then goes on from there on arrays."""
    auto = options.method == "auto"
    seconds = sizes.seconds_for_lists(problem, options.time_limit) if auto else options.time_limit
    shorter = replace(options, time_limit=seconds)
    large = load("sparse.search").SparseSearch(problem, shorter, cancel, on_progress)
    large.method = "sparse"
    large.backdate(spent)
    first = _conduct(large, lambda search: _runner("sparse")(search, start))
    settled = first.status in (Status.OPTIMAL, Status.INFEASIBLE)
    stopped = large.cancel.is_set() or large.reason == _INTERRUPTED
    left = options.time_limit - first.solve_seconds
    if (
        not auto
        or settled
        or stopped
        or not sizes.arrays_can_go_on(problem, left, found=first.found)
    ):
        return first

    def report(solution: Solution) -> None:
        if on_progress and solution.lambda2 >= first.lambda2 * (1 - 1e-3):
            on_progress(solution)

    search = Search(problem.as_dense(), options, cancel, report)
    search.backdate(first.solve_seconds)
    search.bound, search.method = first.upper_bound, "sparse"
    second = _on_arrays(search, first.edges or start)
    return second if second.found or not first.found else first


def _on_arrays(search: Search, start: Edges | None) -> Solution:
    posed, options = search.problem, search.options

    def run(search: Search) -> None:
        if _settled_plainly(search):
            return
        if posed.n <= 200 or eigenvalue_seconds(posed.n) < 0.1 * search.seconds_left:
            search.tighten(all_links_bound(posed))
        if start is not None:
            former = _candidates_among(posed, start)
            if broken_limit(posed, former) is None:
                search.offer(former)
            elif not search.done:
                restore(search, former)
        if not (search.proven or search.infeasible or search.cancel.is_set()):
            _runner(options.method)(search)

    return _conduct(search, run)


def _runner(method: str) -> Callable[..., None]:
    module, function = REGISTRY[method].runner.split(":")
    return getattr(load(module), function)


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
        if not _settled_plainly(search):
            restore(search, _candidates_among(search.problem, former))

    on_arrays = n <= _ARRAY_REPAIR_NODES or sizes.beyond_sparse(problem)
    if not on_arrays:
        large = load("sparse.search").SparseSearch(problem.as_sparse(), options)
        large.method = "repair"
        solution = _conduct(large, lambda search: load("sparse.repair").restore(search, former))
    if on_arrays or (not solution.found and n <= MAX_MATRIX_NODES):
        search = Search(problem.as_dense(), options)
        search.method = "repair"
        solution = _conduct(search, run)
    if solution.status is Status.UNKNOWN and n > _QUICK_REPAIR_NODES:
        return solve_problem(problem, options, start=former)
    return solution


def warm_up() -> None:
    """Compile or load every kernel, so that no later solve or repair has to."""
    load("warm_up").run()


def _candidates_among(problem: Problem, edges: Edges) -> Edges:
    return tuple((i, j) for i, j in edges if i >= 0 and j < problem.n and problem.gains.item(i, j))


def _conduct(search: State, run: Callable[[State], None]) -> Solution:
    """Let `run` work on the search, and say why if it stays open."""
    stop = None
    with one_blas_thread() if search.problem.n > 20 else nullcontext():
        try:
            run(search)
        except KeyboardInterrupt:
            stop = _INTERRUPTED
    if search.contradicted:
        warnings.warn(f"{search.method}: {CONTRADICTION}", RuntimeWarning, stacklevel=4)
    if not search.infeasible:
        if stop or search.cancel.is_set():
            search.reason = stop or "cancelled"
        elif not search.reason:
            # Methods stop a little early, to leave time for checking their last network.
            late = search.seconds_left < 0.5 * search.options.time_limit
            search.reason = "the time limit was reached" if late else "no proof is in reach"
    return search.solution()


def _settled_plainly(search: Search) -> bool:
    """Give the search a finite bound; end it if the answer is plain, and say so."""
    problem = search.problem
    search.bound = min(search.bound, problem.n * float(problem.gains.max()) * 1.001)
    if problem.n == 1:
        search.offer(())
    elif obstacle := plain_obstacle(problem):
        search.rule_out(obstacle)
    else:
        all_fit = problem.links >= problem.candidates
        search.bound = min(search.bound, cheap_bound(problem))
        if all_fit:
            search.bound = min(search.bound, all_links_bound(problem))
            search.offer(zip(*np.nonzero(np.triu(problem.gains)), strict=True))
        if problem.n == 2 or problem.links == len(problem.fixed):
            _settle_without_choice(search, problem.fixed or ((0, 1),))
    return search.proven or search.infeasible


def _settle_without_choice(search: Search, only: Edges) -> None:
    search.offer(only)
    if search.edges is None:
        search.rule_out(f"the only possible network fails: {broken_limit(search.problem, only)}")
    else:
        search.tighten(search.lambda2)
