"""Work out each relaxation of one problem within a shared time limit."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph._clock import now
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Solution, Status
from algconn_ros.graph.spectrum import Array, Edges
from algconn_ros.synthesis.api import solve_problem
from algconn_ros.synthesis.ceilings import all_links_bound
from algconn_ros.synthesis.classic import starts
from algconn_ros.synthesis.classic.trees import all_trees
from algconn_ros.synthesis.compiled import one_blas_thread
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
    time_limit: float = Options.time_limit,
    cancel: threading.Event | None = None,
) -> Bounds:
    """Return F1, F2 and F3 with fractional links, then the Fiedler-vector bounds.

    F1 is the semidefinite program. F2 adds that a whole link crosses every split, which is what a
    multicommodity flow requires. F3 has only the rows of the spanning trees' Fiedler vectors. Each
    Fiedler-vector bound has whole links and so many `vectors`: those of the trees with the
    largest λ2 among the heaviest `trees`. A limit that a relaxation cannot express is left out,
    which keeps it a bound. On `cancel` or Ctrl-C, the bounds so far are returned.
    """
    options = Options(time_limit=time_limit, trees=trees)
    for count in vectors:
        Options(vectors=count)
    if reason := too_large(problem):
        raise InputError(reason)
    clock = Search(problem, options, cancel)
    quick = replace(options, time_limit=min(_SOLVE_SECONDS, time_limit / 10))
    best = solve_problem(problem, quick, cancel=cancel)
    bounds = []
    if best.status != Status.INFEASIBLE and problem.n > 1 and best.reason != "interrupted":
        with suppress(KeyboardInterrupt), one_blas_thread():
            for bound in _each_bound(clock, vectors, best.edges):
                bounds.append(bound)
                if clock.cancel.is_set():
                    break
    return Bounds(best, tuple(bounds))


def _each_bound(clock: Search, counts: Sequence[int], known: Edges) -> Iterator[Bound]:
    problem, candidates = clock.problem, Candidates.of(clock.problem)
    ceiling = all_links_bound(problem) + 1e-12 * float(problem.gains.max())
    stages = iter(range(4 + len(counts), 0, -1))

    def stage() -> tuple[Callable[[], float], Callable[[], float]]:
        """Give the next stage an even part of the time; return its seconds left and spent."""
        began, share = now(), clock.seconds_left / next(stages)
        return (
            lambda: max(0.0, min(clock.seconds_left, began + share - now())),
            lambda: now() - began,
        )

    program = Program(problem, candidates, ceiling)
    for name in ("F1", "F2"):
        left, spent = stage()
        solved = program.relax(left, cutsets=name == "F2")
        yield Bound(name, program.bound, solved, spent())

    small = problem.n <= ALL_TREES_NODES
    trees = clock.options.trees if counts or not small else 1
    listing = replace(clock.options, time_limit=stage()[0]() + 1e-9, trees=trees)
    ranked = starts.ranked_trees(Master(Search(problem, listing, clock.cancel)))

    left, spent = stage()
    every = all_trees(candidates) if small else ranked
    fiedler = _fiedler_vectors(candidates, every, left)
    program = Program(problem, candidates, ceiling)
    solved = len(fiedler) > 0 and program.relax(left, fiedler) and len(fiedler) == len(every)
    yield Bound("F3", program.bound, solved, spent(), len(fiedler))

    program = Program(problem, candidates, ceiling)
    for count in sorted({min(count, len(ranked)) for count in counts}):
        left, spent = stage()
        fiedler, solved = _fiedler_vectors(candidates, ranked[:count], left), False
        if len(fiedler):
            program.relax(left, fiedler, cutsets=True)
            shares = candidates.shares(fiedler)
            reached = float((shares @ candidates.mask(known)).min())
            program.bound, solved = integer_bound(
                problem, candidates, shares, reached, program.bound, left
            )
        yield Bound("fiedler", program.bound, solved, spent(), len(fiedler))


def _fiedler_vectors(candidates: Candidates, trees: Mask, left: Callable[[], float]) -> Array:
    found = [
        candidates.modes(batch)[1][:, 0].copy() for batch in candidates.batches(trees) if left() > 0
    ]
    return np.concatenate([np.zeros((0, candidates.n)), *found])
