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

from algconn_ros.backbone.monitoring.diagnostics import at_power_limit
from algconn_ros.backbone.monitoring.team_connectivity import reach
from algconn_ros.files.scenario import load_scenario
from algconn_ros.radio.paths import radio_paths
from algconn_ros.radio.reach import reliable_ranges
from algconn_ros.scenario.model import Scenario
from benchmarks.flight.faults import Faults
from benchmarks.flight.judge import RECONNECTION, Judge
from benchmarks.flight.model import ModelFlight
from benchmarks.flight.scenarios import (
    HEAVY_TAILS,
    RELAY_ZONES,
    changed,
    on_clean_radios,
    sweep_zones,
)

FAULTS_PER_FLIGHT = 50
SWARMS = (5, 8, 12, 8, 16, 6, 25, 5, 7, 6, 10)
KINDS = ("clean", "fading", "relay", "rayleigh", "clean", "fading", "relay", "rician", "strays")
ZONES_EVERY = 4
"""One flight in so many has a polygon for a fence, and keep-out zones."""
RAYLEIGH_DB = 5.57
"""The standard deviation of Rayleigh fading."""
SOLVE_SECONDS = 0.01
"""The promises do not rest on the links being the best, and most jobs are overtaken anyway."""


@dataclass(frozen=True)
class Result:
    """The judge of one flight, and the number of faults of each kind."""

    judge: Judge
    counts: Counter[str]
    never_mended: int = 0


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
        scenario = changed(scenario, simulation=errors | HEAVY_TAILS.get(kind, {}))
    if seed % ZONES_EVERY == 1:
        scenario = changed(scenario, fence=RELAY_ZONES if kind == "relay" else sweep_zones(uavs))
    name = f"seed {seed}, {uavs} UAVs, {kind}"
    return changed(scenario, name=name, simulation={"events": ()})


def model_flight(scenario: Scenario, total: int, loss: float = 0.0) -> Result:
    """Fly the model through `total` faults, and on until the flight has settled."""
    flight, judge = ModelFlight(scenario, loss), Judge(scenario)
    faults, end = Faults(flight, judge, scenario.seed), np.inf
    while flight.time < end or not (judge.settled or judge.violations):
        faults.advance(flight.time, total)
        flight.step()
        judge_step(flight, faults, judge)
        if faults.counts.total() == total and faults.mended:
            end = min(end, flight.time + 2 * RECONNECTION)
    return Result(judge, faults.counts, faults.never_mended)


def judge_step(flight: ModelFlight, faults: Faults, judge: Judge) -> None:
    """Check every promise against the truth, now."""
    now, plan, positions = flight.time, flight.plan, flight.fleet.positions
    solid = faults.solid & well_in_range(flight) if judge.fading else faults.up
    judge.links(now, flight.radios.up, faults.speaking, plan, solid)
    judge.limits(now, plan)
    judge.positions(now, positions)
    judge.zones(now, positions, faults.speaking & faults.obeying)
    # Until a restarted planner has a plan, the monitor's warning is the report.
    away = not (flight.ports["planner"].alive and flight.planner.plan)
    warned = away and at_power_limit(plan, flight.health())
    judge.power(now, faults.gains, positions, plan, warned=warned)
    judge.commands(now, flight.commands)
    judge.heights(now, positions, faults.speaking & faults.obeying)
    judge.progress(now, plan, unfinished(flight, faults) if faults.mended else ())


def unfinished(flight: ModelFlight, faults: Faults) -> list[str]:
    """Return what the swarm is still busy with."""
    scenario, reference, plan = flight.scenario, flight.picture.reference, flight.plan
    busy = {"a request to the solver": flight.planner.requests.open}
    if not scenario.placement_mode.joins_teams:
        busy["a move"] = flight.placer.elapsed < 0  # the rotation waits for it
    elif (
        plan and reference and not reference.teams_left_out
    ):  # it need not do what it says it cannot
        linked = flight.radios.up & (plan.weights > 0)
        teams, uavs = flight.walkers.positions, flight.fleet.positions
        joined = reach(scenario, teams, uavs, faults.speaking, linked).joined
        busy["a gap between the teams"] = not joined
    return [what for what, is_open in busy.items() if is_open]


def well_in_range(flight: ModelFlight) -> np.ndarray:
    """Return the links that are so far above the floor that they hardly ever fade out."""
    simulation = flight.scenario.simulation
    multipath_db = RAYLEIGH_DB if simulation.multipath == "rayleigh" else 0.0
    noise_db = math.hypot(simulation.shadowing_db, simulation.fading_db, multipath_db)
    ranges = reliable_ranges(flight.scenario, flight.radios.constants, noise_db)
    return radio_paths(flight.scenario, true=True).among(flight.fleet.positions) <= ranges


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
    print(f"  never mended                 {sum(each.never_mended for each in results)}")
    print(f"  longest time to settle       {max(each.longest_settling for each in judges):.1f} s")
    print(f"  longest dead link in a plan  {max(each.longest_dead for each in judges):.2f} s")
    print(f"  longest needless split       {max(each.longest_split for each in judges):.2f} s")
    print(f"  closest pair                 {min(each.closest for each in judges):.2f} m")
    print(f"  nearest edge of a zone       {min(each.nearest_edge for each in judges):.2f} m")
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
