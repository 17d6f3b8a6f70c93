"""Random faults against the model and against real processes.

    scripts/env python -m benchmarks.campaign [--model 1000] [--live 100] [--seed 0]

The exit status is 1 if any promise in `flight/judge.py` was broken.
"""

import argparse
import math
import time
from collections import Counter
from dataclasses import dataclass

import numpy as np

from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation.geometry import distances
from algconn_ros.radio.reach import reliable_ranges
from algconn_ros.scenario.model import Scenario
from benchmarks.flight.faults import Faults
from benchmarks.flight.judge import RECONNECTION, Judge
from benchmarks.flight.model import ModelFlight
from benchmarks.flight.scenarios import changed, on_clean_radios

FAULTS_PER_FLIGHT = 50
SWARMS = (5, 8, 12, 8, 16, 6, 25, 5, 7, 6, 10)
KINDS = ("clean", "fading", "clean", "fading", "relay")
SOLVE_SECONDS = 0.01
"""The promises do not rest on the links being the best, and most jobs are overtaken anyway."""


@dataclass(frozen=True)
class Result:
    """The judge of one flight, and the number of faults of each kind."""

    judge: Judge
    counts: Counter[str]


def campaign_scenario(uavs: int, seed: int, kind: str = "clean") -> Scenario:
    """Return a scenario of one of the `KINDS`, with wind and every limit, and no script."""
    quick = {"uavs": uavs, "method": "auto", "time_limit": SOLVE_SECONDS, "seed": seed}
    if kind == "relay":
        scenario = load_scenario("rescue", quick)
    else:
        limits = {"max_power": 35_000 * uavs, "max_diameter": 4 + uavs // 10}
        scenario = load_scenario("default", quick | limits)
    if kind == "clean":
        scenario = on_clean_radios(scenario)
    else:
        errors = {
            "shadowing_db": 2 + seed % 3,
            "pose_drift": (0.2, 0.7)[seed % 2],
            "pose_delay": 0.1,
        }
        scenario = changed(scenario, simulation=errors)
    name = f"seed {seed}, {uavs} UAVs, {kind}"
    return changed(scenario, name=name, simulation={"events": ()})


def model_flight(scenario: Scenario, total: int, loss: float = 0.0) -> Result:
    """Fly the model through `total` faults, until the last is mended."""
    flight, judge = ModelFlight(scenario, loss), Judge(scenario)
    faults, end = Faults(flight, judge, scenario.seed), np.inf
    while flight.time < end:
        faults.advance(flight.time, total)
        flight.step()
        positions = flight.fleet.positions
        solid = faults.solid & well_in_range(flight) if judge.fading else faults.up
        judge.links(flight.time, flight.radios.up, faults.speaking, flight.plan, solid)
        judge.positions(flight.time, positions)
        judge.power(flight.time, faults.gains, positions, flight.plan)
        judge.commands(flight.time, flight.commands)
        if faults.counts.total() == total and faults.mended:
            end = min(end, flight.time + 2 * RECONNECTION)
    return Result(judge, faults.counts)


def well_in_range(flight: ModelFlight) -> np.ndarray:
    """Return the links that are so far above the floor that they hardly ever fade out."""
    simulation = flight.scenario.simulation
    noise_db = math.hypot(simulation.shadowing_db, simulation.fading_db)
    ranges = reliable_ranges(flight.scenario, flight.radios.constants, noise_db)
    return distances(flight.fleet.positions) <= ranges


def live_flight(scenario: Scenario, total: int) -> Result:
    """Fly real processes through `total` faults."""
    from benchmarks.flight.live_campaign import run  # the model needs no ROS

    judge = Judge(scenario)
    return Result(judge, run(scenario, judge, total))


def report(title: str, results: list[Result]) -> bool:
    """Print the worst figures, and say whether every promise was kept."""
    judges = [result.judge for result in results]
    counts = sum((result.counts for result in results), Counter())
    violations = [f"{what}: {where}" for each in judges for what, where in each.violations.items()]
    print(
        f"{title}: {counts.total()} faults in {len(results)} flights, {len(violations)} violations"
    )
    print("  " + ", ".join(f"{count} {kind}" for kind, count in counts.most_common()))
    print(f"  longest dead link in a plan  {max(each.longest_dead for each in judges):.2f} s")
    print(f"  longest needless split       {max(each.longest_split for each in judges):.2f} s")
    print(f"  closest pair                 {min(each.closest for each in judges):.2f} m")
    print(f"  fastest command              {max(each.fastest for each in judges):.2f} m/s")
    print(f"  power of its limit           {max(each.highest_power for each in judges):.3f}")
    print(f"  longest reported excess      {max(each.longest_forced for each in judges):.1f} s")
    print(*(f"  VIOLATED {words}" for words in violations), sep="\n", flush=True)
    return not violations


def main() -> int:
    """Run the campaign."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", type=int, default=1000, help="faults against the model")
    parser.add_argument("--live", type=int, default=100, help="faults against real processes")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    kept, began = True, time.monotonic()
    results: dict[str, list[Result]] = {}
    for number, done in enumerate(range(0, args.model, FAULTS_PER_FLIGHT)):
        seed = args.seed + number
        kind = KINDS[seed % len(KINDS)]
        scenario = campaign_scenario(SWARMS[seed % len(SWARMS)], seed, kind)
        total = min(FAULTS_PER_FLIGHT, args.model - done)
        results.setdefault(kind, []).append(model_flight(scenario, total, 0.1 * (seed // 2 % 2)))
    for kind, flights in results.items():
        kept &= report(f"model, {kind}", flights)
    if args.live:
        kept &= report("real processes", [live_flight(campaign_scenario(8, args.seed), args.live)])
    print(f"took {time.monotonic() - began:.0f} s")
    return 0 if kept else 1


if __name__ == "__main__":
    raise SystemExit(main())
