"""The built-in simulator with every node as a real process."""

import numpy as np
import pytest
from algconn_ros.msg import Formation, RotationSchedule
from algconn_ros.srv import SetLink
from geometry_msgs.msg import PoseStamped
from ros_tools import diagnosed
from scenarios import line_gains, scenario_file
from visualization_msgs.msg import MarkerArray

from algconn_ros.files.bag.reader import read_flight
from algconn_ros.graph.spectrum import laplacian
from algconn_ros.nodes.interfaces import topics
from benchmarks.flight.rig import flying, seconds
from benchmarks.flight.waiting import wait_for


def pairs(topology):
    return {(link.a, link.b) for link in topology.links}


def test_a_cut_link_is_replaced_and_the_swarm_recovers(tmp_path):
    clusters = [{"name": "<b>team</b>", "position": [0, 5]}, {"name": "far", "position": [500, 0]}]
    sections = {"rotation": {"dwell": 15}, "planning": {"reform": "always"}}
    path = scenario_file(tmp_path, 6, clusters=clusters, duration=0, **sections)
    with flying(scenario=path, speed=3, record=tmp_path) as flight:
        watch = flight.probe.watch
        formations = watch(Formation, topics.FORMATION, topics.LATCHED)
        schedules = watch(RotationSchedule, topics.SCHEDULE, topics.LATCHED)
        setpoints = watch(PoseStamped, "uav2/setpoint")
        # While the solver starts, the swarm may already form up on a patched plan.
        wait_for(lambda: flight.plan and flight.plan.optimal, "a proof")
        planned = flight.topologies[-1]
        wait_for(lambda: formations and formations[-1].revision == planned.revision, "its placing")
        flight.fly(1)
        before = flight.until(
            lambda h: h.revision == planned.revision and 0 < h.consensus_error < 1, "the formation"
        )
        assert before.lambda2 == pytest.approx(planned.lambda2)
        wait_for(lambda: schedules and setpoints, "a schedule and a setpoint")
        assert schedules[-1].unserved == ["far"]
        assert 0 < schedules[-1].covered_share <= 1

        cut = max(planned.links, key=lambda link: link.gain)
        flight.set_link(cut.a, cut.b, False)
        upset = flight.until(lambda h: h.connected and h.consensus_error > 5, "a new formation")
        after = flight.until(lambda h: h.consensus_error < 1, "the error to fall")
        topology = flight.topologies[-1]
        assert upset.revision > planned.revision
        assert (cut.a, cut.b) not in pairs(topology)
        assert topology.reason == f"link {cut.a}-{cut.b} down"
        assert after.lambda2 == pytest.approx(topology.lambda2)
        assert 0.5 * before.lambda2 < after.lambda2 <= topology.upper_bound * (1 + 1e-9)
        assert formations[-1].revision == topology.revision
        offset = formations[-1].offsets[1]
        assert setpoints[-1].pose.position.x == pytest.approx(offset.x, abs=3)
        assert min(health.closest_pair for health in list(flight.healths)) >= 3.0
        diagnosed(flight, "monitor: links", "connected")

        scenes = watch(MarkerArray, topics.MARKERS)
        markers = wait_for(lambda: scenes, "markers")[-1].markers
        groups = {marker.ns: marker for marker in markers}
        assert {"uavs", "setpoints", "footprints", "clusters", "names"} < set(groups)
        assert (len(groups["links"].colors), len(groups["failed_links"].points)) == (10, 2)
        assert {marker.header.frame_id for marker in markers} == {"map"}

        refusal = flight.probe.call(SetLink, topics.SET_LINK, a="uav1", b="ghost", up=False)
        assert not refusal.success
        assert "ghost" in refusal.message
    assert flight.launched.process.returncode == 0
    assert "Closest pair" in flight.launched.output
    assert flight.launched.output.splitlines()[-1] == f"report: {tmp_path / 'report.html'}"
    log = read_flight(tmp_path)
    assert log.complete
    assert [plan.revision for plan in log.plans][-1] == topology.revision
    assert [event.text for event in log.events if event.kind == "failure"] == [topology.reason]
    assert np.isfinite(log.frames[-1].positions).all()
    assert [str(each) for each in log._details.account.failures] == [f"link {cut.a}-{cut.b} failed"]


def test_the_consensus_error_decays_at_the_rate_that_lambda2_predicts(tmp_path):
    path = scenario_file(
        tmp_path,
        5,
        gains={"table": line_gains(5)},
        formation={"radius": 12},
        control={"anchor": 0},
        rotation={"enabled": False},
    )
    with flying(scenario=path, speed=4) as flight:
        start = flight.until(lambda h: h.connected and h.consensus_error > 0, "the formation")
        flight.fly(42)
        late = [h for h in list(flight.healths) if seconds(h) > seconds(start) + 20]
    slope = np.polyfit([seconds(h) for h in late], np.log([h.consensus_error for h in late]), 1)[0]
    values = np.linalg.eigvalsh(laplacian(np.array(line_gains(5))))
    rate = values[1] / values[-1]  # k·λ2, since k = 1 / (λmax · 1 s) for these vehicles
    assert late[-1].decay_rate == pytest.approx(rate)
    # The vehicles' lag speeds a slow mode up a little.
    assert -slope == pytest.approx(rate * (1 + 0.7 * rate), rel=0.08)
