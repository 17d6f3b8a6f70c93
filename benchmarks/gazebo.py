"""Whole flights in headless Gazebo: how they went, and what they cost.

scripts/env python -m benchmarks.gazebo [--speed 1] [--land-at SECONDS] [SCENARIO ...]

Run `scripts/setup --gazebo` first, unless the system has Gazebo.
"""

import argparse
import bisect
import contextlib
import importlib.util
import itertools
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from algconn_ros.msg import Formation, Swarm
from nav_msgs.msg import Odometry

from algconn_ros.files.bag.model import LoggedPlan
from algconn_ros.files.bag.reader import read_flight
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.formation.law import consensus_error
from algconn_ros.nodes.interfaces import topics
from algconn_ros.scenario.terrain import ground_of
from benchmarks.flight.rig import LAUNCH, UP, coordinates, enter_own_network, flying, seconds
from benchmarks.flight.waiting import PATIENCE, wait_for

COMPLAINT = re.compile(r".*(?:[Ww]arning|WARN|ERROR|\[Wrn|\[Err|did not land|never reached).*")
"""A line of warning or error, from ROS, Gazebo or the summary."""


@dataclass(frozen=True)
class Figures:
    """What one flight showed. Lengths are metres, by Gazebo's own poses; times are wall seconds.

    Attributes:
        cpu_gazebo: Per cent of one core, in flight. The bridge's includes `gz_pipe`.
        memory_gazebo: Megabytes in flight, with shared pages divided among those that share them.
        replan_seconds: From the first report of the scripted failure to the repair.
        lambda2_after: Of the last plan made for that failure.
        settled_error: The median, over the flight's dwells, of the consensus error at their ends.
            NaN if the formation does not rotate.
        lowest_in_flight: Above the ground, between the climb and the landing.
        warnings: Those of the event log, and every warning or error that a process printed.
        left_behind: Processes of the flight that outlived the launcher.
    """

    exit_status: int
    left_behind: int
    real_time_factor: float
    cpu_gazebo: float
    cpu_bridge: float
    cpu_all: float
    memory_gazebo: float
    memory_bridge: float
    memory_all: float
    start_height: float
    end_height: float
    lowest_in_flight: float
    replan_seconds: float
    lambda2_before: float
    lambda2_after: float
    settled_error: float
    closest_pair: float
    warnings: tuple[str, ...]


def fly(scenario: str, folder: Path, speed: float, land_at: float = 0.0) -> Figures:
    """Fly a scenario from take-off to landing, under `ros2 launch` if it is installed.

    With `land_at`, it is `algconn land` that ends the flight, after so many seconds.
    """
    launcher = LAUNCH if importlib.util.find_spec("ros2launch") else UP
    given = {"sim": "gazebo", "gui": "false", "duration": 0 if land_at else "scenario"}
    with flying(launcher, 0, scenario=scenario, speed=speed, record=folder, **given) as flight:
        formations = flight.probe.watch(Formation, topics.FORMATION, topics.HISTORY)
        truths = flight.probe.watch(Swarm, topics.TRUTH)
        pose = flight.scenario.vehicles.topic(flight.scenario.uavs[0], "pose")
        odometry = flight.probe.watch(Odometry, pose)

        def from_gazebo() -> Any:
            """Until Gazebo's odometry comes, the truth only repeats where the UAVs should stand."""
            return odometry and truths and seconds(truths[-1]) > seconds(odometry[0]) and truths[-1]

        parked = coordinates(flight.before_take_off(from_gazebo).positions)
        flight.until(lambda health: health.connected, "the first plan")
        wait_for(lambda: "the planner is ready" in flight.launched.output, "the take-off", 600)
        children = flight.launched.children()
        began, wall, used = flight.time, time.monotonic(), _usage(children)
        while flight.time < began + (land_at or 0.8 * flight.scenario.duration):
            flight.fly(1)
        factor = (flight.time - began) / (wall := time.monotonic() - wall)
        costs = _costs(used, _usage(flight.launched.children()), wall)
        if land_at:
            domain = {"ROS_DOMAIN_ID": str(flight.domain)}
            subprocess.run([*UP[:-1], "land"], env=os.environ | domain, check=True, timeout=900)
        status = flight.launched.stop() if land_at else flight.launched.process.wait(1800)
        output = flight.launched.output.replace("[WARNING] [launch]: user interrupted", "")
        warnings = COMPLAINT.findall(output)
    log = read_flight(folder)
    warnings += [event.text for event in log.events if event.kind == "warning"]
    stamps = list(map(seconds, truths))
    positions = np.array([coordinates(each.positions) for each in truths])
    turns = [
        new for old, new in itertools.pairwise(formations) if new.turn_rate and not old.turn_rate
    ]
    settled = [
        consensus_error(
            positions[
                bisect.bisect(stamps, seconds(turn)) - 1, [*map(flight.scenario.row, turn.uavs)]
            ]
            - coordinates(turn.offsets)
        )
        for turn in turns
    ]
    ground = ground_of(flight.scenario, true=True)
    heights = positions[..., 2] - (ground.height(positions) if ground else 0.0)
    aloft = np.flatnonzero(heights.min(axis=1) > 0.9 * flight.scenario.formation.centre[2])
    return Figures(
        exit_status=status,
        left_behind=len(psutil.wait_procs(list(children.values()), timeout=PATIENCE)[1]),
        real_time_factor=factor,
        **costs,
        start_height=float((parked[:, 2] - (ground.height(parked) if ground else 0.0)).max()),
        end_height=float(np.abs(heights[-1]).max()),
        lowest_in_flight=float(heights[aloft[0] : aloft[-1] + 1].min()) if len(aloft) else np.nan,
        **_repair(log.plans),
        settled_error=float(np.median(settled)) if settled else np.nan,
        closest_pair=min(map(closest_pair, positions)),
        warnings=tuple(warnings),
    )


