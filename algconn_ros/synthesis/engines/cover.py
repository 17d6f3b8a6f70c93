"""Cover the nodes around a hub with branches: GLOP rules out most hubs, CP-SAT settles the rest.

A cover is either all stiff, or has one odd branch that is not, and then the others may load the
hub only up to that branch's capacity. No verdict rests on GLOP's tolerances: its duals are
merely prices, and the bound that they give is worked out here.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from ortools.linear_solver.python import model_builder_helper as ortools
from scipy import sparse

from algconn_ros.graph._clock import charge, counting
from algconn_ros.graph.link_list import Mask
from algconn_ros.graph.spectrum import Array, Edge
from algconn_ros.synthesis.compiled import Ints
from algconn_ros.synthesis.engines.branches import Branches
from algconn_ros.synthesis.search import Search
from algconn_ros.synthesis.stopwatch import load

_STEPS = 10**7
"""CP-SAT sees a capacity as this whole number, and loads rounded down."""

_SAT_SECONDS = 1.0
"""Seconds for a unit of CP-SAT's deterministic time, as it is meant to be. Covers take little."""

_SAT = {
    "num_workers": 1,
    "catch_sigint_signal": False,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "linearization_level": 2,
}
_PARAMETERS = {
    "glop": "use_preprocessing:false use_dual_simplex:true",
    "sat": " ".join(f"{name}:{value}".lower() for name, value in _SAT.items()),
}


class StoppedError(Exception):
    """A solver gave no verdict, so the hub is not ruled out."""


def trees(search: Search, branches: Branches) -> Iterator[list[Edge]]:
    """Yield trees that reach the level at this hub, but for rounding, until no other does."""
    n = search.problem.n
    if np.count_nonzero(np.bincount(branches.nodes.ravel() + 1)[1:]) < n - 1:
        return
    cover = _Cover(search, branches)
    while (odd := cover.next_choice()) is not None:
        columns = cover.price(odd)
        if columns is not None:
            yield from cover.complete(odd, columns)


