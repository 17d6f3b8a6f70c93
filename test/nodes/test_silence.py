"""Failures that must not pass in silence."""

import signal
import sys
from pathlib import Path

import pytest
from algconn_ros.msg import Swarm
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scenarios import scenario_file
from std_msgs.msg import Empty

from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.convert import point
from algconn_ros.run.bootstrap.exit_policy import MISSION_FAILED
from benchmarks.flight.rig import UP, Launched, Probe, flying, new_domain
from benchmarks.flight.waiting import PATIENCE, wait_for

OLD_COVERAGE = Path(sys.prefix, "old_libraries", "coverage")


def said(launched, words):
    wait_for(lambda: words in launched.output, words)


@pytest.mark.skipif(not OLD_COVERAGE.is_dir(), reason="needs the old libraries: run scripts/test")
def test_a_solver_that_cannot_start_says_why_once_and_fails_the_run(tmp_path, monkeypatch):
    (tmp_path / "coverage").symlink_to(OLD_COVERAGE)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    run = Launched([*UP, "role:=ground", "sim:=builtin", "record:=none"], new_domain())
    assert run.process.wait(PATIENCE) == 1
    (line,) = (line for line in run.output.splitlines() if "solver" in line)
    assert "the solver cannot start: AttributeError" in line
    assert "coverage" in line
    assert "Traceback" not in run.output


def test_a_node_that_hangs_and_a_simulator_that_stalls_are_told_of(tmp_path):
    with flying(scenario=scenario_file(tmp_path, 3), tracker="true") as flight:
        flight.until(lambda health: health.connected, "the first plan")
        said(flight.launched, "the 3 UAVs are connected")  # so the mission has started
        flight.fly(4)  # it watches a node from its first report, and each reports once a second
        children = flight.launched.children()
        for name, gone, back in [
            (
                "tracker",
                "the tracker node has not responded for 5 s",
                "tracker node responds again",
            ),
            ("simulator", "its source may have stalled", "the clock runs again"),
        ]:
            children[name].send_signal(signal.SIGSTOP)
            said(flight.launched, gone)
            children[name].send_signal(signal.SIGCONT)
            said(flight.launched, back)
        assert flight.until(lambda health: health.connected, "the swarm").closest_pair >= 3
        assert all(len(topology.uavs) == 3 for topology in list(flight.topologies))
    assert flight.launched.process.returncode == 0


def test_the_summary_and_the_status_tell_who_did_not_land(tmp_path):
    path, domain = scenario_file(tmp_path, 2, duration=1), new_domain()
    command = [sys.executable, "-m", "algconn_ros.nodes.mission", "--ros-args"]
    for setting in (f"scenario:={path}", "use_sim_time:=true", "land:=true"):
        command += ["-p", setting]
    mission, probe = Launched(command, domain), Probe(domain)
    clock = probe.node.create_publisher(Clock, topics.CLOCK, topics.STREAM)
    swarm = probe.node.create_publisher(Swarm, topics.SWARM, topics.LATCHED)
    ready = probe.node.create_publisher(Empty, topics.READY, topics.LATCHED)
    ticks = iter(range(10**6))

    def passes(**heights):
        swarm.publish(
            Swarm(uavs=[*heights], positions=[point([0, 0, z]) for z in heights.values()])
        )
        clock.publish(Clock(clock=Time(seconds=next(ticks) / 4).to_msg()))
        return mission.process.poll() is not None

    try:
        wait_for(lambda: swarm.get_subscription_count() and clock.get_subscription_count(), "it")
        ready.publish(Empty())
        wait_for(lambda: passes(uav1=25, uav2=22) or "landing" in mission.output, "the landing")
        wait_for(lambda: passes(uav1=0.1), "the end")
    finally:
        probe.close()
    assert mission.process.returncode == MISSION_FAILED
    assert "did not land: uav2 (silent, last heard 22.0 m up)\n" in mission.output