def _usage(processes: Mapping[str, psutil.Process]) -> dict[str, tuple[float, float]]:
    """Return each process's seconds of processor time so far, and its megabytes."""
    usage = {}
    for name, each in processes.items():
        with contextlib.suppress(psutil.NoSuchProcess):  # the planner may just replace its solver
            usage[name] = sum(each.cpu_times()[:2]), each.memory_full_info().pss / 1e6
    return usage


def _costs(
    before: Mapping[str, tuple[float, float]], now: Mapping[str, tuple[float, float]], wall: float
) -> dict[str, float]:
    """Return the figures of processor and memory, from two readings `wall` seconds apart."""
    groups = {"gazebo": {"gazebo"}, "bridge": {"bridge", "bridge_pipe"}, "all": set(now)}
    costs = {}
    for group, names in groups.items():
        names &= now.keys()
        used = sum(max(0.0, now[name][0] - before.get(name, (0, 0))[0]) for name in names)
        costs[f"cpu_{group}"] = 100 * used / wall
        costs[f"memory_{group}"] = sum(now[name][1] for name in names)
    return costs


def _repair(plans: Sequence[LoggedPlan]) -> dict[str, float]:
    """Return the figures of the first scripted failure; NaN if there was none."""
    names = ("replan_seconds", "lambda2_before", "lambda2_after")
    repair = next((plan for plan in plans if " down" in plan.reason), None)
    if repair is None:
        return dict.fromkeys(names, np.nan)
    before = plans[plans.index(repair) - 1]
    after = [plan for plan in plans if plan.reason == repair.reason][-1]
    return dict(zip(names, (repair.reaction_seconds, before.lambda2, after.lambda2), strict=True))


def main() -> None:
    """Fly each scenario and print its figures."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", default=["default", "rescue", "valley"])
    parser.add_argument("--speed", type=float, default=1.0, help="the real-time factor to aim for")
    parser.add_argument("--land-at", type=float, default=0.0, help="seconds until `algconn land`")
    args = parser.parse_args()
    enter_own_network()
    for scenario in args.scenarios:
        with tempfile.TemporaryDirectory() as folder:
            figures = asdict(fly(scenario, Path(folder), args.speed, args.land_at))
        warnings = figures.pop("warnings")
        print(scenario, *(f"  {name:<18}{value:.4g}" for name, value in figures.items()), sep="\n")
        print(f"  {'warnings':<18}{len(warnings)}", *warnings, sep="\n    ", flush=True)


if __name__ == "__main__":
    main()
