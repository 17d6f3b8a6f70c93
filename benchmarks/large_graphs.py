"""Measure the sparse path: beside MAC's results on public pose graphs, and at the largest sizes.

python -m benchmarks.large_graphs [--pose-graphs DIR] [--only ROW]... [--processor-time]

DIR holds NAME.g2o files and a mac.csv with the columns graph, add, mac_lambda2, mac_bound and
mac_seconds. Each line runs in a process of its own, so that its memory is its own.
"""

import argparse
import csv
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from algconn_ros import analyze, solve
from algconn_ros.files.gains import read_links
from algconn_ros.graph.link_list import LinkList
from algconn_ros.graph.solution import Solution
from benchmarks.families import (
    expander,
    geometric,
    grid_beside_expander,
    grid_with_closures,
    in_space,
    path_with_chords,
)

Case = Callable[[], tuple[str, bool]]
"""Returns what it measured, and whether that is as it should be."""

_LONGER = 5.0
_GRID = partial(grid_with_closures, 317)
_MIXED = partial(grid_beside_expander, 160, 12_000)
_GEOMETRIC = partial(geometric, 200_000, 10)


def _timed(graph: LinkList, seconds: float, **limits: Any) -> tuple[Solution, float]:
    began = time.perf_counter()
    solution = solve(graph, time_limit=seconds, **limits)
    return solution, time.perf_counter() - began


def _on_time(took: float, seconds: float) -> bool:
    return took <= seconds + max(0.1 * seconds, 0.2)


def _beside_mac(path: Path, row: dict[str, str]) -> tuple[str, bool]:
    graph, add = read_links(path).graph, int(row["add"])
    theirs, bound, seconds = (float(row[f"mac_{key}"]) for key in ("lambda2", "bound", "seconds"))
    (quick, took), (longer, _) = (_timed(graph, each, add=add) for each in (seconds, _LONGER))
    text = (
        f"{row['graph']} + {add}: λ2 {quick.lambda2:.6g} in {took:.2f} s and {longer.lambda2:.6g} "
        f"in {longer.solve_seconds:.1f} s (MAC {theirs:.6g} in {seconds:g} s); bounds "
        f"{quick.upper_bound:.6g} and {longer.upper_bound:.6g} (MAC {bound:.6g})"
    )
    clearly = longer.lambda2 > 1.01 * theirs or bound <= 1.01 * theirs
    return text, quick.lambda2 >= theirs and longer.upper_bound <= bound and clearly


def _solved(
    name: str, make: Callable[[], LinkList], seconds: float, **limits: Any
) -> tuple[str, bool]:
    graph = make()
    solution, took = _timed(graph, seconds, **limits)
    text = (
        f"{name}, {graph.n:,} nodes, {len(graph):,} candidates, {limits or 'a tree'}: λ2 "
        f"{solution.lambda2:.4g}, bound {solution.upper_bound:.4g}, {took:.2f} s of {seconds:g}"
    )
    return text, solution.found and _on_time(took, seconds)


def _beside_luck(name: str, make: Callable[[], LinkList]) -> tuple[str, bool]:
    """Compare 2n links in 10 s with the heaviest tree and as many more links at random."""
    graph = make()
    solution, took = _timed(graph, 10, links=2 * graph.n)
    chosen = graph.spanning_forest(1 / graph.gains)
    chosen[np.random.default_rng(0).permutation(np.flatnonzero(~chosen))[: graph.n + 1]] = True
    luck = analyze(graph.subset(chosen), worst=0, time_limit=10).lambda2
    text = (
        f"{name}, {graph.n:,} nodes, 2n links: λ2 about {solution.lambda2:.4g} (at random "
        f"{luck:.4g}), bound {solution.upper_bound:.4g}, {took:.2f} s of 10"
    )
    return text, solution.lambda2 >= luck and _on_time(took, 10)


def _analysed(name: str, make: Callable[[], LinkList], seconds: float) -> tuple[str, bool]:
    graph, began = make(), time.perf_counter()
    result = analyze(graph, time_limit=seconds)
    took = time.perf_counter() - began
    text = f"analyze {name}, {graph.n:,} nodes, {len(graph):,} links: {took:.2f} s of {seconds:g}"
    return f"{text}; estimates: {', '.join(result.estimates) or 'none'}", _on_time(took, seconds)


def _read() -> tuple[str, bool]:
    graph = _GEOMETRIC()
    with tempfile.NamedTemporaryFile("w") as file:
        file.write("source,target,gain\n")
        file.writelines(map("{},{},{:.6g}\n".format, graph.i, graph.j, graph.gains))
        file.flush()
        began = time.perf_counter()
        links = len(read_links(file.name).graph)
    return f"{links:,} rows read in {time.perf_counter() - began:.1f} s", links == len(graph)


def _pose_graphs(folder: Path | None) -> Iterator[Case]:
    if folder is None:
        print("not run: the pose graphs need --pose-graphs DIR")
        return
    for row in csv.DictReader((folder / "mac.csv").read_text().splitlines()):
        yield partial(_beside_mac, folder / f"{row['graph']}.g2o", row)


ROWS: dict[str, Callable[[Path | None], Any]] = {
    "mac": _pose_graphs,
    "grid": lambda _: [partial(_solved, "grid", _GRID, 30, add=10_000)],
    "largest": lambda _: [
        partial(_solved, "geometric", _GEOMETRIC, 30, links=240_000),
        partial(_solved, "chords", partial(path_with_chords, 200_000, 2_000_000), 30, add=2_000),
        _read,
    ],
    "unfactorisable": lambda _: [
        partial(_beside_luck, "3-D", partial(in_space, 100_000, 12)),
        partial(_beside_luck, "expander", partial(expander, 200_000, 3)),
        partial(_solved, "grid and expander", _MIXED, 4, links=49_000),
        partial(_analysed, "grid and expander", _MIXED, 4),
    ],
    "limits": lambda _: [
        partial(_solved, "geometric", partial(geometric, 5_000, 10), 3, **limits)
        for limits in ({}, {"max_degree": 3}, {"links": 7_000, "budget": 8_000})
    ],
    "analyze": lambda _: [
        partial(_analysed, "geometric", partial(geometric, 5_000, 10), 3),
        partial(_analysed, "grid", _GRID, 10),
        partial(_analysed, "geometric", _GEOMETRIC, 30),
    ],
}


def _measured(case: Case, processor_time: bool) -> tuple[str, bool]:
    if processor_time:  # for the solver's time limits too
        time.perf_counter = time.process_time
    solve(geometric(20, 5), method="sparse", time_limit=0.5)  # imports and loads
    text, good = case()
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return f"{text}; {int(peak[1]) / 1024 if peak else float('nan'):.0f} MB", good


def main() -> None:
    """Print each line. The exit status is 1 if one is behind MAC, late, or without a network."""
    parser = argparse.ArgumentParser(description="Measure the sparse path.")
    parser.add_argument("--pose-graphs", type=Path, metavar="DIR", help="g2o files and mac.csv")
    parser.add_argument("--only", action="append", choices=ROWS, help="a row to run; may repeat")
    parser.add_argument(
        "--processor-time", action="store_true", help="count processor time, on a busy computer"
    )
    arguments, all_good = parser.parse_args(), True
    for name in arguments.only or ROWS:
        for case in ROWS[name](arguments.pose_graphs):
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                text, good = process.submit(_measured, case, arguments.processor_time).result()
            print(f"{'ok' if good else 'SHORT':6}{text}", flush=True)
            all_good &= good
    raise SystemExit(0 if all_good else 1)


if __name__ == "__main__":
    main()
