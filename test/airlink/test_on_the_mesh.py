"""A small swarm with a key on a shared channel of 2 Mbit/s: real processes, frames and routes."""

import json
import time

import pytest
from on_a_mesh import run_on_a_mesh

from algconn_ros.airlink.keys import write_key
from algconn_ros.routing.emulation.isolation import cannot_isolate
from benchmarks.flight.waiting import wait_for
from benchmarks.network import air_flight, traffic
from benchmarks.network.flight import MeshFlight, bandwidth

SCENARIO = """
uavs: 3
network: {links: 3}
routing: {transport: broadcast, gains: probes, key_file: swarm.key}
formation: {radius: 10}
rotation: {enabled: false}
clusters: [{name: red, position: [40, 0]}, {name: blue, position: [-40, 0]}]
"""


def inside():
    flight = MeshFlight()
    wait_for(lambda: len(flight.links()) == 3, "a plan for all")
    figures = bandwidth(flight, 2)
    air_flight.set_radio(flight, "ground", False)
    air_flight.seconds_to_plan(flight, lambda plan: "restarted" in plan.reason)
    flight.set_link("uav2", "uav3", False)
    wait_for(lambda: len(traffic.path("uav2", "uav3", flight.hosts)) == 3, "the way round")
    air_flight.set_radio(flight, "uav1", False)
    flight.set_link("uav2", "uav3", True)
    air_flight.seconds_to_plan(flight, lambda plan: list(plan.uavs) == ["uav2", "uav3"])
    time.sleep(1)
    figures |= {
        "tcp_mbit": traffic.transfer([tuple(flight.teams)], 2).mean(),
        "closest": flight.closest,
    }
    flight.probe.close()
    print(json.dumps(figures))


@pytest.mark.skipif(bool(cannot_isolate()), reason=cannot_isolate())
def test_teams_talk_without_the_ground_through_a_cut_and_a_lost_planner(tmp_path):
    (tmp_path / "s.yaml").write_text(SCENARIO)
    write_key(tmp_path / "swarm.key")
    done = run_on_a_mesh(__file__, tmp_path / "s.yaml", "--channel=2")
    assert done.returncode == 0, done.stderr
    assert "died" not in done.stderr
    assert "anyone" not in done.stderr
    figures = json.loads(done.stdout)
    assert 0.02 < figures["mbit_air_link"] < 0.1
    assert figures["mbit_discovery"] == figures["mbit_messages"] == 0, "DDS must not cross the air"
    assert 0 < figures["tcp_mbit"] < 1, "two hops or more share 2 Mbit/s"
    assert figures["closest"] >= 3


if __name__ == "__main__":
    inside()
