"""Measures a flight from inside `algconn mesh`, beside the simulator."""

import itertools
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from algconn_ros.srv import SetLink

from algconn_ros import msg
from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.formation.law import consensus_error
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.topics import TRUTH
from algconn_ros.routing.emulation.air import on
from algconn_ros.routing.emulation.isolation import tool
from algconn_ros.routing.emulation.layout import host_names
from algconn_ros.run.emulation.mesh_run import FOLDER
from benchmarks.flight.rig import Probe, coordinates
from benchmarks.flight.waiting import wait_for
from benchmarks.network import traffic

DOMAIN = int(os.environ.get("ROS_DOMAIN_ID", "0"))
WATCH_SECONDS = 2.5
"""After a cut: longer than the planner waits for a pose, so that a second upset would show."""


class MeshFlight:
    """The simulator's truth, the plans, and ways to disturb the flight."""

    def __init__(self) -> None:
        self.scenario = load_scenario(str(FOLDER / "scenario.yaml"))
        names = host_names(self.scenario)
        self.hosts = list(names.values())
        self.teams = [name for host, name in names.items() if host.kind == "team"]
        self.closest = np.inf
        self.probe = Probe(DOMAIN)
        self.topologies = self.probe.watch(msg.Topology, topics.TOPOLOGY, topics.HISTORY)
        self._formations = self.probe.watch(msg.Formation, topics.FORMATION, topics.LATCHED)
        self.truth = self.probe.watch(msg.Swarm, TRUTH)
        wait_for(lambda: self.topologies and self._formations and self.truth, "the flight")
        self.probe.node.create_timer(0.1, self._watch_separation)

    def links(self) -> list[tuple[str, str]]:
        """Return the planned links."""
        return [(link.a, link.b) for link in self.topologies[-1].links]

    def error(self) -> float:
        """Return the consensus error; infinite unless every UAV has a place."""
        offsets = coordinates(self._formations[-1].offsets)
        if len(offsets) != len(self.scenario.uavs):
            return np.inf
        return consensus_error(self._positions() - offsets)

    def settle(self, seconds: float = 2.0) -> None:
        """Wait until no new plan has come for a while."""
        heard = self.probe.heard_at[topics.TOPOLOGY]
        wait_for(lambda: time.perf_counter() - heard[-1] > seconds, "the plan to settle")

    def set_link(self, a: str, b: str, up: bool) -> None:
        """Cut or restore a link."""
        self.probe.call(SetLink, topics.SET_LINK, a=a, b=b, up=up)

    def loops(self) -> int:
        """Return the number of pairs of UAVs whose packets would go round in circles now."""
        pairs = itertools.permutations(self.scenario.names, 2)
        return sum(traffic.path(a, b, self.hosts)[-1] != b for a, b in pairs)

    def _positions(self) -> np.ndarray:
        return coordinates(self.truth[-1].positions)

    def _watch_separation(self) -> None:
        self.closest = min(self.closest, closest_pair(self._positions()))


def cut(flight: MeshFlight, a: str, b: str) -> dict[str, float]:
    """Cut a link under flows between its ends, and between the teams. Return the longest gaps."""
    flows = [traffic.Flow(*pair) for pair in [(a, b), (b, a), tuple(flight.teams[:2])]]
    wait_for(lambda: all(flow.flowing() for flow in flows), "the flows")
    began = time.monotonic()
    flight.set_link(a, b, False)
    time.sleep(WATCH_SECONDS)
    wait_for(lambda: all(flow.flowing(0.3) for flow in flows), "the flows to resume")
    gaps = [flow.gap(began) for flow in flows]
    for flow in flows:
        flow.close()
    return {"ends": max(gaps[:2]), "teams": gaps[2]}


def cuts(flight: MeshFlight, count: int = 7) -> dict[str, Any]:
    """Cut and restore planned links, each one once as far as they go."""
    done: list[tuple[str, str]] = []
    gaps = []
    for _ in range(count):
        flight.settle()
        done.append(min(flight.links(), key=done.count))
        gaps.append(cut(flight, *done[-1]))
        flight.set_link(*done[-1], True)
        time.sleep(4)  # the planner holds the link out for a while, and then takes it back
    return {f"gaps_{name}": [round(each[name], 3) for each in gaps] for name in gaps[0]}


