"""The ground side and four agents, each on a host of its own, with packet loss and a partition.

    scripts/env python -m benchmarks.hosts

The hosts are network namespaces inside one more, so no packet leaves this machine. The built-in
simulator stands for the vehicles and sits on the bridge: even a UAV's own pose suffers the loss.
"""

import argparse
import json
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry

from algconn_ros import msg
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.formation.law import consensus_error
from algconn_ros.nodes.interfaces import topics
from benchmarks.flight import network
from benchmarks.flight.live_campaign import xyz
from benchmarks.flight.rig import UP, Launched, LiveFlight, flying
from benchmarks.flight.waiting import wait_for

LOSS_PERCENT = 20
PARTITION_SECONDS = 10.0
SCENARIO = """
uavs: 4
network: {links: 4}
formation: {radius: 20}
rotation: {enabled: false}
simulation: {wind: [2, 1, 0], gusts: 0.5}
"""


class Observer:
    """Measures the swarm from the vehicles' side, which the partition does not touch."""

    def __init__(self, flight: LiveFlight) -> None:
        self.closest = np.inf
        self._poses = [flight.probe.watch(Odometry, f"{n}/odom") for n in flight.scenario.names]
        self._flight = flight
        self._formations = flight.probe.watch(msg.Formation, topics.FORMATION, topics.LATCHED)

    def error(self) -> float:
        """Return the consensus error; infinite until all are placed by the latest plan."""
        plan = self._flight.plan
        if not (all(self._poses) and self._formations and plan):
            return np.inf
        positions = np.array([xyz(each[-1].pose.pose.position) for each in self._poses])
        self.closest = min(self.closest, closest_pair(positions))
        formation = self._formations[-1]
        if formation.revision != plan.revision or len(formation.offsets) != len(positions):
            return np.inf
        return consensus_error(positions - [xyz(offset) for offset in formation.offsets])


def measure(path: Path) -> dict[str, Any]:
    """Form up, cut the ground off, fail a link meanwhile, and watch the recovery."""
    names = [f"uav{number}" for number in range(1, 5)]
    network.build(["ground", *names], LOSS_PERCENT)
    # Hosts share no memory, but namespaces do: keep Fast DDS on UDP.
    os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"
    common = [f"scenario:={path}", "sim:=none", "record:=none", "discovery:=subnet"]
    roles = {"ground": ["role:=ground"]} | {n: ["role:=agent", f"uav:={n}"] for n in names}
    with flying(scenario=path, role="simulator", discovery="subnet") as flight:
        hosts = [
            Launched([*network.on(host), *UP, *common, *role], flight.domain)
            for host, role in roles.items()
        ]
        observer = Observer(flight)
        wait_for(
            lambda: observer.error() < 1 and flight.topologies[-1].status == "optimal", "form", 200
        )

        network.connect("ground", False)
        plans, link = len(flight.topologies), flight.topologies[-1].links[0]
        flight.set_link(link.a, link.b, False)
        errors, end = [], time.monotonic() + PARTITION_SECONDS
        while time.monotonic() < end:
            errors.append(observer.error())
            time.sleep(0.05)
        plans_heard = len(flight.topologies) - plans
        network.connect("ground", True)

        def replaced() -> bool:
            observer.error()
            return (link.a, link.b) not in {
                (each.a, each.b) for each in flight.topologies[-1].links
            }

        wait_for(replaced, "the repair")
        repaired = time.monotonic() - end
        wait_for(lambda: observer.error() < 1 and flight.topologies[-1].status == "optimal", "calm")
        figures = {
            "measured_loss": network.measured_loss("uav1"),
            "plans_heard_while_cut_off": plans_heard,
            "worst_error_while_cut_off": max(errors),
            "seconds_to_repair_after": repaired,
            "seconds_to_formation_after": time.monotonic() - end,
            "cut_link_replaced": replaced(),
            "members_after": len(flight.topologies[-1].uavs),
            "error_after": observer.error(),
            "closest_pair": observer.closest,
        }
        statuses = [host.stop() for host in hosts]
    return figures | {"exit_statuses": [*statuses, flight.launched.process.returncode]}


def main() -> None:
    """Isolate this process, then measure."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--isolated", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if not args.isolated:
        if reason := network.cannot_isolate():
            parser.error(reason)
        again = [sys.executable, "-m", "benchmarks.hosts", "--isolated"]
        os.execvp(network.ISOLATE[0], [*network.ISOLATE, *again])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hosts.yaml")
        path.write_text(SCENARIO, encoding="utf-8")
        figures = measure(path)
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main()
