"""Days that outlast a battery, in rehearsals that are judged by the truth.

    scripts/env python -m benchmarks.search [--only search|stations|batteries] [--seeds 10]
        [--seed 100] [--jobs 2]

Each flight's line is printed as it ends. The exit status is 1 if a promise was broken.
Read the shares and the gaps from the lines: no target for them decides the status.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from algconn_ros.files.scenario import load_scenario
from algconn_ros.rehearsal._fleet import with_fleet
from algconn_ros.rehearsal._fleet_bound import FleetBound
from algconn_ros.rehearsal._run import fly
from algconn_ros.rehearsal._workers import usable_cores, workers
from algconn_ros.scenario.changes import validate
from algconn_ros.scenario.model import Scenario
from benchmarks.flight.scenarios import changed

RANGE = 600.0
"""Of the radios on flat ground, in metres. Six stations then span over 3 km."""
HOP_SHARE = 0.8
"""Of the range. Hops that are so long keep their margin, and one relay less would not do."""
TWO_HOURS = 7200.0


class Flown(NamedTuple):
    """A rehearsal's row, its day, and the processor seconds that it took."""

    row: dict[str, Any]
    day: dict[str, Any]
    seconds: float

    def __str__(self) -> str:
        row, day = self.row, self.day
        longest = max((gap["seconds"] for gap in day["gaps"]), default=0.0)
        charge = "" if row["lowest_charge"] is None else f", charge {row['lowest_charge']:.1%}"
        return (
            f"{day['aircraft']} aircraft (bound {day['least_aircraft']}), {day['packs']} packs "
            f"(bound {day['least_packs']}), {'enough' if day['enough'] else 'NOT enough'}; joined "
            f"{row['teams_joined']:.2%}, longest gap {longest:g} s{charge}, closest pair "
            f"{row['closest_pair']:.1f} m; took {self.seconds:.0f} s"
        ) + "".join(f"\n  VIOLATED: {words}" for words in row["violations"])


def flown(scenario: Scenario, faults: str = "none") -> Flown:
    """Rehearse a scenario with a base."""
    began = time.process_time()
    row, run = fly(scenario, faults)
    assert run.day
    return Flown(row, run.day.record(), time.process_time() - began)


def search(seed: int) -> dict[str, Flown]:
    """Fly the shipped search, and the same on endless batteries if that could be a point better."""
    scenario = load_scenario("search", {"seed": seed})
    flights = {"search": flown(scenario)}
    if flights["search"].row["teams_joined"] < 0.99:
        endless = changed(scenario, vehicles={"endurance": None})
        flights["search on endless batteries"] = flown(endless)
    return flights


def stations(seed: int, seconds: float = TWO_HOURS) -> dict[str, Flown]:
    """Hold a chain of 2 to 6 stations, with one aircraft more than the lower bound."""
    count, random = 2 + seed % 5, np.random.default_rng(seed)
    length = (count + 1) * HOP_SHARE * RANGE
    scenario = _chain(seed, length, [random.uniform(0, length / 2), -100], seconds)
    bound = FleetBound(scenario, seconds)
    bound.at_least(count)
    bound.add(np.linspace([0, 0], [length, 0], count + 2)[1:-1])
    aircraft = bound.record()["least_aircraft"] + 1
    return {f"{count} stations": flown(with_fleet(scenario, aircraft, None))}


def batteries(seed: int) -> dict[str, Flown]:
    """Fly two stations on short packs through every fault, in each wiring in turn."""
    scenario = changed(
        _chain(seed, 300, [60, -40], 330),
        radio={"curve": [[0, 1], [100, 0.5], [130, 0]]},
        formation={"centre": [0, 0, 20]},
        fence={"keep_out": [[[110, -45], [130, -45], [130, -20], [110, -20]]]},
        vehicles={"endurance": 300},
        base={"swap_time": 20},
    )
    wiring = ("DDS", "the air link", "autopilots")[seed % 3]
    if wiring == "the air link":
        patience = {"without_ground": (None, 25.0)[seed // 6 % 2]}
        scenario = changed(scenario, routing={"transport": "broadcast"}, planning=patience)
    elif wiring == "autopilots":
        keys = scenario.model_dump()
        keys["vehicles"] = {"profile": "mavlink", "max_speed": 10, "endurance": 400}
        keys["uavs"] = [
            {"name": f"uav{k}", "connection": f"udpin:127.0.0.1:1455{k}"} for k in "1234"
        ]
        scenario = validate(keys | {"origin": {"latitude": 47, "longitude": 8, "altitude": 400}})
    return {f"{wiring}, {'weak' if seed % 2 else 'true'} packs": flown(scenario, "all")}


def _chain(seed: int, length: float, base: list[float], seconds: float) -> Scenario:
    """Return two teams `length` apart on flat ground, and the aircraft of `search`."""
    teams = [{"name": "camp", "position": [0, 0]}, {"name": "far", "position": [length, 0]}]
    return validate(
        {
            "seed": seed,
            "duration": seconds,
            "uavs": 4,
            "clusters": teams,
            "base": {"position": base},
            "vehicles": load_scenario("search").vehicles.model_dump(),
            "radio": {"curve": [[0, 1], [HOP_SHARE * RANGE, 0.5], [RANGE, 0]]},
            "network": {"time_limit": 0.02},
            "formation": {"mode": "relay", "centre": [0, 0, 60]},
            "control": {"rate": 5},
            "simulation": {"wind": [3, 1, 0], "gusts": 0.5, "pose_noise": 0.03},
        }
    )


CASES: dict[str, Callable[[int], dict[str, Flown]]] = {
    "batteries": batteries,
    "stations": stations,
    "search": search,
}


def main() -> int:
    """Fly the cases."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=CASES)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--seed", type=int, default=100, help="the first")
    parser.add_argument("--jobs", type=int, default=usable_cores())
    args, broken = parser.parse_args(), False
    seeds = range(args.seed, args.seed + args.seeds)
    with workers(args.jobs) as pool:
        for name in [args.only] if args.only else CASES:
            results = (pool.map if pool else map)(CASES[name], seeds)
            for seed, flights in zip(seeds, results, strict=True):
                for words, flight in flights.items():
                    print(f"seed {seed}, {words}: {flight}", flush=True)
                    broken |= bool(flight.row["violations"])
    return int(broken)


if __name__ == "__main__":
    raise SystemExit(main())
