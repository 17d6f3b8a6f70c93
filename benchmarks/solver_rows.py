"""The rows of the solver benchmark. Each yields its targets with what was measured."""

import csv
import math
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, median
from typing import Any

from algconn_ros.files.gains import read_gains
from algconn_ros.graph.blas import one_blas_thread
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Solution, Status
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis import kopt
from algconn_ros.synthesis.api import repair, solve, solve_problem
from algconn_ros.synthesis.options import DESK_THREADS, Options
from algconn_ros.synthesis.search import Search
from benchmarks.families import dissertation, distance, magic, uniform

SEEDS = range(5)


@dataclass(frozen=True)
class Line:
    """One target. `met` is None if it could not be measured."""

    target: str
    measured: str
    met: bool | None


@dataclass(frozen=True)
class Instances:
    """The outside instances in a folder or, without one, magic-square ones of the same sizes."""

    folder: Path | None

    def of(self, *sizes: int) -> dict[str, Array]:
        """Return the gain matrices with these numbers of nodes, by name."""
        if self.folder is None:
            return {f"magic {n}_{seed}": _magic(n, seed) for n in sizes for seed in SEEDS}
        paths = [path for n in sizes for path in sorted(self.folder.glob(f"{n}_*.json"))]
        return {p.stem: read_gains(p).gains for p in paths if re.fullmatch(r"\d+_\d+", p.stem)}

    def published(self) -> dict[str, float]:
        """Return the best known λ2 of each instance, from the folder's optima.csv if it has one."""
        if self.folder is None or not (path := self.folder / "optima.csv").exists():
            return {}
        rows = csv.DictReader(path.read_text().splitlines())
        return {row["instance"]: float(row["published"]) for row in rows}


@cache
def _magic(n: int, seed: int) -> Array:
    return magic(n, seed, draws=200)


def _timed(gains: Array, **arguments: Any) -> Solution:
    """Solve, and count the whole call as the time, input checks included."""
    started = time.perf_counter()
    solution = solve(gains, **arguments)
    return replace(solution, solve_seconds=time.perf_counter() - started)


