"""Measures the air link from inside `algconn mesh`: real processes, frames and kernel routes."""

import itertools
import json
import re
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from algconn_ros.srv import SetUav

from algconn_ros.nodes.interfaces import topics
from algconn_ros.routing.emulation.air import on
from algconn_ros.routing.emulation.isolation import tool
from benchmarks.flight.waiting import wait_for
from benchmarks.network import traffic
from benchmarks.network.flight import MeshFlight, bandwidth, cut, cuts

PING_SECONDS = 0.2


def set_radio(flight: MeshFlight, name: str, up: bool) -> None:
    """Switch the radio of a UAV or of the "ground"."""
    flight.probe.call(SetUav, topics.SET_UAV, uav=name, up=up)


def pings(flight: MeshFlight, seconds: float) -> Callable[[], float]:
    """Ping between all teams. Return a function that waits for the share that is answered."""
    count = round(seconds / PING_SECONDS)
    options = ["ping", "-qn", "-W1", f"-i{PING_SECONDS}", f"-c{count}"]
    running = [
        subprocess.Popen(
            [*on(a), *options, b], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        )
        for a, b in itertools.combinations(flight.teams, 2)
    ]

    def answered() -> float:
        found = [re.search(r"(\d+) received", each.communicate()[0]) for each in running]
        return round(sum(int(each[1]) for each in found if each) / count / len(running), 3)

    return answered


def seconds_to_plan(flight: MeshFlight, holds: Callable[[Any], bool]) -> float:
    """Wait for a new plan of which this holds."""
    seen, began = len(flight.topologies), time.monotonic()
    wait_for(lambda: any(map(holds, list(flight.topologies)[seen:])), "a new plan")
    return round(time.monotonic() - began, 1)


def acting_planner(flight: MeshFlight) -> str:
    """Return the UAV that has started a solver most lately."""
    found = subprocess.check_output(["pgrep", "-n", "-f", "solver_worker"], text=True)
    return subprocess.check_output(["ip", "netns", "identify", found.strip()], text=True).strip()


def own_traffic(flight: MeshFlight) -> dict[str, Any]:
    """Return what all hosts together send, Ethernet headers included."""
    figures = bandwidth(flight)
    total = sum(value for name, value in figures.items() if name.startswith("mbit"))
    return {"kbit": round(1000 * total), "simulator_pace": figures["simulator_pace"]}


def without_ground(flight: MeshFlight, seconds: float = 120) -> dict[str, Any]:
    """Switch the ground off, and meanwhile cut a link. Then lose the UAV that plans."""
    answered = pings(flight, seconds)
    set_radio(flight, "ground", False)
    figures: dict[str, Any] = {"takeover_seconds": seconds_to_plan(flight, lambda plan: True)}
    time.sleep(seconds / 4)
    # In a triangle of links in range, a path is sure to be left.
    link = min(flight.links(), key=lambda link: _longest_detour_hop(flight, *link))
    figures["cut_gap"] = round(cut(flight, *link)["ends"], 2)
    flight.set_link(*link, True)
    figures["pings_answered"] = answered()
    answered = pings(flight, 30)
    set_radio(flight, leader := acting_planner(flight), False)
    figures["new_plan_seconds"] = seconds_to_plan(flight, lambda plan: leader not in plan.uavs)
    figures["pings_answered_as_the_planner_is_lost"] = answered()
    seen = len(flight.topologies)
    set_radio(flight, "ground", True)
    figures["handback_seconds"] = seconds_to_plan(flight, lambda plan: "restarted" in plan.reason)
    time.sleep(3)
    since = list(flight.topologies)[seen:]
    figures["fewest_planned_after_handback"] = min(len(plan.uavs) for plan in since)
    set_radio(flight, leader, True)
    return figures


def _longest_detour_hop(flight: MeshFlight, a: str, b: str) -> float:
    truth = flight.truth[-1]
    places = {
        name: np.array([p.x, p.y]) for name, p in zip(truth.uavs, truth.positions, strict=True)
    }
    hops = [
        [np.linalg.norm(places[end] - places[via]) for end in (a, b)]
        for via in places.keys() - {a, b}
    ]
    return float(min(map(max, hops)))


def under_stress(flight: MeshFlight, seconds: int = 40) -> dict[str, Any]:
    """Fill the channel with TCP between two teams, and then lose 30 % of all frames as well."""
    seen = len(flight.topologies)
    rates = traffic.transfer([(flight.teams[0], flight.teams[1])], seconds // 2)
    rule = "type filter hook forward priority 1; numgen random mod 100 < 30 drop;"
    subprocess.run(
        [str(tool("nft")), f"table bridge loss {{ chain lose {{ {rule} }}; }}"], check=True
    )
    flow = subprocess.Popen(
        [*on(flight.teams[0]), "ping", "-qn", "-i0.005", "-s1400", flight.teams[1]],
        stdout=subprocess.DEVNULL,
    )
    time.sleep(seconds)
    flow.terminate()
    flow.wait()
    subprocess.run([str(tool("nft")), "delete table bridge loss"], check=True)
    failures = [
        plan.reason
        for plan in list(flight.topologies)[seen:]
        if re.search("down|lost", plan.reason)
    ]
    return {"tcp_mbit": round(float(rates.mean()), 2), "plans_for_failures": failures}


CASES: dict[str, Callable[[MeshFlight], dict[str, Any]]] = {
    "traffic": own_traffic,
    "without_ground": without_ground,
    "with_ground": lambda flight: {"pings_answered_with_ground": pings(flight, 30)()},
    "cuts": partial(cuts, count=3),
    "stress": under_stress,
}


def measure(cases: list[str]) -> dict[str, Any]:
    """Let the swarm form up, and run these cases."""
    flight = MeshFlight()
    wait_for(lambda: flight.topologies[-1].method != "patch", "the solver", 200)
    figures: dict[str, Any] = {}
    slack = flight.scenario.placement_mode.error_slack
    wait_for(lambda: flight.error() < slack, "the formation", 200)
    for case in cases:
        figures |= CASES[case](flight)
        print(figures, file=sys.stderr)  # so that a later failure does not lose them
    flight.probe.close()
    return figures | {"closest_pair": round(flight.closest, 2)}


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1:])))