def replans(flight: MeshFlight, seconds: int = 24) -> dict[str, Any]:
    """Change the number of links back and forth under a TCP transfer between the teams."""
    flight.settle()
    seen, expired = len(flight.topologies), traffic.expired_in_transit(flight.hosts)
    links = len(flight.links())
    asked = [str(links + change) for change in (4, -2, 2, 0)]
    command = [*on("ground"), sys.executable, "-m", "benchmarks.network.set_links", *asked]
    paths, ended = set(), threading.Event()

    def trace() -> None:
        while not ended.wait(1.0):
            paths.add(tuple(traffic.path(flight.teams[0], flight.teams[1], flight.hosts)))

    threading.Thread(target=trace).start()
    with subprocess.Popen(command):
        (rates,) = traffic.transfer([(flight.teams[0], flight.teams[1])], seconds)
    ended.set()
    flight.settle()
    return {
        "plans": len(flight.topologies) - seen,
        "paths_taken": len(paths),
        "tcp_mbit_each_second": rates.round(1).tolist(),
        "packets_expired": traffic.expired_in_transit(flight.hosts) - expired,
        "loops_after": flight.loops(),
    }


def bandwidth(flight: MeshFlight, seconds: float = 12) -> dict[str, float]:
    """Return the Mbit/s that all hosts together send, forwarding included, by what it is for."""
    # DDS takes even ports for discovery, and odd ones for messages. Fragments have no port.
    kinds = {
        "probes": f"udp dport {flight.scenario.routing.probe_port}",
        "air_link": f"udp dport {flight.scenario.routing.air_port}",
        "discovery": "udp dport & 1 == 0",
        "messages": "ip protocol udp",
        "other": "",
    }
    rules = "; ".join(f"{match} counter accept" for match in kinds.values())
    chain = f"chain sent {{ type filter hook prerouting priority 0; {rules}; }}"
    nft = str(tool("nft"))
    subprocess.run([nft, f"table bridge tally {{ {chain}; }}"], check=True)
    began, first = time.monotonic(), flight.truth[-1].header.stamp
    time.sleep(seconds)
    listing = json.loads(subprocess.check_output([nft, "--json", "list table bridge tally"]))
    elapsed, last = time.monotonic() - began, flight.truth[-1].header.stamp
    counters = [
        part["counter"]
        for item in listing["nftables"]
        for part in item.get("rule", {}).get("expr", [])
        if "counter" in part
    ]
    figures = {
        f"mbit_{kind}": round((each["bytes"] + 14 * each["packets"]) * 8e-6 / elapsed, 3)
        for kind, each in zip(kinds, counters, strict=True)  # 14 bytes of Ethernet header
    }
    simulated = last.sec - first.sec + (last.nanosec - first.nanosec) / 1e9
    return figures | {
        "packets_a_second": round(sum(each["packets"] for each in counters) / elapsed),
        "simulator_pace": round(simulated / elapsed, 3),
    }


CASES: dict[str, Callable[[MeshFlight], dict[str, Any]]] = {
    "cuts": cuts,
    "replans": replans,
    "bandwidth": bandwidth,
}


def measure(cases: list[str]) -> dict[str, Any]:
    """Let the swarm form up, run these cases, and let it form up again."""
    flight = MeshFlight()
    wait_for(lambda: flight.topologies[-1].method != "patch", "the solver", 200)
    flight.settle()
    wait_for(lambda: flight.error() < 1, "the formation", 200)
    figures: dict[str, Any] = {}
    for case in cases:
        figures |= CASES[case](flight)
        print(figures, file=sys.stderr)  # so that a later failure does not lose them
    wait_for(lambda: flight.error() < 1, "the formation again")
    figures |= {"closest_pair": round(flight.closest, 2), "all_plans": len(flight.topologies)}
    flight.probe.close()
    return figures


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1:])))
