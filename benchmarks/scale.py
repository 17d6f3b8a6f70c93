"""Processor, memory and repair time of real processes, by the number of UAVs.

    scripts/env python -m benchmarks.scale [--cuts 100] [8 25 50 100]

A repair is timed from outside: from the request to cut a planned link, which makes both radios
report at once, to the arrival of a topology without that link.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from algconn_ros.files.scenario import load_scenario, scenario_text
from algconn_ros.nodes.interfaces import topics
from algconn_ros.scenario.model import Scenario
from benchmarks.flight.rig import LiveFlight, flying
from benchmarks.flight.waiting import wait_for


def scale_scenario(uavs: int) -> Scenario:
    """Return the shipped scenario of this size, or the 50-UAV one scaled, without its script."""
    shipped = {8: "default", 25: "swarm25", 50: "swarm50"}
    scenario = load_scenario(shipped.get(uavs, "swarm50"))
    if uavs not in shipped:
        power = (scenario.network.max_power or 0) * (uavs / 50) ** 2
        scenario = load_scenario(
            "swarm50", {"uavs": uavs, "links": uavs * 3 // 2, "max_power": power}
        )
        shape = scenario.formation.model_copy(
            update={"radius": scenario.formation.radius * uavs / 50}
        )
        fence = scenario.fence.model_copy(update={"east": (-1e4, 1e4), "north": (-1e4, 1e4)})
        scenario = scenario.model_copy(update={"formation": shape, "fence": fence})
    simulation = scenario.simulation.model_copy(update={"events": ()})
    return scenario.model_copy(update={"simulation": simulation})


def repair_seconds(flight: LiveFlight, random: np.random.Generator) -> float:
    """Cut a planned link, time the repair, and restore the link."""
    return timed_repair(flight, random)[0]


def timed_repair(flight: LiveFlight, random: np.random.Generator) -> tuple[float, float]:
    """As `repair_seconds`, and also return the planner's own figure, from the radios' report."""
    links, seen = flight.topologies[-1].links, len(flight.topologies)
    link = links[random.integers(len(links))]
    began = time.perf_counter()
    flight.set_link(link.a, link.b, False)

    def repaired() -> tuple[float, float] | None:
        for number in range(seen, len(flight.topologies)):
            topology = flight.topologies[number]
            if all((each.a, each.b) != (link.a, link.b) for each in topology.links):
                arrival = flight.probe.heard_at[topics.TOPOLOGY][number]
                return arrival - began, topology.reaction_seconds
        return None

    seconds = wait_for(repaired, "a repair")
    flight.set_link(link.a, link.b, True)
    assert seconds
    return seconds


def usage(children: dict[str, psutil.Process]) -> dict[str, tuple[float, float]]:
    """Return each process's processor seconds and resident megabytes."""
    return {
        name: (sum(child.cpu_times()[:2]), child.memory_info().rss / 2**20)
        for name, child in children.items()
    }


def measure(uavs: int, cuts: int, folder: Path) -> None:
    """Fly with recording on: 20 quiet seconds for the load, then a cut about every second."""
    path, random = folder / "scale.yaml", np.random.default_rng(uavs)
    path.write_text(scenario_text(scale_scenario(uavs)), encoding="utf-8")
    with flying(scenario=path, record=folder) as flight:
        flight.until(lambda health: health.connected, "the first plan")
        flight.fly(15)
        children = flight.launched.children()
        before, began, wall = usage(children), flight.time, time.monotonic()
        flight.fly(20)
        quiet, elapsed = usage(children), time.monotonic() - wall
        times = []
        for _ in range(cuts):
            times.append(timed_repair(flight, random))
            flight.fly(random.uniform(0.3, 1.5))
        factor, end = (flight.time - began) / (time.monotonic() - wall), usage(children)
        closest = min(health.closest_pair for health in list(flight.healths))
    print(f"{uavs} UAVs: real-time factor {factor:.2f}, closest pair {closest:.1f} m")
    outside, inside = 1000 * np.array(times).T
    median, slow = np.percentile(outside, [50, 99])
    print(f"  repair: median {median:.0f} ms, 99th percentile {slow:.0f} ms of {cuts}")
    median, slow = np.percentile(inside, [50, 99])
    print(f"  of that, in the planner: median {median:.0f} ms, 99th percentile {slow:.0f} ms")
    print(f"  {'process':<12}{'% of a core':>12}{'MB before':>11}{'MB after':>10}")
    rows = {
        name: (100 * (quiet[name][0] - before[name][0]) / elapsed, quiet[name][1], end[name][1])
        for name in sorted(children)
    }
    for name, (load, first, last) in (rows | {"total": np.sum([*rows.values()], axis=0)}).items():
        print(f"  {name:<12}{load:>12.0f}{first:>11.0f}{last:>10.0f}", flush=True)


def main() -> None:
    """Measure each size."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("uavs", nargs="*", type=int, default=[8, 25, 50, 100])
    parser.add_argument("--cuts", type=int, default=100, help="link failures at each size")
    args = parser.parse_args()
    for uavs in args.uavs:
        with tempfile.TemporaryDirectory() as folder:
            measure(uavs, args.cuts, Path(folder))


if __name__ == "__main__":
    main()
