"""Compare your own way of choosing links with ours, over 20 flights that each lose two links.

python examples/compare_methods.py
"""

from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from typing import Any

import networkx as nx
from matplotlib.figure import Figure

from algconn_ros import Problem, rehearse

SCENARIO = {
    "uavs": 8,  # without a table, each seed draws its own gains
    "duration": 30,
    # Without the warm start, a method is credited only with the links that it has found itself.
    "network": {"links": 10, "warm_start": False, "time_limit": 0.2},
    "simulation": {"events": [{"at": 10, "link": "random"}, {"at": 20, "link": "in_use"}]},
}


def strongest_links(problem: Problem) -> list[tuple[int, int]]:
    """Take the strongest spanning tree, and then the strongest links that are left."""
    candidates = nx.from_numpy_array(problem.gains)  # a link that is down has the gain 0
    tree = nx.maximum_spanning_tree(candidates)
    others = [link for link in candidates.edges if not tree.has_edge(*link)]
    others.sort(key=lambda link: -problem.gains[link])
    return [*tree.edges, *others][: problem.links]


def compare(
    runs: int = 20, picture: Path = Path("compare_methods.png"), executor: Executor | None = None
) -> dict[str, list[dict[str, Any]]]:
    """Fly both methods on the same seeds, print and draw their λ2, and return the rows."""
    methods: dict[str, Any] = {"strongest links": strongest_links, "ours (auto)": "auto"}
    results = {}
    for name, method in methods.items():
        results[name] = rehearse(SCENARIO, runs, method=method, executor=executor)
        if len(results[name]) < runs:  # after Ctrl-C; a warning has said which runs are missing
            raise SystemExit(1)
    figure = Figure((7, 4), layout="constrained")
    axes = figure.subplots()
    for name, rows in results.items():
        seeds, values = [row["seed"] for row in rows], [row["lambda2_mean"] for row in rows]
        broken = sum(bool(row["violations"]) for row in rows)
        print(
            f"{name}: λ2 {fmean(values):.1f} on average, from {min(values):.1f} to "
            f"{max(values):.1f}; {broken} of {len(rows)} runs broke a promise"
        )
        axes.plot(seeds, values, "o", label=name)
    axes.set(xlabel="seed", xticks=seeds, ylabel="λ2 of the links in use, mean over the flight")
    axes.set_ylim(bottom=0)
    axes.legend()
    figure.savefig(picture)
    print(f"wrote {picture}")
    return results


if __name__ == "__main__":
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        compare(executor=pool)
