"""Compare `auto` with earlier releases, on networks of 300 to 5,000 nodes.

python -m benchmarks.releases CHECKOUT... [--only CASE]... [--processor-time]

Each CHECKOUT is a folder that holds an `algconn_ros` package, such as a git worktree of a release.
They take turns on each case. The exit status is 1 if this tree falls behind one of them.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from algconn_ros.graph.spectrum import Array
from benchmarks.families import distance, uniform

_NOISE = 0.03
"""Seeds and the clock move a result by about this share, so less does not count as behind."""

_WORKER = """
import json, sys, time
if sys.argv[1] == "True":
    time.perf_counter = time.process_time
from scipy import sparse
from algconn_ros import InputError, solve
from algconn_ros.synthesis.api import warm_up

# On processor time a second thread would only run the clock down twice as fast.
single = {"threads": 1} if sys.argv[1] == "True" and "threads" in solve.__kwdefaults__ else {}
warm_up()
for line in sys.stdin:
    path, arguments = json.loads(line)
    try:
        found = solve(sparse.load_npz(path), **arguments, **single)
        result = found.status, found.lambda2, found.upper_bound, found.solve_seconds
    except InputError:
        result = "refused", 0.0, float("inf"), 0.0
    print(json.dumps(result), flush=True)
"""


def _in_range(n: int, neighbours: int) -> Array:
    return distance(n, 0, reach=(neighbours / np.pi / n) ** 0.5)


def _at_random(n: int, neighbours: int) -> Array:
    kept = np.triu(np.random.default_rng(n).random((n, n)) < neighbours / n)
    return uniform(n, 0) * (kept | kept.T)


def _wheel(n: int) -> Array:
    return nx.to_numpy_array(nx.wheel_graph(n))


def _cases() -> dict[str, tuple[Callable[[], Array], dict[str, Any]]]:
    cases: dict[str, tuple[Callable[[], Array], dict[str, Any]]] = {
        "wheel-400-tree": (partial(_wheel, 400), {"time_limit": 2}),
        "wheel-1500-diameter4": (partial(_wheel, 1500), {"max_diameter": 4, "time_limit": 1}),
    }
    for kind, make in (("range", _in_range), ("random", _at_random)):
        for n, seconds in ((400, 2), (1000, 3), (2500, 5)):
            shapes: dict[str, dict[str, int]] = {"tree": {}, "mesh": {"links": 3 * n // 2}}
            if n < 2500:
                shapes["tree-degree3"] = {"max_degree": 3}
                shapes["ring"] = {"links": n, "max_degree": 2}
                shapes["mesh-degree4"] = {"links": 2 * n, "max_degree": 4}
            for shape, limits in shapes.items():
                cases[f"{kind}-{n}-{shape}"] = (
                    partial(make, n, 28),
                    limits | {"time_limit": seconds},
                )
    cases["range-5000-tree"] = partial(_in_range, 5000, 28), {"time_limit": 10}
    for shape, links in (("tree", 599), ("mesh", 900)):
        cases[f"crowded-600-{shape}"] = (
            partial(_in_range, 600, 150),
            {"links": links, "time_limit": 2},
        )
    return cases


def main() -> None:
    """Print each case's status, λ2, bound and seconds: this tree's first."""
    cases = _cases()
    parser = argparse.ArgumentParser(description="Compare auto with earlier releases.")
    parser.add_argument("checkouts", nargs="*", type=Path, metavar="CHECKOUT")
    parser.add_argument("--only", action="append", help="cases whose name holds this; may repeat")
    parser.add_argument(
        "--processor-time",
        action="store_true",
        help="count processor time, on a busy computer, and use one thread",
    )
    arguments, all_good = parser.parse_args(), True
    command = [sys.executable, "-c", _WORKER, str(arguments.processor_time)]
    workers = [
        subprocess.Popen(
            command, cwd=root, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        for root in (Path(__file__).parents[1], *arguments.checkouts)
    ]
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        for name, (make, limits) in cases.items():
            if not any(word in name for word in arguments.only or [""]):
                continue
            sparse.save_npz(file.name, sparse.csr_array(make()))
            ours, *theirs = (_ask(worker, [file.name, limits]) for worker in workers)
            good = not any(_behind(ours, other) for other in theirs)
            shown = ("{:9}{:<10.4g}≤ {:<9.4g}{:4.1f} s".format(*each) for each in (ours, *theirs))
            print(f"{'ok' if good else 'BEHIND':7}{name:25}{' | '.join(shown)}", flush=True)
            all_good &= good
    for worker in workers:
        worker.communicate()
    raise SystemExit(0 if all_good else 1)


def _ask(worker: subprocess.Popen[str], question: Any) -> list[Any]:
    assert worker.stdin and worker.stdout
    print(json.dumps(question), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def _behind(ours: list[Any], theirs: list[Any]) -> bool:
    lost_proof = theirs[0] == "optimal" != ours[0]
    return lost_proof or ours[1] < theirs[1] * (1 - _NOISE) or ours[2] > theirs[2] * (1 + _NOISE)


if __name__ == "__main__":
    main()
