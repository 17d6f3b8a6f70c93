"""Work out each relaxation of one problem within a shared time limit."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Solution, Status
from algconn_ros.graph.spectrum import Array, low_eigenvalues
from algconn_ros.synthesis.api import solve_problem
from algconn_ros.synthesis.classic import starts
from algconn_ros.synthesis.classic.trees import all_trees
from algconn_ros.synthesis.integer.candidates import Candidates, Mask
from algconn_ros.synthesis.integer.master import Master, too_large
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.relaxations.fiedler import integer_bound
from algconn_ros.synthesis.relaxations.linear import Program
from algconn_ros.synthesis.search import Search

ALL_TREES_NODES = 8
"""Up to this many nodes, F3 has the Fiedler vector of every spanning tree."""

_SOLVE_SECONDS = 2.0


@dataclass(frozen=True)
class Bound:
    """No network within the limits has λ2 above `value`.

    Attributes:
        relaxation: "F1", "F2" or "F3", with fractional links, or "fiedler", with whole ones.
        solved: Whether `value` is the relaxation's optimum. If not, more time may lower it.
        vectors: How many Fiedler vectors it has; None for the semidefinite constraint.
    """

    relaxation: str
    value: float
    solved: bool
    seconds: float
    vectors: int | None = None


@dataclass(frozen=True)
class Bounds:
    """The bounds, and the network that a short solve found, to measure them against.

    There are no bounds if that solve proved the problem infeasible, or for a single node.
    """

    best: Solution
    bounds: tuple[Bound, ...]

    def gap(self, bound: Bound) -> float | None:
        """(bound − λ2) / λ2 for the best network, or None without one."""
        return bound.value / self.best.lambda2 - 1 if self.best.lambda2 > 0 else None


def relaxation_bounds(
    problem: Problem,
    *,
    vectors: Sequence[int] = (10, 100, 1_000),
    trees: int = Options.trees,
    time_limit: float = 60.0,
    cancel: threading.Event | None = None,
) -> Bounds:
    """Return F1, F2 and F3 with fractional links, then the Fiedler-vector bounds.

    F1 is the semidefinite program. F2 adds that a whole link crosses every split, which is what a
    multicommodity flow requires. F3 has only the rows of the spanning trees' Fiedler vectors. Each
    Fiedler-vector bound has whole links and so many `vectors`: those of the trees with the
    largest λ2 among the heaviest `trees`. A limit that a relaxation cannot express is left out,
    which keeps it a bound.
    """
    options = Options(time_limit=time_limit, trees=trees)
    counts = sorted({replace(options, vectors=count).vectors or 0 for count in vectors})
    if reason := too_large(problem):
        raise InputError(reason)
    clock = Search(problem, options, cancel)
    quick = replace(options, time_limit=min(_SOLVE_SECONDS, time_limit / 10))
    best = solve_problem(problem, quick, cancel=cancel)
    if best.status == Status.INFEASIBLE or problem.n == 1:
        return Bounds(best, ())
    candidates = Candidates.of(problem)
    ceiling = low_eigenvalues(problem.gains)[0] + 1e-12 * problem.gains.sum(axis=1).max()
    stages = iter(range(4 + len(counts), 0, -1))
    bounds: list[Bound] = []

    semidefinite = Program(problem, candidates, ceiling)
    for name in ("F1", "F2"):
        started, left = time.perf_counter(), _share(clock, next(stages))
        solved = semidefinite.relax(left, cutsets=name == "F2")
        bounds.append(Bound(name, semidefinite.bound, solved, time.perf_counter() - started))

    seconds = max(_share(clock, next(stages))(), 1e-9) / 2
    ranked = starts.ranked_trees(
        Master(Search(problem, replace(options, time_limit=seconds), cancel))
    )

    started, left = time.perf_counter(), _share(clock, next(stages))
    every = all_trees(candidates) if problem.n <= ALL_TREES_NODES else ranked
    fiedler = _fiedler_vectors(candidates, every, left)
    program = Program(problem, candidates, ceiling)
    solved = len(fiedler) > 0 and program.relax(left, fiedler)
    solved &= len(fiedler) == len(every)
    bounds.append(Bound("F3", program.bound, solved, time.perf_counter() - started, len(fiedler)))

    program = Program(problem, candidates, ceiling)
    for count in sorted({min(count, len(ranked)) for count in counts}):
        started, left = time.perf_counter(), _share(clock, next(stages))
        fiedler, solved = _fiedler_vectors(candidates, ranked[:count], left), False
        if len(fiedler):
            program.relax(left, fiedler, cutsets=True)
            shares = candidates.shares(fiedler)
            reached = float((shares @ candidates.mask(best.edges)).min())
            program.bound, solved = integer_bound(
                problem, candidates, shares, reached, program.bound, left
            )
        seconds = time.perf_counter() - started
        bounds.append(Bound("fiedler", program.bound, solved, seconds, len(fiedler)))
    return Bounds(best, tuple(bounds))


def _share(clock: Search, stages: int) -> Callable[[], float]:
    """Return the clock of the next of so many stages, which gets an even part of the time left."""
    deadline = time.perf_counter() + clock.seconds_left / stages
    return lambda: max(0.0, min(clock.seconds_left, deadline - time.perf_counter()))


def _fiedler_vectors(candidates: Candidates, trees: Mask, left: Callable[[], float]) -> Array:
    found = [
        candidates.modes(batch)[1][:, 0].copy() for batch in candidates.batches(trees) if left() > 0
    ]
    return np.concatenate([np.zeros((0, candidates.n)), *found])
