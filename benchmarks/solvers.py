"""Measure the solvers against their targets.

python -m benchmarks.solvers [--instances DIR] [--only ROW]...

The row "meshes" takes 13 minutes on two cores, so it runs only if it is named.
"""

import argparse
import os
import platform
from pathlib import Path

from algconn_ros.synthesis.api import warm_up
from benchmarks.solver_rows import ROWS, Instances


def main() -> None:
    """Print each target as met or missed. The exit status is 1 if one is missed."""
    parser = argparse.ArgumentParser(description="Measure the solvers against their targets.")
    parser.add_argument(
        "--instances",
        type=Path,
        metavar="DIR",
        help="LaplacianOpt's instances, as N_K.json and CSAIL.json; without, generated ones",
    )
    parser.add_argument("--only", action="append", choices=ROWS, help="a row to run; may repeat")
    arguments = parser.parse_args()
    if arguments.instances and not any(arguments.instances.glob("*.json")):
        parser.error(f"{arguments.instances} holds no .json instances")
    print(f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.2f}")
    warm_up()
    instances, missed = Instances(arguments.instances), 0
    for name in arguments.only or [row for row in ROWS if row != "meshes"]:
        for line in ROWS[name](instances):
            verdict = {True: "met", False: "MISSED", None: "not run"}[line.met]
            print(f"{verdict:8}{name:14}{line.target}: {line.measured}", flush=True)
            missed += line.met is False
    raise SystemExit(1 if missed else 0)


if __name__ == "__main__":
    main()
