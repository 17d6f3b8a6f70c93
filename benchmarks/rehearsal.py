"""How fast rehearsals fly, how much memory they take, and how long placement's longest tick is.

    scripts/env python -m benchmarks.rehearsal [CHECKOUT] [--only speed|runs|memory|teams]

With the checkout of a release from before `algconn rehearse`, that one's model flight is timed too,
with its monitor on and without a judge. Use a quiet computer: all but `runs` count processor time,
but even that grows by half beside other work.
"""

import argparse
import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np

from algconn_ros import rehearse
from algconn_ros.backbone.placement.logic import PlacementLogic
from algconn_ros.files.scenario import load_scenario
from algconn_ros.rehearsal._run import fly
from benchmarks.flight.scenarios import changed

QUICK_SOLVER: dict[str, Any] = {"method": "auto", "time_limit": 0.05}
"""So that the solver's own budget hardly counts."""
WARM_UP = 10.0
"""Seconds of a first flight that is not timed, in which everything loads."""
LONG_FLIGHTS = (110, 3600)

EARLIER = f"""
import sys, time
from algconn_ros.files.scenario import load_scenario
from algconn_ros.graph.blas import one_blas_thread
from benchmarks.flight.model import ModelFlight

scenario = load_scenario(sys.argv[1], {QUICK_SOLVER})
with one_blas_thread():
    ModelFlight(scenario, monitored=True).fly({WARM_UP})
    began = time.process_time()
    ModelFlight(scenario, monitored=True).fly(scenario.duration)
print(scenario.duration / (time.process_time() - began))
"""


def speed(name: str) -> float:
    """Return the seconds flown, with take-off and landing, for each second of processor time."""
    fly(load_scenario(name, {**QUICK_SOLVER, "duration": WARM_UP}))
    scenario, began = load_scenario(name, QUICK_SOLVER), time.process_time()
    _, run = fly(scenario)
    return run.flight.time / (time.process_time() - began)


def earlier_speed(name: str, checkout: Path) -> float:
    """The same for the model flight of another checkout, with this one's libraries."""
    command = [sys.executable, "-E", "-c", EARLIER, name]
    return float(subprocess.check_output(command, cwd=checkout, text=True))


def report_speeds(checkout: Path | None, repeats: int) -> None:
    """Time both releases in turn, so that a change of load strikes both."""
    for name in ("default", "valley", "swarm25"):
        pairs = [
            (speed(name), earlier_speed(name, checkout) if checkout else np.nan)
            for _ in range(repeats)
        ]
        now, before = np.transpose(pairs)
        words = f"{name}: {_spread(now)} times real time"
        if checkout:
            words += f"; {checkout.name}: {_spread(before)}; {_spread(now / before)} times that"
        print(words, flush=True)


def report_runs(runs: int) -> None:
    """Fly `default` many times on two workers, which must first start."""
    began = time.perf_counter()
    with _workers(2) as pool:
        rows = rehearse("default", runs, executor=pool, **QUICK_SOLVER)
        seconds, megabytes = time.perf_counter() - began, pool.submit(_peak_megabytes).result()
    print(f"{len(rows)} runs of default on two cores: {seconds:.0f} s, {megabytes:.0f} MB a worker")


def report_memory() -> None:
    """Give the most memory that a new worker takes for a short flight, and for a long one."""
    for name in ("default", "valley"):
        for seconds in LONG_FLIGHTS:
            with _workers(1) as pool:
                rehearse(name, executor=pool, duration=seconds, **QUICK_SOLVER)
                megabytes = pool.submit(_peak_megabytes).result()
            print(f"{name} for {seconds} s: {megabytes:.0f} MB", flush=True)


def report_teams(count: int = 40, seconds: float = 60.0) -> None:
    """Fly `valley` with so many relays and walking teams, about a hop apart, and time placement."""
    half, ticks, tick = 950 * count**0.5, [], PlacementLogic._tick

    def timed(placement: PlacementLogic) -> None:
        began = time.process_time()
        tick(placement)
        ticks.append(time.process_time() - began)

    places = np.random.default_rng(1).uniform(-half, half, (count, 2)).round().tolist()
    walk = {"speed": 1.5, "radius": 500}
    teams = [
        {"name": f"t{k}", "position": place, "pose_topic": f"t{k}/odom", "walk": walk}
        for k, place in enumerate(places)
    ]
    valley = load_scenario("valley", {**QUICK_SOLVER, "duration": seconds})
    with patch.object(PlacementLogic, "_tick", timed):
        fly(changed(valley, uavs=count, clusters=teams, network={"links": count + count // 4}))
    print(
        f"{count} relays and {count} walking teams: the longest tick of placement took "
        f"{max(ticks):.2f} s, and all {len(ticks)} took {sum(ticks):.1f} s"
    )


def _workers(count: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def _peak_megabytes() -> float:
    """Unlike `getrusage`, this leaves out the peak of the process that started this one."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def _spread(values: np.ndarray) -> str:
    return f"{median(values):.1f} ({min(values):.1f} to {max(values):.1f})"


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", nargs="?", type=Path, help="of an earlier release")
    parser.add_argument("--only", choices=("speed", "runs", "memory", "teams"))
    parser.add_argument("--repeats", type=int, default=3, help="of each timed flight")
    parser.add_argument("--runs", type=int, default=100)
    args = parser.parse_args()
    reports = {
        "speed": lambda: report_speeds(args.checkout, args.repeats),
        "runs": lambda: report_runs(args.runs),
        "memory": report_memory,
        "teams": report_teams,
    }
    for name in [args.only] if args.only else reports:
        reports[name]()


if __name__ == "__main__":
    main()
