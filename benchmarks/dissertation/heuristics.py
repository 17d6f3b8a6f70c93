"""Plain 2-opt against improved 2-opt and 3-opt, and all three against the optimum."""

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

METHODS = ("2opt", "improved-2opt", "improved-3opt")
INSTANCES = {8: 10, 10: 10, 20: 10, 30: 5, 40: 2, 50: 1, 60: 1}


def run(bench: Bench) -> None:
    """Print times and quality by size, and plot the times and one climb."""
    sizes = [n for n in INSTANCES if n <= 20 or not bench.quick]
    runs = {}
    for n in sizes:
        instances = bench.instances(n, INSTANCES[n])
        for method in METHODS:
            runs[n, method] = [timed(gains, method) for gains in instances]
        runs[n, "auto"] = [timed(gains, "auto", 20.0) for gains in instances]

    def times(n: int) -> list[object]:
        ours = (seconds(runs[n, method]) for method in METHODS)
        before = published.KOPT_SECONDS.get(n, (None,) * 3)
        return [n, len(runs[n, "auto"]), *map(beside, ours, before), seconds(runs[n, "auto"])]

    def quality(n: int) -> list[object]:
        plain, two, three, best = (values(runs[n, method]) for method in (*METHODS, "auto"))
        between = shortfall(two, plain), shortfall(two, three)
        return [
            n,
            *map(beside, between, published.KOPT_PERCENT.get(n, (0.0, 0.0))),
            *(shortfall(found, best) for found in (plain, two, three)),
            proven(runs[n, "auto"]),
        ]

    names = [f"`{method}`" for method in METHODS]
    header = ["Nodes", "Instances", *names, "`auto`"]
    table("k-opt: mean seconds (published)", header, map(times, sizes))
    table(
        "k-opt: mean percent by which λ2 falls short (published)",
        [
            "Nodes",
            *(f"{names[1]} of {other}" for other in names[::2]),
            *(f"{name} of `auto`" for name in names),
            "`auto` proven",
        ],
        map(quality, sizes),
    )
    with bench.plot("kopt", 1, 2) as (by_size, climb):
        for method in METHODS:
            by_size.semilogy(sizes, [seconds(runs[n, method]) for n in sizes], "o-", label=method)
            climb.step(*runs[sizes[-1], method][0].trace.T[:2], where="post")
        climb.axhline(values(runs[sizes[-1], "auto"])[0], color="black", ls=":", label="auto")
        by_size.set(title="Time to finish", xlabel="nodes", ylabel="CPU seconds")
        climb.set(title=f"{sizes[-1]} nodes", xlabel="CPU seconds", ylabel="best λ2", xscale="log")
        by_size.legend()
        climb.legend()
