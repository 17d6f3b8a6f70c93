"""Relays for a walking team on fading radios, with every node as a real process."""

from algconn_ros.msg import LinkEstimates, Swarm
from ros_tools import diagnosed
from scenarios import scenario_file

from algconn_ros.files.bag.reader import read_flight
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.topics import TRUTH
from algconn_ros.report.teams import pair_table, team_tracks
from benchmarks import relief
from benchmarks.flight.rig import flying
from benchmarks.flight.waiting import wait_for


def test_relays_follow_a_team_out_of_their_first_reach(tmp_path):
    walk = {"speed": 3, "waypoints": [[110, 0]]}
    path = scenario_file(
        tmp_path,
        3,
        clusters=[
            {"name": "camp", "position": [-40, 0]},
            {"name": "scouts", "position": [40, 0], "pose_topic": "scouts/odom", "walk": walk},
        ],
        formation={"mode": "relay", "centre": [0, 0, 10]},
        gains={"reported": "rssi"},
        radio={"curve": [[0, 1], [20, 0.9], [60, 0]]},
        simulation={"shadowing_db": 2, "fading_db": 1, "pose_drift": 0.2},
    )
    with flying(scenario=path, speed=3, record=tmp_path) as flight:
        truths, swarms = flight.probe.watch(Swarm, TRUTH), flight.probe.watch(Swarm, topics.SWARM)
        heard = flight.probe.watch(LinkEstimates, topics.ESTIMATES, topics.LATCHED)
        flight.until(lambda health: health.teams_joined, "the teams to be joined")
        wait_for(lambda: truths and truths[-1].team_positions[1].x == 110, "the end of the walk")
        health = flight.until(lambda h: h.teams_joined and h.consensus_error < 2, "the relays")
        assert max(point.x for point in truths[-1].positions) > 55
        assert health.teams_lambda2 > 0
        assert 1 < health.noise_db < 4
        wait_for(lambda: heard and swarms, "the estimates and the swarm")
        assert all(link.uncertainty_db > 0 for link in heard[-1].links)
        assert len(set(swarms[-1].serving)) == 2
        diagnosed(flight, "monitor: teams", "all joined")
    assert "s; joined at the end" in flight.launched.output
    logged = read_flight(tmp_path)
    assert team_tracks(logged)[-1].tolist() == [[-40, 0], [110, 0]]
    assert pair_table(logged)[0][1][1] > 0.5


def test_a_relay_is_relieved_and_both_land_on_their_pads(tmp_path):
    figures = relief.fly(tmp_path, "builtin", 4)
    assert (figures["exit_status"], figures["on_station"]) == (0, [True, True])
    assert (figures["joined"], figures["reliefs"][0][:29]) == (1, "uav2 has taken over from uav1")
    assert figures["closest_pair"] > 3 > figures["off_pad"]
