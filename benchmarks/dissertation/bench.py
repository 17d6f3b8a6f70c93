"""What the sections share: instances, timed solves, tables and plots."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from algconn_ros.graph.solution import Solution
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.api import solve, warm_up
from benchmarks import families


@dataclass(frozen=True)
class Bench:
    """The settings of one run, and the checks that have failed in it."""

    quick: bool
    folder: Path
    failures: list[str] = field(default_factory=list)

    def instances(self, n: int, count: int = 10) -> list[Array]:
        """Return the printed matrices on 8 or 9 nodes, and otherwise draws from their recipe."""
        count = 1 if self.quick else count
        if n in (8, 9):
            return families.dissertation(n)[:count]
        return [families.magic(n, seed, draws=200) for seed in range(count)]

    @contextmanager
    def plot(self, name: str, rows: int, columns: int) -> Iterator[list[Any]]:
        """Yield the axes of a figure, and save it afterwards."""
        figure = Figure(figsize=(4.2 * columns, 3.1 * rows), layout="constrained")
        yield list(figure.subplots(rows, columns, squeeze=False).flat)
        for axes in figure.axes:
            axes.grid(alpha=0.3)
        figure.savefig(self.folder / f"{name}.png", dpi=100)


@dataclass(frozen=True)
class Run:
    """One solve. Each row of `trace` is CPU seconds, the best λ2 and the bound."""

    solution: Solution
    seconds: float
    trace: Array


def timed(gains: Array, method: str, time_limit: float = 600.0, **limits: Any) -> Run:
    """Solve for a tree."""
    rows, began = [], time.process_time()

    def note(now: Solution) -> None:
        rows.append((time.process_time() - began, now.lambda2, now.upper_bound))

    solution = solve(gains, method=method, time_limit=time_limit, on_progress=note, **limits)
    note(solution)
    return Run(solution, rows[-1][0], np.array(rows))


def warm() -> None:
    """Keep importing and compiling out of the times."""
    warm_up()
    for method in ("ea1", "ea2", "flow", "2opt", "improved-3opt"):
        timed(families.uniform(6, 0), method)


def seconds(runs: Iterable[Run]) -> float:
    """Return the mean CPU time."""
    return float(np.mean([run.seconds for run in runs]))


def values(runs: Iterable[Run]) -> Array:
    """Return each λ2."""
    return np.array([run.solution.lambda2 for run in runs])


def proven(runs: Sequence[Run]) -> str:
    """Return how many runs ended in a proof."""
    return f"{sum(run.solution.status in ('optimal', 'infeasible') for run in runs)} of {len(runs)}"


def shortfall(found: Array, best: Array | float) -> float:
    """Return the mean percent by which `found` is below `best`."""
    return round(float(np.mean(100 * (1 - found / best))), 2) + 0.0


def beside(ours: float, published: float | None) -> str:
    """Return our figure, with the published one in brackets."""
    return cell(ours) + ("" if published is None else f" ({cell(published)})")


def cell(value: object) -> str:
    """Return a table's cell, with three significant digits for a measurement."""
    if value is None:
        return "–"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(cell, row))} |", flush=True)
