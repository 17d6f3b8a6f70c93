"""Random faults against the model and against real processes.

    scripts/env python -m benchmarks.campaign [--model 1000] [--live 100] [--seed 0]

The exit status is 1 if any promise in `flight/judge.py` was broken.
"""

import argparse
import time
from collections import Counter
from dataclasses import dataclass

import numpy as np

from algconn_ros.files.scenario import load_scenario
from algconn_ros.scenario.model import Scenario
from benchmarks.flight.faults import Faults
from benchmarks.flight.judge import RECONNECTION, Judge
from benchmarks.flight.model import ModelFlight

FAULTS_PER_FLIGHT = 50
SWARMS = (5, 8, 12, 8, 16, 6, 25)


@dataclass(frozen=True)
class Result:
    """The judge of one flight, and the number of faults of each kind."""

    judge: Judge
    counts: Counter[str]


def campaign_scenario(uavs: int, seed: int) -> Scenario:
    """Return a scenario with wind, noise and every limit, and no faults of its own."""
    limits = {"uavs": uavs, "max_power": 35_000 * uavs, "max_diameter": 4 + uavs // 10}
    scenario = load_scenario(
        "default", limits | {"method": "auto", "time_limit": 0.1, "seed": seed}
    )
    simulation = scenario.simulation.model_copy(update={"events": (), "radio_range": None})
    return scenario.model_copy(
        update={"simulation": simulation, "name": f"seed {seed}, {uavs} UAVs"}
    )


def model_flight(scenario: Scenario, total: int, loss: float = 0.0) -> Result:
    """Fly the model through `total` faults, until the last is mended."""
    flight, judge = ModelFlight(scenario, loss), Judge(scenario)
    faults, end = Faults(flight, judge, scenario.seed), np.inf
    while flight.time < end:
        faults.advance(flight.time, total)
        flight.step()
        judge.links(flight.time, faults.up, faults.speaking, flight.plan)
        judge.positions(flight.time, flight.fleet.positions)
        judge.commands(flight.time, flight.commands)
        if faults.counts.total() == total and faults.mended:
            end = min(end, flight.time + 2 * RECONNECTION)
    return Result(judge, faults.counts)


def live_flight(scenario: Scenario, total: int) -> Result:
    """Fly real processes through `total` faults. A silent UAV's position is not checked."""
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
    results = []
    for number, done in enumerate(range(0, args.model, FAULTS_PER_FLIGHT)):
        scenario = campaign_scenario(SWARMS[number % len(SWARMS)], args.seed + number)
        total = min(FAULTS_PER_FLIGHT, args.model - done)
        results.append(model_flight(scenario, total, loss=0.1 * (number % 2)))
    if results:
        kept &= report("model", results)
    if args.live:
        kept &= report("real processes", [live_flight(campaign_scenario(8, args.seed), args.live)])
    print(f"took {time.monotonic() - began:.0f} s")
    return 0 if kept else 1


if __name__ == "__main__":
    raise SystemExit(main())
