"""Router processes on three hosts, with real probes and packets and a hand-made topology."""

import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray

from algconn_ros import msg
from algconn_ros.files.scenario import scenario_text
from algconn_ros.nodes.interfaces import topics
from algconn_ros.routing.emulation import air, isolation, layout
from algconn_ros.scenario.changes import validate
from benchmarks.flight.rig import Launched, Probe
from benchmarks.flight.waiting import wait_for
from benchmarks.network import traffic

NAMES = ["uav1", "uav2", "uav3"]


def topology(revision, *links):
    listed = [msg.Link(a=a, b=b, gain=1.0) for a, b in links]
    return msg.Topology(revision=revision, uavs=NAMES, links=listed)


def routes_of(name):
    return subprocess.check_output(
        [*air.on(name), "sh", "-c", "ip -4 rule; ip -4 route show table all"]
    )


def main():
    scenario = layout.addressed(validate({"uavs": 3, "routing": {"gains": "probes"}}))
    air.build(layout.host_names(scenario), layout.INTERFACE)
    Path("/run/s.yaml").write_text(scenario_text(scenario))
    links, qualities = air.Air(), 1 - np.eye(4)
    outside = ThreadPoolExecutor(1)  # its thread stays at the bridge when this one moves to uav1
    outside.submit(links.set, qualities).result()
    before = routes_of("uav1")
    os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    node = [sys.executable, "-m", "algconn_ros.nodes.router", "--ros-args"]
    routers = [
        Launched([*air.on(name), *node, "-p", "scenario:=/run/s.yaml", "-p", f"uav:={name}"], 0)
        for name in NAMES
    ]
    air.enter("uav1")
    probe = Probe(0)
    planner = probe.node.create_publisher(msg.Topology, topics.TOPOLOGY, topics.LATCHED)
    tables = probe.watch(msg.Routes, "uav1/routes", topics.LATCHED)
    gains = probe.watch(msg.LinkGains, "uav1/link_gains")
    diagnostics = probe.watch(DiagnosticArray, topics.DIAGNOSTICS)

    def way_to_uav3():
        assert not any(router.process.poll() for router in routers), [r.output for r in routers]
        routes = tables[-1].routes if tables else []
        return next(((r.next_hop, r.kind) for r in routes if r.destination == "uav3"), None)

    def counted(name):
        statuses = [status for each in list(diagnostics) for status in each.status]
        return any(v.key == name and v.value != "0" for s in statuses for v in s.values)

    planner.publish(topology(1, ("uav1", "uav2"), ("uav2", "uav3")))
    wait_for(lambda: way_to_uav3() == ("uav2", "planned"), "the planned path")
    wait_for(lambda: gains and min(gains[-1].gains) > 0.9, "probes that ignore the routes")
    wait_for(lambda: traffic.path("uav1", "uav3", NAMES) == NAMES, "the kernels to follow it")
    flow = traffic.Flow("uav1", "uav3")
    wait_for(lambda: flow.arrivals, "forwarded packets")

    planner.publish(topology(2, ("uav1", "uav3"), ("uav1", "intruder")))
    wait_for(lambda: counted("backbone/topology"), "the forged topology to be dropped")
    assert tables[-1].revision == 1
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stranger:
        stranger.sendto(bytes(5000), (scenario.uavs[1].address, scenario.routing.probe_port))
    wait_for(lambda: counted("oversized"), "the oversized probe to be dropped")

    planner.publish(topology(3, ("uav1", "uav2"), ("uav2", "uav3"), ("uav1", "uav3")))
    wait_for(lambda: way_to_uav3() == ("uav3", "planned"), "the triangle")
    qualities[0, 2] = qualities[2, 0] = 0
    outside.submit(links.set, qualities).result()
    wait_for(lambda: way_to_uav3() == ("uav2", "alternate"), "the alternate")
    flow.arrivals.clear()
    wait_for(lambda: len(flow.arrivals) > 10, "packets on the alternate")

    qualities[1, 2] = qualities[2, 1] = 0  # now uav1 and uav2 are each other's alternate
    outside.submit(links.set, qualities).result()
    wait_for(lambda: way_to_uav3() is None, "the route to be withdrawn")
    flow.close()
    probe.close()
    assert [router.stop() for router in routers] == [0, 0, 0]
    assert routes_of("uav1") == before


@pytest.mark.skipif(bool(isolation.cannot_isolate()), reason=isolation.cannot_isolate())
def test_routers_follow_the_plan_repair_alone_and_clear_up(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    run = f"import runpy; runpy.run_path({__file__!r}, run_name='__main__')"
    assert isolation.run_isolated([sys.executable, "-c", run]) == 0


if __name__ == "__main__":
    main()