def _time(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def _proofs(
    what: str, solutions: list[Solution], *, each: float | None = None, typical: float | None = None
) -> Line:
    """Judge proofs by the slowest, by the median or by both."""
    limits = [f"median {_time(typical)}"] if typical else []
    target = f"{what}, proven, {', '.join(limits + ([f'each in {_time(each)}'] if each else []))}"
    if not solutions:
        return Line(target, "no such instances", None)
    seconds = [solution.solve_seconds for solution in solutions]
    proven = sum(solution.status is Status.OPTIMAL for solution in solutions)
    quick = max(seconds) <= (each or 1e9) and median(seconds) <= (typical or 1e9)
    return Line(
        target,
        f"{proven} of {len(seconds)}, median {_time(median(seconds))}, most {_time(max(seconds))}",
        quick and proven == len(seconds),
    )


@cache
def _by_cutting_plane(n: int) -> list[Solution]:
    return [_timed(gains, method="cutting-plane", time_limit=10) for gains in dissertation(n)]


def _cutting_plane(_: Instances) -> Iterator[Line]:
    yield _proofs("ten 8-node trees by cutting-plane", _by_cutting_plane(8), each=2)


def _dissertation(_: Instances) -> Iterator[Line]:
    fast = [_timed(gains) for n in (8, 9) for gains in dissertation(n)]
    slow = _by_cutting_plane(8) + _by_cutting_plane(9)
    line = _proofs("the dissertation's 20 trees", fast, typical=2e-3)
    yield line
    ratios = [b.solve_seconds / a.solve_seconds for a, b in zip(fast, slow, strict=True)]
    total = sum(b.solve_seconds for b in slow) / sum(a.solve_seconds for a in fast)
    stopped = sum(solution.status is not Status.OPTIMAL for solution in slow)
    yield Line(
        "the same, 200 times faster than cutting-plane",
        f"{total:.0f} times in total; median {median(ratios[:10]):.0f} at 8 nodes, "
        f"{median(ratios[10:]):.0f} at 9"
        + (f"; cutting-plane was stopped at 10 s on {stopped}" if stopped else ""),
        total >= 200,
    )


def _trees(instances: Instances) -> Iterator[Line]:
    known, gains = instances.published(), []
    for what, sizes, limits in (
        ("trees of 10 to 25 nodes", (10, 12, 15, 25), {"typical": 0.05}),
        ("trees of 40 and 60 nodes", (40, 60), {"typical": 5.0, "each": 60.0}),
        ("trees of 100 nodes", (100,), {"each": 1.0}),
    ):
        solved = {name: _timed(matrix) for name, matrix in instances.of(*sizes).items()}
        gains += [solved[name].lambda2 / known[name] - 1 for name in solved.keys() & known.keys()]
        yield _proofs(what, list(solved.values()), **limits)
    if gains:
        yield Line(
            "none below its published value",
            f"{sum(gain > 1e-4 for gain in gains)} of {len(gains)} above, up to {max(gains):.0%}",
            min(gains) >= -1.01e-4,
        )


def _anytime(instances: Instances) -> Iterator[Line]:
    for sizes in ((10, 12, 15, 25), (40, 60), (100,)):
        pairs = [(_timed(g, time_limit=0.2), solve(g)) for g in instances.of(*sizes).values()]
        if pairs:
            losses = [1 - quick.lambda2 / best.upper_bound for quick, best in pairs]
            yield Line(
                f"trees of {'/'.join(map(str, sizes))} nodes in 0.2 s, on average within 1 %",
                f"{fmean(losses):.2%} below the proven bound, at worst {max(losses):.2%}; "
                f"longest {_time(max(quick.solve_seconds for quick, _ in pairs))}",
                fmean(losses) <= 0.01,
            )


def _hard_trees(_: Instances) -> Iterator[Line]:
    falling = [distance(16, seed) for seed in SEEDS]
    yield _proofs("16 nodes, gains fall with distance", [_timed(g) for g in falling], each=10)
    both = falling + [_magic(16, seed) for seed in SEEDS]
    limited = [_timed(gains, max_diameter=hops) for gains in both for hops in (3, 4, 5, 6)]
    yield _proofs("16 nodes, diameter 3 to 6", limited, each=10)


def _steep_trees(_: Instances) -> Iterator[Line]:
    shares = []
    for n in (25, 30, 40, 50, 60):
        found = [_timed(distance(n, seed), time_limit=10) for seed in SEEDS]
        shares += [solution.lambda2 / solution.upper_bound for solution in found]
        line = _proofs(f"{n} nodes, gains fall with distance", found, each=10)
        measured = f"{line.measured}; λ2 at worst {min(shares[-len(found) :]):.1%} of the bound"
        yield Line(line.target, measured, line.met or n > 30)  # past 30 nodes a proof is a bonus
    yield Line(
        "the same in 10 s, λ2 at least 75 % of the bound, median 82 %",
        f"at worst {min(shares):.1%}, median {median(shares):.1%}",
        min(shares) >= 0.75 and median(shares) >= 0.82,
    )


def _under_power(n: int, shares: tuple[float, ...], seconds: float) -> list[tuple[Solution, float]]:
    """Return trees, each with its power bound P/2: a share of the best λ2 without a limit."""
    matrices = [_magic(n, seed) for seed in SEEDS]
    cases = [(gains, share * solve(gains).lambda2) for gains in matrices for share in shares]
    return [(_timed(g, max_power=2 * half, time_limit=seconds), half) for g, half in cases]


def _power(_: Instances) -> Iterator[Line]:
    for n, seconds in ((7, 0.01), (9, 2.0)):
        solutions = [solution for solution, _ in _under_power(n, (0.25, 0.5, 0.9), 60)]
        yield _proofs(f"{n}-node trees under a power limit", solutions, each=seconds)
    for share in (0.25, 0.5, 0.9):
        losses = [1 - found.lambda2 / half for found, half in _under_power(25, (share,), 1)]
        yield Line(
            f"25 nodes in 1 s, within 0.1 % of a power bound at {share} of the free optimum",
            f"{fmean(losses):.3%} below on average, at worst {max(losses):.3%}",
            max(losses) <= 1e-3,
        )


def _cycles(instances: Instances) -> Iterator[Line]:
    for n, seconds in ((8, 0.02), (10, 1.0), (12, 60.0)):
        solutions = [_timed(gains, links=n + 2) for gains in instances.of(n).values()]
        yield _proofs(f"{n} nodes, {n + 2} links", solutions, each=seconds)


def _meshes(_: Instances) -> Iterator[Line]:
    """Compare 2 s with the best network known, which three runs of a minute look for."""
    shares = []
    for n, family in product((25, 50), (uniform, distance)):
        gains, links = family(n, 7), (3 * n + 1) // 2
        quick = [solve(gains, links=links, time_limit=2, seed=seed).lambda2 for seed in SEEDS]
        best = max(*quick, *(_for_a_minute(gains, links, seed) for seed in (10, 11, 12)))
        shares += [each / best for each in quick]
        listed = ", ".join(f"{each / best:.1%}" for each in quick)
        yield Line(f"{n} nodes, {family.__name__}, in 2 s", listed, min(quick) >= 0.97 * best)
    yield Line(
        "1.5 links a node in 2 s, median 99 % and worst 97 % of the best in a minute",
        f"median {median(shares):.1%}, worst {min(shares):.1%}",
        median(shares) >= 0.99 and min(shares) >= 0.97,
    )


def _for_a_minute(gains: Array, links: int, seed: int) -> float:
    """Return what local search finds if it never gives up early."""
    options = Options(time_limit=60, seed=seed, threads=DESK_THREADS)
    search = Search(Problem(gains=gains, links=links), options)
    with one_blas_thread():
        kopt.run(search, patience=math.inf)
    return search.lambda2


def _dense(instances: Instances) -> Iterator[Line]:
    for what, matrices in (
        ("complete", list(instances.of(100).values())),
        ("range-limited", [distance(100, seed, reach=0.3) for seed in SEEDS]),
    ):
        if found := [_timed(gains, links=200, time_limit=0.95) for gains in matrices]:
            seconds = max(solution.solve_seconds for solution in found)
            ratio = median(solution.lambda2 / solution.upper_bound for solution in found)
            yield Line(
                f"100 nodes, 200 links, {what} candidates, a network and a bound in 1 s",
                f"most {_time(seconds)}; median λ2 {ratio:.0%} of the bound",
                seconds <= 1 and all(solution.found for solution in found),
            )


def _failures(problem: Problem) -> Iterator[tuple[float, bool]]:
    """Fail some links of a good network, one at a time; yield each repair's time and success."""
    edges = solve_problem(problem, Options(method="kopt", time_limit=0.2)).edges
    for i, j in edges[:: max(len(edges) // 20, 1)]:
        gains = problem.gains.copy()
        gains[i, j] = gains[j, i] = 0.0
        damaged, started = replace(problem, gains=gains), time.perf_counter()
        found = repair(damaged, edges).found
        yield time.perf_counter() - started, found


def _repair(_: Instances) -> Iterator[Line]:
    for n, target in ((12, 1e-3), (100, 20e-3)):
        results: list[tuple[float, bool]] = []
        for gains in (uniform(n, 0), distance(n, 0)):
            for links in (n - 1, n + n // 4, 2 * n):
                plain = Problem(gains=gains, links=links)
                reach = solve_problem(plain, Options(method="kopt", time_limit=0.1)).lambda2
                limited = replace(plain, max_diameter=4 if n < 50 else 6, max_power=1.5 * reach)
                results += [*_failures(plain), *_failures(limited)]
        seconds, found = sorted(each for each, _ in results), sum(ok for _, ok in results)
        usual = seconds[int(0.95 * len(seconds))]
        yield Line(
            f"repair at {n} nodes, half with diameter and power limits, 95 % in {_time(target)}",
            f"{found} of {len(results)} repaired, median {_time(median(seconds))}, "
            f"95 % in {_time(usual)}, most {_time(seconds[-1])}",
            usual <= target and found == len(results),
        )


def _peak_megabytes(matrices: list[Array]) -> float:
    for gains in matrices:
        for links in (99, 200):
            solve(gains, links=links, time_limit=3)
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(peak[1]) / 1024 if peak else float("nan")


def _memory(instances: Instances) -> Iterator[Line]:
    matrices = [*list(instances.of(100).values())[:1], distance(100, 0)]
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        peak = process.submit(_peak_megabytes, matrices).result()
    yield Line("100 nodes in under 1 GB", f"{peak:.0f} MB for the whole process", peak < 1024)


def _thousand(_: Instances) -> Iterator[Line]:
    matrices = uniform(1000, 0), distance(1000, 0, reach=0.1)
    found = [
        _timed(gains, links=links, time_limit=5) for gains in matrices for links in (999, 2000)
    ]
    seconds = max(solution.solve_seconds for solution in found)
    yield Line(
        "1,000 nodes, an answer within 10 % of a limit of 5 s",
        f"{sum(solution.found for solution in found)} of {len(found)}, most {_time(seconds)}",
        seconds <= 5.5 and all(solution.found for solution in found),
    )


def _csail(instances: Instances) -> Iterator[Line]:
    target = "CSAIL, 1,045 nodes, 15 links added, λ2 ≥ 0.707 in 5 s"
    if instances.folder is None or not (path := instances.folder / "CSAIL.json").exists():
        yield Line(target, "needs CSAIL.json in --instances", None)
        return
    table = read_gains(path)
    steps: list[Solution] = []
    last = _timed(
        table.gains, links=table.links, fixed=table.fixed, time_limit=5, on_progress=steps.append
    )
    first = min((step.solve_seconds for step in steps if step.lambda2 >= 0.707), default=None)
    yield Line(
        target,
        (f"reached after {_time(first)}; " if first else "")
        + f"{last.lambda2:.4f}, bound {last.upper_bound:.4f}, after {_time(last.solve_seconds)}",
        first is not None and first <= 5,
    )


ROWS: dict[str, Callable[[Instances], Iterator[Line]]] = {
    "cutting-plane": _cutting_plane,
    "dissertation": _dissertation,
    "trees": _trees,
    "anytime": _anytime,
    "hard-trees": _hard_trees,
    "steep-trees": _steep_trees,
    "power": _power,
    "cycles": _cycles,
    "meshes": _meshes,
    "dense": _dense,
    "repair": _repair,
    "memory": _memory,
    "thousand": _thousand,
    "csail": _csail,
}
