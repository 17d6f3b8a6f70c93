"""EA3 on the multicommodity-flow model, in which a unit of flow stands for each needed path."""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np
from ortools.sat.python import cp_model

from algconn_ros.graph.problem import Problem
from algconn_ros.synthesis.classic import ea3, starts
from algconn_ros.synthesis.integer.candidates import Candidates, Indices
from algconn_ros.synthesis.integer.sat import add_booleans, add_row
from algconn_ros.synthesis.search import Search

MAX_ARCS = 40_000
"""The most flow variables: two for each candidate link and commodity."""


def run(search: Search) -> None:
    """Prove the optimum, with flows in place of cuts for connectivity and the diameter."""
    problem = search.problem
    if (arcs := arc_count(problem)) > MAX_ARCS:
        starts.decline(search, f"the flow model takes up to {MAX_ARCS:,} arcs, not {arcs:,}")
    elif master := starts.master_for(search):
        master.use_flows(
            lambda model: add_flows(model, problem, master.candidates, lambda: search.done)
        )
        ea3.raise_level(master)


def arc_count(problem: Problem) -> int:
    """Return about how many flow variables the problem needs."""
    all_pairs = problem.max_diameter is not None and problem.links >= problem.n
    commodities = math.comb(problem.n, 2) if all_pairs else problem.n
    return commodities * int(np.count_nonzero(problem.gains))


def add_flows(
    model: cp_model.CpModel,
    problem: Problem,
    candidates: Candidates,
    stop: Callable[[], bool] = lambda: False,
) -> None:
    """Require the links, the model's first variables, to be connected and within the diameter."""
    n, most = problem.n, problem.max_diameter
    if most is not None and problem.links < n:
        centres = _add_centres(model, candidates, two=most % 2 == 1)
        for sink in range(n):
            if not stop():
                sources = add_booleans(model, n)
                for source, centre in zip(sources, centres, strict=True):
                    add_row(model, np.append(centre, source), _last_negative(centre), least=0)
                _add_commodity(model, candidates, sources, sink, most // 2)
        return
    pairs = [(0, sink) for sink in range(1, n)] if most is None else combinations(range(n), 2)
    zero, one = model.new_constant(0).index, model.new_constant(1).index
    for source, sink in pairs:
        if not stop():
            sources = np.where(np.arange(n) == source, one, zero)
            _add_commodity(model, candidates, sources, sink, most or n)


def _add_centres(model: cp_model.CpModel, candidates: Candidates, two: bool) -> list[Indices]:
    """Choose a tree's centre, and return for each node the variables that make it central.

    A tree has diameter at most D exactly when all its nodes are within ⌊D/2⌋ hops of one node,
    for even D, or of either end of one of its links, for odd D.
    """
    choices = add_booleans(model, len(candidates) if two else candidates.n)
    add_row(model, choices, least=1, most=1)
    if not two:
        return list(choices[:, None])
    for link, choice in enumerate(choices):
        add_row(model, np.array([link, choice]), np.array([1, -1]), least=0)
    return [choices[candidates.touching(node)] for node in range(candidates.n)]


def _add_commodity(
    model: cp_model.CpModel, candidates: Candidates, sources: Indices, sink: int, hops: int
) -> None:
    """Send one unit to `sink`, from the node whose variable in `sources` is 1, within `hops`."""
    forward, backward = add_booleans(model, 2 * len(candidates)).reshape(2, -1)
    for link, arcs in enumerate(zip(forward, backward, strict=True)):
        add_row(model, np.array([*arcs, link]), np.array([1, 1, -1]), most=0)
    for node in range(candidates.n):
        lower, upper = candidates.i == node, candidates.j == node
        arriving = np.concatenate([forward[upper], backward[lower], sources[node, None]])
        leaving = np.concatenate([forward[lower], backward[upper]])
        signs = np.repeat([1, -1], [len(arriving), len(leaving)])
        demand = int(node == sink)
        add_row(model, np.concatenate([arriving, leaving]), signs, least=demand, most=demand)
        add_row(model, arriving, most=1)
    add_row(model, np.concatenate([forward, backward]), most=min(hops, candidates.n))


def _last_negative(variables: Indices) -> np.ndarray:
    return np.append(np.ones(len(variables), dtype=np.int64), -1)
