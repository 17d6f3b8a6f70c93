"""Write rows to CP-SAT, and run it so that it can be stopped."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from algconn_ros.graph._clock import charge, counting
from algconn_ros.synthesis.integer.candidates import Indices, Mask

_POLL_SECONDS = 0.005
_REPEATS = 8
_UNBOUNDED = 2**60

_LINKS_ALONE, _WITH_MORE = 0.4, 1.6
"""Measured seconds for a unit of CP-SAT's deterministic time: in a model whose only variables are
the links, and in one with loads, flows or a level too."""


def add_booleans(model: cp_model.CpModel, count: int) -> Indices:
    """Add Boolean variables, and return their numbers."""
    charge(2e-6 * count)
    return np.array([model.new_bool_var("").index for _ in range(count)], dtype=np.intp)


def variables(model: cp_model.CpModel, count: int) -> list[cp_model.IntVar]:
    """Return the model's first variables."""
    return [model.get_bool_var_from_proto_index(index) for index in range(count)]


def add_row(
    model: cp_model.CpModel,
    numbers: Indices,
    factors: NDArray[np.int64] | int = 1,
    *,
    least: int = -_UNBOUNDED,
    most: int = _UNBOUNDED,
) -> None:
    """Add least ≤ Σ factor · variable ≤ most, by variable numbers, which is far quicker."""
    charge(2e-5 + 3e-7 * len(numbers))
    row = model.proto.constraints.add().linear
    row.vars.extend(numbers.tolist())
    row.coeffs.extend([factors] * len(numbers) if isinstance(factors, int) else factors.tolist())
    row.domain.extend([least, most])


def add_clause(model: cp_model.CpModel, literals: Indices) -> None:
    """Require one of the literals: k stands for variable k, and ~k for its negation."""
    charge(5e-6 + 2e-7 * len(literals))
    model.proto.constraints.add().bool_or.literals.extend(literals.tolist())


@dataclass(frozen=True)
class Outcome:
    """What one run of the solver established.

    Attributes:
        networks: The networks of the solutions that it passed, each once.
        complete: Whether it ran to its end: to the optimum, or through every solution.
        ceiling: No solution has a larger objective. Infinite if the run gave no such bound.
    """

    networks: Mask
    complete: bool
    ceiling: float


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, links: int, most: float) -> None:
        super().__init__()
        self.rows: list[bytes] = []
        self._links, self._most = links, most
        self._known: set[bytes] = set()
        self._repeats = 0
        self.rate, self.allowed, self.late = 0.0, math.inf, False

    def networks(self, start: int = 0) -> Mask:
        rows = self.rows[start:]
        return np.frombuffer(b"".join(rows), dtype=np.bool_).reshape(len(rows), self._links)

    @property
    def full(self) -> bool:
        """Whether there are enough networks, or the solver is only varying their flows."""
        stuck = self._repeats > _REPEATS * (len(self.rows) + 1)
        return len(self.rows) >= self._most or (stuck and self._most < math.inf)

    def seconds(self, deterministic_time: float) -> float:
        """Return the counted work of the search, and of handing over its solutions."""
        solutions = len(self.rows) + self._repeats
        return self.rate * deterministic_time + solutions * (2e-5 + 1e-6 * self._links)

    def on_solution_callback(self) -> None:
        row = bytes(map(self.SolutionBooleanValue, range(self._links)))
        if row in self._known:
            self._repeats += 1
        else:
            self._known.add(row)
            self.rows.append(row)
        self.late |= self.rate > 0 and self.seconds(self.DeterministicTime()) >= self.allowed
        if self.full or self.late:
            self.stop_search()


def run_solver(
    model: cp_model.CpModel,
    links: int,
    watch: Callable[[Mask], bool],
    seed: int,
    harvest: int | None = None,
    seconds: float = math.inf,
) -> Outcome:
    """List up to `harvest` solutions or, without that, maximise the model's objective.

    The first `links` variables are the network. The solver has a thread of its own, so that the
    caller's stays free to run signal handlers and, every few milliseconds, `watch`. That gets the
    solutions found since its last call, and stops the solver by returning False.

    When work is counted, what `watch` saw would depend on the threads' speeds. So the solver stops
    itself after `seconds` of its deterministic time, and `watch` is called once, at the end.
    """
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.catch_sigint_signal = False
    parameters.num_workers = 1
    parameters.random_seed = seed % 2**31
    parameters.enumerate_all_solutions = harvest is not None
    # The models are small, dense and solved many times over: clause learning alone is quickest.
    parameters.linearization_level = 0
    parameters.cp_model_presolve = False
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0
    parameters.use_sat_inprocessing = False

    collector = _Collector(links, harvest or math.inf)
    if counted := counting():
        loading = min(2e-3 + 2e-5 * len(model.proto.constraints), seconds)
        charge(loading)
        seconds -= loading
        collector.rate = _LINKS_ALONE if len(model.proto.variables) == links else _WITH_MORE
        collector.allowed, parameters.max_deterministic_time = seconds, seconds / collector.rate
    stopped, seen = False, 0
    with ThreadPoolExecutor(1, thread_name_prefix="cp-sat") as pool:
        running = pool.submit(solver.solve, model, collector)
        try:
            while not stopped and wait([running], _POLL_SECONDS).not_done:
                if not counted:
                    new = collector.networks(seen)
                    seen += len(new)
                    stopped = not watch(new)
        finally:
            while not running.done():  # a request made before the solver starts is lost
                solver.stop_search()
                wait([running], _POLL_SECONDS)
    status = running.result()
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused the model: {model.validate()}")
    if counted:
        watch(collector.networks())  # first, since these were found before the time ran out
        spent = collector.seconds(solver.deterministic_time)
        stopped = collector.late or spent >= seconds * (1 - 1e-9)
        charge(spent)
    # A search that was stopped proves nothing, whatever status it reports.
    complete = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE) and not (stopped or collector.full)
    bounded = complete and harvest is None and status == cp_model.OPTIMAL
    return Outcome(collector.networks(), complete, solver.objective_value if bounded else math.inf)
