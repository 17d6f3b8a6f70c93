"""The entry points: solve, repair and warm up."""

import threading
from collections.abc import Callable, Hashable, Iterable
from contextlib import nullcontext
from typing import Any

import numpy as np

from algconn_ros.graph.limits import broken_limit
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Solution
from algconn_ros.graph.spectrum import Edge, Edges, canonical
from algconn_ros.synthesis.ceilings import all_links_bound, cheap_bound
from algconn_ros.synthesis.compiled import one_blas_thread
from algconn_ros.synthesis.inputs import network_fields
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.repair import restore
from algconn_ros.synthesis.screening import plain_obstacle
from algconn_ros.synthesis.search import Progress, Search
from algconn_ros.synthesis.stopwatch import load

RUNNERS = {
    "auto": "auto:run",
    "kopt": "kopt:run",
    "subset-recursion": "engines.subset:run",
    "branch-partition": "engines.partition:run",
    "eigenvalue-counting": "engines.counting:run",
    "cutting-plane": "cutting_plane:run",
    "ea1": "classic.ea1:run",
    "ea1-improved": "classic.ea1:run_improved",
    "ea2": "classic.ea2:run",
    "ea3": "classic.ea3:run",
    "flow": "classic.flow:run",
    "2opt": "classic.exchange:run_2opt",
    "improved-2opt": "classic.exchange:run_improved_2opt",
    "improved-3opt": "classic.exchange:run_improved_3opt",
}
"""For each method, the module under `synthesis` and the function in it that takes a `Search`."""

_DEFAULTS = Options()
_REPAIR = Options(method="kopt", time_limit=0.04)


def solve(
    gains: Any,
    *,
    links: int | None = None,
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
    cancel: threading.Event | None = None,
    on_progress: Progress | None = None,
    **settings: Any,
) -> Solution:
    """Choose the links that maximise λ2, the second eigenvalue of the weighted Laplacian.

    The limits are those of `Problem`; `method` to `seed`, and any `settings`, those of `Options`.

    Args:
        gains: A symmetric matrix of linear gains, whose nodes are numbered from 0, or a networkx
            graph with each edge's gain in `weight` (1 without) and, for a budget, its `cost`.
            Parallel links add up; of two directions the lower gain counts.
        links: The most links, fixed ones included. By default n − 1: a tree.
        fixed: Links that the network must contain, as pairs of nodes.
        cancel: Once set, the best network so far is returned. So it is on Ctrl-C.
        on_progress: Called on this thread whenever the best network or the bound improves.

    Raises:
        InputError: If an argument cannot be used, or the method declines a limit.

    >>> solution = solve([[0, 2, 2], [2, 0, 1], [2, 1, 0]])
    >>> solution.status.value, solution.links, round(solution.lambda2, 9)
    ('optimal', [(0, 1), (0, 2)], 2.0)
    """
    fields = network_fields(gains, costs, fixed)
    problem = Problem(
        links=max(len(fields["names"]) - 1, 0) if links is None else links,
        max_diameter=max_diameter,
        max_power=max_power,
        radius=radius,
        max_degree=max_degree,
        survivable=survivable,
        budget=budget,
        **fields,
    )
    options = Options(method=method, time_limit=time_limit, gap=gap, seed=seed, **settings)
    return solve_problem(problem, options, cancel=cancel, on_progress=on_progress)


def solve_problem(
    problem: Problem,
    options: Options = _DEFAULTS,
    *,
    start: Iterable[Edge] | None = None,
    cancel: threading.Event | None = None,
    on_progress: Progress | None = None,
) -> Solution:
    """Like `solve`. `start` is a network to begin from, which is repaired if it breaks a limit."""

    def run(search: Search) -> None:
        if problem.n <= 200 or 2e-10 * problem.n**3 < 0.1 * search.seconds_left:
            search.tighten(all_links_bound(problem))
        if start is not None:
            former = _candidates_among(problem, start)
            if broken_limit(problem, former) is None:
                search.offer(former)
            elif not search.done:
                restore(search, former)
        if not (search.proven or search.infeasible or search.cancel.is_set()):
            module, function = RUNNERS[options.method].split(":")
            getattr(load(module), function)(search)

    return _conduct(Search(problem, options, cancel, on_progress), run)


def repair(problem: Problem, edges: Iterable[Edge]) -> Solution:
    """Return at once a network within the limits that keeps as much of `edges` as it can.

    The old network may be split, miss nodes, break limits or hold links that are no candidates.
    Free links are put to use. The status is `unknown` if about 40 ms bring no network.
    """
    search = Search(problem, _REPAIR)
    search.method = "repair"
    return _conduct(search, lambda search: restore(search, _candidates_among(problem, edges)))


def warm_up() -> None:
    """Compile or load every kernel, so that no later solve or repair has to."""
    load("warm_up").run()


def _candidates_among(problem: Problem, edges: Iterable[Edge]) -> Edges:
    return tuple(
        (i, j) for i, j in canonical(edges) if i >= 0 and j < problem.n and problem.gains.item(i, j)
    )


def _conduct(search: Search, run: Callable[[Search], None]) -> Solution:
    """Settle what needs no search, leave the rest to `run`, and say why if it stays open."""
    stop = None
    with one_blas_thread() if search.problem.n > 20 else nullcontext():
        try:
            _settle_plain_cases(search)
            if not (search.proven or search.infeasible):
                run(search)
        except KeyboardInterrupt:
            stop = "interrupted"
    if not search.infeasible:
        if stop or search.cancel.is_set():
            search.reason = stop or "cancelled"
        elif not search.reason:
            # Methods stop a little early, to leave time for checking their last network.
            late = search.seconds_left < 0.5 * search.options.time_limit
            search.reason = "the time limit was reached" if late else "no proof is in reach"
    return search.solution()


def _settle_plain_cases(search: Search) -> None:
    """Give the search a finite bound, and end it if the answer is plain."""
    problem = search.problem
    search.bound = problem.n * float(problem.gains.max()) * 1.001
    if problem.n == 1:
        search.offer(())
    elif obstacle := plain_obstacle(problem):
        search.rule_out(obstacle)
    else:
        all_fit = problem.links >= problem.candidates
        search.bound = cheap_bound(problem)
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
        search.tighten(search.lambda2)
