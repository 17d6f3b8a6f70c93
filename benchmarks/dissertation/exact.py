"""The exact methods on the printed instances, checked against the published optima."""

import csv
from collections.abc import Iterator

from benchmarks import families
from benchmarks.dissertation import published
from benchmarks.dissertation.bench import Bench, Run, seconds, table, timed

METHODS = {
    8: ("ea1", "ea1-improved", "ea2", "ea3", "flow", "cutting-plane", "auto"),
    9: ("ea1-improved", "ea3", "cutting-plane", "auto"),
}

_PRINTED_TO = 1e-3
"""The matrices are printed to three decimals, so the published optima hold to about this."""

_PLOTTED = 3
"""The instance whose convergence the dissertation plots."""


def run(bench: Bench) -> None:
    """Print each method's times, and plot how the bound and the best network meet."""
    runs: dict[tuple[int, str], list[Run]] = {}

    def rows() -> Iterator[list[object]]:
        for n, methods in METHODS.items():
            for method in methods:
                runs[n, method] = found = [timed(gains, method) for gains in bench.instances(n)]
                count = f"{_reproduced(bench, method, n, found)} of {len(found)}"
                slowest = max(each.seconds for each in found)
                before = published.EXACT_SECONDS.get((n, method))
                yield [n, f"`{method}`", count, seconds(found), slowest, before]

    header = ["Nodes", "Method", "Optima proven", "Mean, s", "Slowest, s", "Published mean, s"]
    table("Exact methods", header, rows())
    shown = min(_PLOTTED, len(runs[8, "ea1"]))
    with bench.plot("convergence", 2, 2) as panels:
        for axes, method in zip(panels, METHODS[8], strict=False):
            times, best, bound = runs[8, method][shown - 1].trace.T
            axes.step(times, bound, ".-", where="post", label="upper bound")
            axes.step(times, best, ".-", where="post", label="best network")
            axes.set(title=f"{method}, instance {shown}", xlabel="CPU seconds", ylabel="λ2")
            axes.set_ylim(bottom=0)
        panels[0].legend()


def _reproduced(bench: Bench, method: str, n: int, runs: list[Run]) -> int:
    """Return how many runs proved the published optimum, and note those that did not."""
    with (families.DISSERTATION / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["source"] == "dissertation"]
    optima = [row for row in rows if row["instance"].startswith(f"n{n}_")]
    wrong = [
        f"{method} on {row['instance']}: {run.solution.status} at {run.solution.lambda2}"
        for run, row in zip(runs, optima, strict=False)
        if run.solution.status != "optimal"
        or abs(run.solution.lambda2 - float(row["lambda2"])) > _PRINTED_TO
    ]
    bench.failures.extend(wrong)
    return len(runs) - len(wrong)
