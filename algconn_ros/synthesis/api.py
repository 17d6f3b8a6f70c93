"""The entry points: solve, repair and warm up."""

import threading
from collections.abc import Hashable, Iterable
from importlib import import_module
from typing import Any

import numpy as np

from algconn_ros.graph.limits import components
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Solution
from algconn_ros.graph.spectrum import Edge, low_eigenvalues
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.search import Progress, Search

RUNNERS = {
    "auto": "kopt:run",
    "kopt": "kopt:run",
    "cutting-plane": "cutting_plane:run",
    "ea1": "classic.ea1:run",
    "ea1-improved": "classic.ea1:run_improved",
    "ea2": "classic.ea2:run",
    "ea3": "classic.ea3:run",
    "flow": "classic.flow:run",
}
"""For each method, the module under `synthesis` and the function in it that takes a `Search`."""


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
    method: str = "auto",
    time_limit: float = 60.0,
    gap: float = 1e-4,
    seed: int = 0,
    cancel: threading.Event | None = None,
    on_progress: Progress | None = None,
) -> Solution:
    """Choose the links that maximise λ2 within the limits."""
    names: tuple[Hashable, ...] = tuple(range(len(gains)))
    if hasattr(gains, "adj"):
        names, gains = tuple(gains), import_module("networkx").to_numpy_array(gains)
    problem = Problem(
        gains=gains,
        links=len(names) - 1 if links is None else links,
        max_diameter=max_diameter,
        max_power=max_power,
        radius=radius,
        max_degree=max_degree,
        survivable=survivable,
        fixed=tuple((names.index(a), names.index(b)) for a, b in fixed),
        costs=costs,
        budget=budget,
        names=names,
    )
    options = Options(method=method, time_limit=time_limit, gap=gap, seed=seed)
    return solve_problem(problem, options, cancel=cancel, on_progress=on_progress)


def solve_problem(
    problem: Problem,
    options: Options = Options(),  # noqa: B008 (frozen)
    *,
    start: Iterable[Edge] | None = None,
    cancel: threading.Event | None = None,
    on_progress: Progress | None = None,
) -> Solution:
    """Solve `problem`, beginning from the links `start` if given."""
    module, function = RUNNERS[options.method].split(":")
    run = getattr(import_module(f"{__package__}.{module}"), function)
    search = Search(problem, options, cancel, on_progress)
    search.tighten(min(low_eigenvalues(problem.gains)[0], problem.eigenvalue_budget))
    if len(components(problem.gains)) > 1:
        search.rule_out("the candidate links do not connect all nodes")
    elif problem.links < problem.n - 1:
        search.rule_out(f"{problem.n} nodes need at least {problem.n - 1} links")
    else:
        search.offer(np.argwhere(np.triu(problem.gains) > 0).tolist())
        if start is not None:
            search.offer(edge for edge in start if max(edge) < problem.n)
    try:
        if not search.done:
            run(search)
    except KeyboardInterrupt:
        search.cancel.set()
    return search.solution()


def repair(problem: Problem, edges: Iterable[Edge]) -> Solution:
    """Return at once a network within the limits that keeps as much of `edges` as it can."""
    return solve_problem(problem, Options(method="kopt", time_limit=0.05), start=edges)


def warm_up() -> None:
    """Compile or load every kernel, so that no later solve or repair has to."""
    solve(np.ones((4, 4)))
