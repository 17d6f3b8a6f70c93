"""Real packets over the planned links: the figures of docs/network.md.

    scripts/env python -m benchmarks.network [CASE ...]

Every case runs in network namespaces of its own, so no packet leaves this machine. All of them
take about twenty minutes.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

from algconn_ros.files.scenario import load_scenario, scenario_text
from algconn_ros.routing.emulation.isolation import is_isolated, run_isolated
from benchmarks.flight.scenarios import changed

ON_AIR = ["--channel", "2", "duration:=0"]
FLIGHTS = {
    "mesh": (ON_AIR, "air_flight", ["traffic", "cuts", "stress"]),
    "rescue": (
        [*ON_AIR, "scenario:=calm_rescue.yaml"],
        "air_flight",
        ["traffic", "with_ground", "without_ground"],
    ),
    "dds": (["scenario:=dds.yaml"], "flight", ["cuts", "replans", "bandwidth"]),
}
"""The arguments of each flight, the module that measures it, and what is measured."""
STILL = ("scale", "copters", "babel", "throughput")


def fly(case: str) -> Any:
    """Fly on the emulated mesh, and return the figures."""
    arguments, module, measured = FLIGHTS[case]
    ground = {"address": "10.77.2.1", "uav": "uav1"}
    variants = {
        "dds.yaml": changed(load_scenario("mesh"), routing={"transport": "dds", "ground": ground}),
        # The benchmark brings failures of its own.
        "calm_rescue.yaml": changed(load_scenario("rescue"), simulation={"events": ()}),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, scenario in variants.items():
            Path(folder, name).write_text(scenario_text(scenario), encoding="utf-8")
        words = [word.replace("scenario:=", f"scenario:={folder}/") for word in arguments]
        mesh = [sys.executable, "-m", "algconn_ros", "mesh", *words, "record:=none"]
        inside = [sys.executable, "-m", f"benchmarks.network.{module}", *measured]
        done = subprocess.run([*mesh, "--", *inside], capture_output=True, text=True, check=False)
    print(done.stderr, file=sys.stderr)
    done.check_returncode()
    return json.loads(done.stdout) | {"all_planned_seconds": _all_planned(done.stderr)}


def _all_planned(log: str) -> float:
    """Return when the solver first had a plan for all. The log's time starts when it is ready."""
    plans = re.findall(r"([\d.]+) s  (.*) \(plan \d+\)", log.partition(" s  on request")[0])
    solved = min(float(time) for time, words in plans if "stopgap" not in words)
    return max([solved, *(float(time) for time, words in plans if " joined the backbone" in words)])


def main() -> None:
    """Run the cases, and print a line of JSON for each."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join([*FLIGHTS, *STILL]))
    for case in parser.parse_args().cases or [*FLIGHTS, *STILL]:
        if case in FLIGHTS:
            print(json.dumps({case: fly(case)}), flush=True)
        elif case not in STILL:
            parser.error(f"there is no case {case!r}")
        elif is_isolated():
            print(json.dumps({case: import_module(f"{__package__}.{case}").measure()}), flush=True)
        elif status := run_isolated([sys.executable, "-m", "benchmarks.network", case]):
            sys.exit(status)


if __name__ == "__main__":
    main()
