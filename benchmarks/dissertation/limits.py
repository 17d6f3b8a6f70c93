"""Trees under a diameter limit and under a power limit."""

from collections.abc import Iterator

import numpy as np

from algconn_ros.graph.spectrum import Array
from benchmarks.dissertation import published
from benchmarks.dissertation.bench import (
    Bench,
    beside,
    proven,
    seconds,
    shortfall,
    table,
    timed,
    values,
)

_PATH_GAIN = 4_000.0
_EARLY_SECONDS = 1.0


def _with_strong_path(gains: Array, seed: int) -> Array:
    """Add a path so strong that it is the best tree, and so makes every diameter limit bind."""
    rng = np.random.default_rng(seed)
    order, path = rng.permutation(len(gains)), np.zeros_like(gains)
    path[order[:-1], order[1:]] = _PATH_GAIN * rng.uniform(0.5, 1.5, len(gains) - 1)
    return gains + path + path.T


def diameter(bench: Bench) -> None:
    """Print the flow model's times beside EA3's on the shared model, which must agree with it."""

    def rows() -> Iterator[list[object]]:
        for (n, most), before in published.DIAMETER_SECONDS.items():
            instances = [_with_strong_path(g, seed) for seed, g in enumerate(bench.instances(n))]
            flow, ea3 = (
                [timed(gains, method, max_diameter=most) for gains in instances]
                for method in ("flow", "ea3")
            )
            if not np.allclose(values(flow), values(ea3), rtol=2e-4):
                bench.failures.append(f"flow and ea3 differ at {n} nodes and diameter {most}")
            mean = float(values(flow).mean())
            yield [n, most, mean, proven(flow), beside(seconds(flow), before), seconds(ea3)]

    header = ["Nodes", "Diameter", "Mean λ2", "Proven", "`flow`, s (published)", "`ea3`, s"]
    table("Diameter limit", header, rows())


def power(bench: Bench) -> None:
    """Print proofs at 7 nodes, EA3 stopped early, and 2-opt against the bound P/2."""
    seven = {
        method: [timed(gains, method, max_power=15) for gains in bench.instances(7)]
        for method in ("ea1", "ea3", "cutting-plane", "auto", "2opt")
    }
    optima = values(seven["auto"])
    for method, runs in seven.items():
        if method != "2opt" and not np.allclose(values(runs), optima, rtol=2e-4):
            bench.failures.append(f"{method} and auto differ under the power limit")
    table(
        "Power limit of 15 on 7 nodes (published)",
        ["Method", "Proven", "Mean, s", "Percent below the optimum"],
        (
            [
                f"`{method}`",
                proven(runs),
                beside(seconds(runs), published.POWER_SECONDS if method == "ea1" else None),
                beside(shortfall(values(runs), optima), published.POWER_GAPS.get(method)),
            ]
            for method, runs in seven.items()
        ),
    )

    def rows() -> Iterator[list[object]]:
        early = [timed(g, "ea3", _EARLY_SECONDS, max_power=30) for g in bench.instances(10)]
        gap = beside(shortfall(values(early), 15.0), published.POWER_EARLY_GAP)
        yield ["`ea3`, stopped", 10, 30, gap, seconds(early)]
        for (n, most), before in published.POWER_2OPT_GAPS.items():
            if n <= 12 or not bench.quick:
                runs = [timed(gains, "2opt", max_power=most) for gains in bench.instances(n)]
                gap = beside(shortfall(values(runs), most / 2), before)
                yield ["`2opt`", n, most, gap, seconds(runs)]

    header = ["Method", "Nodes", "P", "Percent below P/2 (published)", "Mean, s"]
    table("Power limit, without a proof", header, rows())
