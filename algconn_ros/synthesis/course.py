"""The course of a solve: its form, the plain cases, the method, and why it ended."""

import threading
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph._clock import charge, now
from algconn_ros.graph.limits import broken_limit
from algconn_ros.graph.problem import AnyProblem, Problem, SparseProblem
from algconn_ros.graph.solution import Solution, Status
from algconn_ros.graph.spectrum import Edges, eigenvalue_seconds
from algconn_ros.synthesis import sizes
from algconn_ros.synthesis.ceilings import all_links_bound, cheap_bound
from algconn_ros.synthesis.compiled import one_blas_thread
from algconn_ros.synthesis.options import REGISTRY, Options
from algconn_ros.synthesis.repair import restore
from algconn_ros.synthesis.screening import plain_obstacle
from algconn_ros.synthesis.search import CONTRADICTION, Progress, Search, SearchState
from algconn_ros.synthesis.stopwatch import load

_INTERRUPTED = "interrupted"

State = TypeVar("State", bound=SearchState[Any])


def solve_posed(
    problem: AnyProblem,
    options: Options,
    start: Edges | None,
    cancel: threading.Event | None,
    on_progress: Progress | None,
    began: float,
) -> Solution:
    """Solve on arrays or on lists. The time counts from `began`, by `_clock.now`."""
    if cancel is not None and not hasattr(cancel, "is_set"):
        raise InputError(f"cancel must be a threading.Event, not {cancel!r}")
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress must be a function, not {on_progress!r}")
    posed = sizes.in_suitable_form(problem, options)
    spent = now() - began
    if isinstance(posed, SparseProblem):
        return _on_lists(posed, options, start, cancel, on_progress, spent)
    search = Search(posed, options, cancel, on_progress)
    search.backdate(spent)
    if sizes.has_a_short_list(problem) and problem.links == problem.n - 1:
        search.bound = load("sparse.bound").cheap_bound(problem.as_sparse())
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
    first = conduct(large, lambda search: _runner("sparse")(search, start))
    settled = first.status in (Status.OPTIMAL, Status.INFEASIBLE)
    stopped = large.cancel.is_set() or large.reason == _INTERRUPTED
    left = options.time_limit - first.solve_seconds
    worthwhile = auto and sizes.arrays_can_go_on(problem, left, found=first.found)
    if settled or stopped or not worthwhile:
        return first

    def report(solution: Solution) -> None:
        if on_progress and solution.lambda2 >= first.lambda2 * (1 - 1e-3):
            on_progress(solution)

    search = Search(problem.as_dense(), options, cancel, report)
    search.backdate(first.solve_seconds)
    search.bound, search.method = first.upper_bound, "sparse"
    second = _on_arrays(search, first.edges or start, first.found_by or "start")
    return second if second.found or not first.found else first


def _on_arrays(search: Search, start: Edges | None, start_by: str = "start") -> Solution:
    posed, options = search.problem, search.options

    def run(search: Search) -> None:
        if settled_plainly(search):
            return
        if posed.n <= 200 or eigenvalue_seconds(posed.n) < 0.1 * search.seconds_left:
            search.tighten(all_links_bound(posed), plain=True)
        if start is not None:
            former = candidates_among(posed, start)
            if broken_limit(posed, former) is None:
                with search.crediting(start_by):
                    search.offer(former)
            elif not search.done:
                with search.crediting("repair"):
                    restore(search, former)
        if not (search.proven or search.infeasible or search.cancel.is_set()):
            _runner(options.method)(search)

    return conduct(search, run)


def _runner(method: str) -> Callable[..., None]:
    module, function = REGISTRY[method].runner.split(":")
    return getattr(load(module), function)


def candidates_among(problem: Problem, edges: Edges) -> Edges:
    """Return those of the links that are candidates."""
    return tuple((i, j) for i, j in edges if i >= 0 and j < problem.n and problem.gains.item(i, j))


def conduct(search: State, run: Callable[[State], None]) -> Solution:
    """Let `run` work on the search, and say why if it stays open."""
    stop = None
    with one_blas_thread() if search.problem.n > 20 else nullcontext():
        try:
            run(search)
        except KeyboardInterrupt:
            stop = _INTERRUPTED
    if search.contradicted:
        warnings.warn(f"{search.method}: {CONTRADICTION}", RuntimeWarning, stacklevel=5)
    if not search.infeasible:
        if stop or search.cancel.is_set():
            search.reason = stop or "cancelled"
        elif not search.reason:
            # Methods stop a little early, to leave time for checking their last network.
            late = search.seconds_left < 0.5 * search.options.time_limit
            search.reason = "the time limit was reached" if late else "no proof is in reach"
    return search.solution()


def settled_plainly(search: Search) -> bool:
    """Give the search a finite bound; end it if the answer is plain, and say so."""
    with search.crediting("forced"):
        _settle_plainly(search)
    return search.proven or search.infeasible


def _settle_plainly(search: Search) -> None:
    problem = search.problem
    charge(4e-4 + 1.5e-7 * problem.n**2)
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


def _settle_without_choice(search: Search, only: Edges) -> None:
    search.offer(only)
    if search.edges is None:
        search.rule_out(f"the only possible network fails: {broken_limit(search.problem, only)}")
    else:
        search.tighten(search.lambda2, plain=True)
