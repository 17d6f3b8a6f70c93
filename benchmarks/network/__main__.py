"""Real packets over the planned links: the figures of docs/network.md.

    scripts/env python -m benchmarks.network [CASE ...]

Every case runs in network namespaces of its own, so no packet leaves this machine. All of them
take about twelve minutes.
"""

import argparse
import json
import subprocess
import sys
from importlib import import_module

from algconn_ros.routing.emulation.isolation import is_isolated, run_isolated

FLIGHTS = {
    "survivable": ([], ["cuts", "replans", "bandwidth"]),
    "tree": (["links:=7", "survivable:=false"], ["cuts"]),
    "twelve": (["uavs:=12"], ["bandwidth"]),
}
"""The launch arguments of each flight, and what is measured in it."""
STILL = ("babel", "throughput")


def main() -> None:
    """Run the cases, and print a line of JSON for each."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join([*FLIGHTS, *STILL]))
    for case in parser.parse_args().cases or [*FLIGHTS, *STILL]:
        if case in FLIGHTS:
            arguments, measured = FLIGHTS[case]
            mesh = [sys.executable, "-m", "algconn_ros", "mesh", "record:=none", *arguments]
            inside = [sys.executable, "-m", "benchmarks.network.flight", *measured]
            figures = json.loads(subprocess.check_output([*mesh, "--", *inside]))
            print(json.dumps({case: figures}), flush=True)
        elif case not in STILL:
            parser.error(f"there is no case {case!r}")
        elif is_isolated():
            print(json.dumps({case: import_module(f"{__package__}.{case}").measure()}), flush=True)
        elif status := run_isolated([sys.executable, "-m", "benchmarks.network", case]):
            sys.exit(status)


if __name__ == "__main__":
    main()
