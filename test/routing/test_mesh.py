"""`algconn mesh`: a small swarm flies, and two teams talk across it."""

import json
import subprocess
import sys

import numpy as np
import pytest
from on_a_mesh import run_on_a_mesh
from scenarios import scenario

from algconn_ros.cli import main
from algconn_ros.errors import InputError
from algconn_ros.routing.emulation.isolation import cannot_isolate
from algconn_ros.routing.emulation.layout import addressed, host_names
from algconn_ros.routing.emulation.quality import LinkQualities
from algconn_ros.run.settings import resolve
from benchmarks.flight.waiting import wait_for
from benchmarks.network import traffic
from benchmarks.network.flight import MeshFlight, cut

SCENARIO = """
uavs: 3
gains: {table: [[0, 80, 50], [80, 0, 80], [50, 80, 0]]}
network: {links: 2}
routing: {gains: probes}
formation: {radius: 15}
rotation: {enabled: false}
clusters:
  - {name: red team, position: [40, 0]}
  - name: blue team
    position: [-40, 0]
    pose_topic: blue/odom
    walk: {speed: 20, waypoints: [[0, 40], [40, 0], [0, -40], [-40, 0]], repeat: true}
"""


def inside():
    flight = MeshFlight()
    gateways = set()

    def handed_over():
        there, back = (
            traffic.path(*way, flight.hosts) for way in (flight.teams, flight.teams[::-1])
        )
        if len(there) > 2 and there == back[::-1]:
            gateways.add(there[-2])
        return len(gateways) > 1

    wait_for(handed_over, "a handover")
    wait_for(lambda: flight.topologies[-1].status == "optimal", "the solver", 200)
    wait_for(lambda: len(flight.links()) == 2, "a tree")
    link = flight.links()[0]
    gaps = cut(flight, *link)
    wait_for(lambda: len(traffic.path(*link, flight.hosts)) == 3, "the way round")
    wait_for(lambda: flight.error() < 1, "the formation")
    figures = {
        "cut_link_planned": link in flight.links(),
        "gap": gaps["ends"],
        "tcp_mbit": traffic.transfer([tuple(flight.teams)], 2).sum(),
        "ground_path": traffic.path("ground", "uav3", flight.hosts),
        "closest_pair": flight.closest,
    }
    flight.probe.close()
    print(json.dumps(figures))
    sys.exit(7)


@pytest.mark.skipif(bool(cannot_isolate()), reason=cannot_isolate())
def test_teams_talk_through_a_handover_and_a_cut_and_nothing_is_left(tmp_path):
    (tmp_path / "s.yaml").write_text(SCENARIO)
    before = subprocess.getoutput("ip -brief link; ip netns; ip rule; cat /etc/hosts")
    done = run_on_a_mesh(__file__, tmp_path / "s.yaml")
    assert done.returncode == 7, done.stderr
    assert "died" not in done.stderr
    figures = json.loads(done.stdout)
    assert not figures["cut_link_planned"]
    assert figures["gap"] > 0.1, "the cut must stop real packets"
    assert 0 < figures["tcp_mbit"] < 2 * 10 * 1.1, "a team's link carries 10 Mbit/s"
    assert figures["ground_path"][1] == "uav1"
    assert figures["closest_pair"] >= 3
    assert subprocess.getoutput("ip -brief link; ip netns; ip rule; cat /etc/hosts") == before


def test_open_addresses_are_filled_in_and_any_team_name_makes_a_host_name():
    names = ["../a b; c", "Équipe", "7", "uav1", "a b c"]
    teams = [{"name": name, "position": [0, 0]} for name in names]
    hosts = host_names(
        addressed(scenario(["uav1", {"name": "b", "address": "10.77.0.1"}], clusters=teams))
    )
    assert [host.address for host in hosts][:3] == ["10.77.0.2", "10.77.0.1", "10.77.1.1"]
    assert list(hosts.values())[2:] == ["a-b-c", "quipe", "team3", "uav1-2", "a-b-c-2", "ground"]


def test_links_follow_the_gains_and_the_range():
    teams = [{"name": "t", "position": [0, 0]}]
    sections = {"gains": {"table": [[0, 40], [40, 0]]}, "simulation": {"radio_range": 50}}
    qualities = LinkQualities(addressed(scenario(2, clusters=teams, **sections)))
    levels, uavs = np.array([[-np.inf, 10], [10, -np.inf]]), np.array([[0, 0, 25], [45, 0, 25]])
    found = qualities.at(levels, uavs, np.zeros((1, 2)), np.ones(2, dtype=bool))
    assert found.tolist() == [[0, 0.25, 0.5, 1], [0.25, 0, 0, 0], [0.5, 0, 0, 0], [1, 0, 0, 0]]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [(["--rate", "nan"], "--rate must be"), (["--", "no-such-program"], "there is no program")],
)
def test_bad_input_is_refused_before_anything_starts(words, complaint, capsys):
    assert main(["mesh", *words]) == 2
    assert complaint in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"role": "router"}, "name one host"),
        ({"role": "router", "team": "red"}, "those that do: 'north team'"),
        ({"role": "ground", "team": "ground"}, "needs role:=router"),
        ({"role": "router", "uav": "uav1", "scenario": "default"}, "routing.interface"),
    ],
)
def test_a_role_that_cannot_be_played_is_refused(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        resolve({"scenario": "mesh", "record": "none"} | arguments)


if __name__ == "__main__":
    inside()