class _Cover:
    """The rows are the nodes. The hub's row counts branches, for the degree limit."""

    def __init__(self, search: Search, branches: Branches) -> None:
        self.search, self.branches = search, branches
        n, hub = search.problem.n, branches.hub
        charge(1e-3 + 2e-6 * len(branches.give))
        rows = _best_of_each_set(branches, search.problem.max_diameter is not None)
        stiff = branches.give[rows] > 0
        self.stiff, self.odd = rows[stiff], rows[~stiff]
        self.members = _incidence(branches.nodes[self.stiff], hub, n)
        self.loads = 1 / branches.give[self.stiff]
        # One choice for each odd branch, and a last one for none.
        taken = np.vstack([branches.nodes[self.odd], np.full(branches.nodes.shape[1], -1)])
        self.taken = _incidence(taken, hub, n)
        self.taken.data[-1] = 0.0
        self.capacity = np.append(1 / (1e-300 - branches.give[self.odd]) - 1, 1e300)
        self.demand = np.ones(n)
        self.demand[hub] = min(search.problem.max_degree or n, n)
        self.heaviest = 30.0 * n
        self.room = np.minimum(self.capacity, n * self.heaviest)
        self.open = self.capacity >= 0

    def next_choice(self) -> int | None:
        """Take the choice with the most capacity that is not ruled out yet."""
        if not self.open.any():
            return None
        return int(np.argmax(np.where(self.open, self.capacity, -1.0)))

    def _bounds(self, odd: int) -> tuple[Array, Array]:
        most = self.demand.copy()
        span = slice(*self.taken.indptr[odd : odd + 2])
        most[self.taken.indices[span]] -= self.taken.data[span]
        least = most.copy()
        least[self.branches.hub] = 0.0
        return least, most

    def price(self, odd: int) -> Ints | None:
        """Close every choice that the prices for this one rule out; return its usable branches."""
        n, hub = len(self.demand), self.branches.hub
        loads = np.minimum(self.loads, self.heaviest)
        matrix = sparse.hstack([self.members.T, sparse.eye_array(n)], format="csr")
        costs = np.append(loads, np.full(n, 100 * n * self.heaviest))
        least, most = self._bounds(odd)
        solver = _solve(self.search, "glop", costs, matrix, least, most)
        prices = np.zeros(n) if solver is None else solver.dual_values()
        prices[hub] = min(prices[hub], 0.0)
        surplus = loads - self.members @ prices
        rounding = 1e-12 * n * np.abs(prices).max() - n * surplus.min(initial=0.0)
        spare = self.room - (self.demand @ prices - self.taken @ prices) + rounding
        self.open &= spare >= 0
        self.open[odd] = False
        if spare[odd] < 0:
            return None
        return np.flatnonzero((surplus <= spare[odd]) & (self.members @ (most == 0) == 0))

    def complete(self, odd: int, columns: Ints) -> Iterator[list[Edge]]:
        """Yield each exact cover by these stiff branches that fits beside the odd one."""
        capacity, given = self.capacity[odd], self.odd[odd : odd + 1]
        columns = columns[self.loads[columns] <= capacity * (1 + 1e-9)]
        heights = self.branches.heights[self.stiff[columns]]
        rows = [(np.floor(self.loads[columns] / capacity * _STEPS), _STEPS)]
        diameter = self.search.problem.max_diameter or 0
        # A branch higher than half the diameter leaves less height for every other.
        for high in range(diameter // 2 + 1, heights.max(initial=0) + 1) if diameter else ():
            many = len(self.demand)
            factors = np.where(heights == high, many, heights + high > diameter)
            rows.append((factors.astype(float), many))
        if diameter and len(given):
            rows.append(((heights + self.branches.heights[given] > diameter).astype(float), 0))
        least, most = self._bounds(odd)
        while True:
            extra, limits = zip(*rows, strict=True)
            matrix = sparse.vstack([self.members[columns].T, np.array(extra)], format="csr")
            bounds = np.append(least, np.zeros(len(rows))), np.append(most, limits)
            if (chosen := _columns(self.search, matrix, *bounds)) is None:
                return
            yield self.branches.links(np.append(self.stiff[columns[chosen]], given))
            if not chosen.any():
                return
            rows.append((chosen.astype(float), int(chosen.sum()) - 1))


def _best_of_each_set(branches: Branches, by_height: bool) -> Ints:
    """Return the rows that have the most give among those with the same nodes (and height)."""
    keys = np.sort(branches.nodes, axis=1)
    keys = keys[:, keys.max(axis=0) >= 0]
    keys = np.column_stack([keys, branches.heights]) if by_height else keys
    order = np.lexsort([-branches.give, *keys.T])
    return order[np.diff(keys[order], axis=0, prepend=-2).any(axis=1)]


def _incidence(nodes: np.ndarray, hub: int, n: int) -> sparse.csr_array:
    """Return a 0-1 matrix with a row for each branch: its nodes and the hub."""
    nodes = np.column_stack([nodes, np.full(len(nodes), hub)])
    present = nodes >= 0
    starts = np.append(0, present.sum(axis=1).cumsum())
    return sparse.csr_array((np.ones(starts[-1]), nodes[present], starts), shape=(len(nodes), n))


def _solve(
    search: Search, name: str, costs: Array, matrix: sparse.csr_array, least: Array, most: Array
) -> Any:
    """Return the solver with its solution; None if CP-SAT proves there is none or GLOP fails."""
    whole, count = name == "sat", len(costs)
    model: Any = ortools.ModelBuilderHelper()
    ceilings = np.full(count, 1.0 if whole else np.inf)
    model.fill_model_from_sparse_data(np.zeros(count), ceilings, costs, least, most, matrix)
    for column in range(count if whole else 0):
        model.set_var_integrality(column, True)
    solver = ortools.ModelSolverHelper(name)
    solver.set_solver_specific_parameters(_PARAMETERS[name])
    if not counting():
        solver.set_time_limit_in_seconds(min(max(search.seconds_left, 1e-3), 1e6))
    charge(1e-3 + 1e-6 * matrix.nnz)  # with all of GLOP's work, which always ends soon
    if counting() or (not whole and count < 1000):
        solver.solve(model)
    else:  # on a thread of its own, so that this one sees a cancellation or Ctrl-C
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(solver.solve, model)
            try:
                while wait([running], 0.004).not_done and not search.done:
                    pass
            finally:
                while not running.done():
                    solver.interrupt_solve()
                    wait([running], 0.002)
        running.result()
    if search.done:  # what a stopped solver reports is not to be trusted
        raise StoppedError
    if solver.has_solution():
        return solver
    if whole and solver.status() != ortools.SolveStatus.INFEASIBLE:
        raise StoppedError
    return None


def _columns(search: Search, matrix: sparse.csr_array, least: Array, most: Array) -> Mask | None:
    """Return columns whose sums lie between the bounds; None if it is proven that none do."""
    count = matrix.shape[1]
    if not counting():
        solver = _solve(search, "sat", np.zeros(count), matrix, least, most)
        return None if solver is None else solver.variable_values() > 0.5
    # Only CP-SAT's own interface tells its deterministic time. That one is slow to load.
    sat = load("integer.sat")
    model, solver = sat.cp_model.CpModel(), sat.cp_model.CpSolver()
    sat.add_booleans(model, count)
    for row, (low, high) in enumerate(zip(least, most, strict=True)):
        span = slice(*matrix.indptr[row : row + 2])
        factors = matrix.data[span].astype(np.int64)
        sat.add_row(model, matrix.indices[span], factors, least=int(low), most=int(high))
    limit = search.seconds_left / _SAT_SECONDS
    for name, value in (_SAT | {"max_deterministic_time": limit}).items():
        setattr(solver.parameters, name, value)
    status = solver.solve(model)
    charge(2e-3 + _SAT_SECONDS * solver.deterministic_time)
    if search.done or status not in (sat.cp_model.OPTIMAL, sat.cp_model.INFEASIBLE):
        raise StoppedError
    found = status == sat.cp_model.OPTIMAL
    return np.array(list(solver.response_proto.solution), dtype=bool) if found else None
