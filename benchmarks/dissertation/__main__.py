"""Regenerate the dissertation's comparisons, as Markdown tables and plots.

    python -m benchmarks.dissertation [--quick] [--output DIR] [SECTION ...]

Times are CPU seconds. Published times were measured on other hardware. The exit status is 1 if an
exact method fails to prove a published optimum.
"""

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from algconn_ros.synthesis.compiled import one_blas_thread
from benchmarks.dissertation import exact, heuristics, limits, relaxations
from benchmarks.dissertation.bench import Bench, warm

SECTIONS = {
    "relaxations": relaxations.run,
    "exact": exact.run,
    "kopt": heuristics.run,
    "diameter": limits.diameter,
    "power": limits.power,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the sections, and return the exit status."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--quick", action="store_true", help="one instance each, and small sizes")
    parser.add_argument(
        "--output", type=Path, default=Path("build/dissertation"), metavar="DIR", help="for plots"
    )
    args = parser.parse_args(argv)
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    args.output.mkdir(parents=True, exist_ok=True)
    bench = Bench(args.quick, args.output)
    warm()
    with one_blas_thread():
        for name in args.sections or SECTIONS:
            cpu, wall = time.process_time(), time.perf_counter()
            SECTIONS[name](bench)
            cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
            print(f"\n{name}: {cpu:.0f} s of CPU in {wall:.0f} s", flush=True)
    for failure in bench.failures:
        print(f"FAILED: {failure}", file=sys.stderr)
    return 1 if bench.failures else 0


if __name__ == "__main__":
    sys.exit(main())
