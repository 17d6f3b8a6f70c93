"""Whole flights in headless Gazebo Harmonic, measured from their logs.

scripts/env python -m benchmarks.gazebo [--speed 1] [SCENARIO ...]
"""

import argparse
import bisect
import importlib.util
import itertools
import tempfile
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import psutil
from algconn_ros.msg import Formation, Swarm

from algconn_ros.files.bag.reader import read_flight
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.formation.law import consensus_error
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.topics import TRUTH
from benchmarks.flight.rig import LAUNCH, UP, coordinates, flying, seconds


@dataclass(frozen=True)
class Figures:
    """What one flight showed. Lengths are metres, by Gazebo's own poses; times are wall seconds.

    Attributes:
        replan_seconds: From the first report of the scripted failure to the repair.
        lambda2_after: Of the last plan made for that failure.
        settled_error: The median, over the flight's dwells, of the consensus error at their ends.
            NaN if the formation does not rotate.
        left_behind: Processes of the flight that outlived the launcher.
    """

    exit_status: int
    left_behind: int
    real_time_factor: float
    start_height: float
    end_height: float
    replan_seconds: float
    lambda2_before: float
    lambda2_after: float
    settled_error: float
    closest_pair: float


def fly(scenario: str, folder: Path, speed: float) -> Figures:
    """Fly a shipped scenario from take-off to landing, under `ros2 launch` if it is installed."""
    launcher = LAUNCH if importlib.util.find_spec("ros2launch") else UP
    given = {"sim": "gazebo", "gui": "false", "duration": "scenario", "record": folder}
    with flying(launcher, 0, scenario=scenario, speed=speed, **given) as flight:
        formations = flight.probe.watch(Formation, topics.FORMATION, topics.HISTORY)
        truths = flight.probe.watch(Swarm, TRUTH)
        flight.until(lambda health: health.connected, "the first plan")
        children = flight.launched.children().values()
        began, wall = flight.time, time.monotonic()
        flight.fly(0.8 * flight.scenario.duration)
        factor = (flight.time - began) / (time.monotonic() - wall)
        status = flight.launched.process.wait(600)
    log = read_flight(folder)
    repair = next(plan for plan in log.plans if " down" in plan.reason)
    turns = [
        new for old, new in itertools.pairwise(formations) if new.turn_rate and not old.turn_rate
    ]
    stamps, positions = list(map(seconds, truths)), [coordinates(each.positions) for each in truths]
    settled = [
        consensus_error(
            positions[bisect.bisect(stamps, seconds(turn)) - 1] - coordinates(turn.offsets)
        )
        for turn in turns
    ]
    heights = [np.max(frame.positions[:, 2]) for frame in log.frames]
    return Figures(
        exit_status=status,
        left_behind=len(psutil.wait_procs(list(children), timeout=5)[1]),
        real_time_factor=factor,
        start_height=next(float(height) for height in heights if np.isfinite(height)),
        end_height=float(heights[-1]),
        replan_seconds=repair.reaction_seconds,
        lambda2_before=log.plans[log.plans.index(repair) - 1].lambda2,
        lambda2_after=[plan for plan in log.plans if plan.reason == repair.reason][-1].lambda2,
        settled_error=float(np.median(settled)) if settled else np.nan,
        closest_pair=min(map(closest_pair, positions)),
    )


def main() -> None:
    """Fly each scenario and print its figures."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", default=["default", "twelve", "rescue"])
    parser.add_argument("--speed", type=float, default=1.0, help="the real-time factor to aim for")
    args = parser.parse_args()
    for scenario in args.scenarios:
        with tempfile.TemporaryDirectory() as folder:
            figures = asdict(fly(scenario, Path(folder), args.speed))
        print(scenario, *(f"  {name:<18}{value:.4g}" for name, value in figures.items()), sep="\n")


if __name__ == "__main__":
    main()
