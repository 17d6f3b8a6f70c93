"""The Gazebo adapter's wiring anywhere, and whole flights where Gazebo is installed."""

import re
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy
from rclpy.time import Time
from ros_tools import LAUNCHERS
from rosgraph_msgs.msg import Clock
from scenarios import scenario_file

from algconn_ros.entry import CANNOT_GO_ON
from algconn_ros.files.scenario import load_scenario
from algconn_ros.nodes.interfaces import topics
from algconn_ros.run.installed import missing_for_gazebo
from algconn_ros.sim.gazebo.bridge import bridge_config
from benchmarks.flight.rig import Launched, Probe, flying, new_domain
from benchmarks.flight.waiting import PATIENCE, wait_for
from benchmarks.gazebo import fly

needs_gazebo = pytest.mark.skipif(
    bool(missing_for_gazebo()), reason=f"not installed: {missing_for_gazebo()}"
)


@pytest.fixture
def adapter(tmp_path):
    path, domain = scenario_file(tmp_path, 2), new_domain()
    probe = Probe(domain)
    command = [sys.executable, "-m", "algconn_ros.nodes.gazebo_adapter", "--ros-args"]
    node = Launched([*command, "-p", f"scenario:={path}", "-p", "use_sim_time:=true"], domain)
    yield load_scenario(path), probe, node
    probe.close()
    node.stop()


def test_the_bridge_file_matches_the_running_nodes_topics_and_types(adapter):
    scenario, probe, launched = adapter
    for row in bridge_config(scenario):
        to_gazebo = row["direction"] == "ROS_TO_GZ"
        node = probe.node
        ask = (
            node.get_publishers_info_by_topic if to_gazebo else node.get_subscriptions_info_by_topic
        )
        end = wait_for(lambda ask=ask, row=row: ask(row["ros_topic_name"]), str(row))[0]
        assert end.topic_type == row["ros_type_name"]
        assert row["gz_type_name"] == f"gz.msgs.{end.topic_type.split('/')[-1]}"
        assert not to_gazebo or end.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    assert launched.stop() == 0


def test_commands_reach_the_body_frame_and_silence_means_stop(adapter):
    _, probe, launched = adapter
    clock, odometry, agent = (
        probe.node.create_publisher(kind, topic, topics.STREAM)
        for kind, topic in [
            (Clock, "/clock"),
            (Odometry, "gazebo/uav1/odom"),
            (TwistStamped, "uav1/cmd_vel"),
        ]
    )
    twists, facing_north, east = (
        probe.watch(Twist, "gazebo/uav1/cmd_vel"),
        Odometry(),
        TwistStamped(),
    )
    facing_north.pose.pose.orientation.z = facing_north.pose.pose.orientation.w = 0.5**0.5
    east.twist.linear.x = 2.0
    ticks = iter(np.arange(0, 1000, 0.01))

    def sends(sideways, commanding, located=True):
        clock.publish(Clock(clock=Time(seconds=float(next(ticks))).to_msg()))
        if commanding:
            agent.publish(east)
        if located:
            odometry.publish(facing_north)
        return twists and twists[-1].linear.y == pytest.approx(sideways)

    wait_for(lambda: sends(-2.0, commanding=True), "a command to the right")
    wait_for(lambda: sends(0.0, commanding=False), "a stop")
    wait_for(lambda: sends(-2.0, commanding=True), "the command again")
    wait_for(lambda: sends(0.0, commanding=True, located=False), "a stop without odometry")
    assert launched.process.wait(PATIENCE) == CANNOT_GO_ON  # now the clock has stopped as well
    assert "it or its bridge has stalled" in launched.output


@needs_gazebo
# The default scenario's 24 coordinates each drift by 0.2 m, which alone is an error of 1 m.
@pytest.mark.parametrize(("name", "error"), [("default", 1.8), ("twelve", 0.5)])
def test_the_swarm_takes_off_replans_and_lands_in_gazebo(name, error, tmp_path):
    figures = fly(name, tmp_path, speed=1.5)
    assert figures.exit_status == 0
    assert figures.left_behind == 0
    assert figures.start_height < 0.3
    assert figures.end_height < 0.3
    assert figures.replan_seconds < 1
    assert figures.lambda2_after > 0.7 * figures.lambda2_before
    assert figures.settled_error < error
    assert figures.closest_pair >= 3


@needs_gazebo
@LAUNCHERS
def test_a_pause_is_waited_out_and_a_stalled_bridge_ends_the_run(launcher, tmp_path, monkeypatch):
    monkeypatch.setenv("GZ_PARTITION", tmp_path.name)
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    with flying(launcher, scenario=scenario_file(tmp_path, 2), sim="gazebo", gui=False) as flight:
        flight.until(lambda health: health.connected and health.consensus_error, "a formation")
        flight.fly(3)
        control = ["gz", "service", "-s", "/world/backbone/control", "--timeout", "9000"]
        control += ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean", "--req"]
        subprocess.run([*control, "pause: true"], check=True)
        wait_for(lambda: "the simulator is paused" in flight.launched.output, "the pause")
        with pytest.raises(subprocess.TimeoutExpired):
            flight.launched.process.wait(5)
        subprocess.run([*control, "pause: false"], check=True)
        wait_for(lambda: "the clock runs again" in flight.launched.output, "the clock")
        children = flight.launched.children()
        children["bridge"].send_signal(signal.SIGSTOP)
        assert flight.launched.process.wait(PATIENCE) == 1
    assert "it or its bridge has stalled" in flight.launched.output
    assert not psutil.wait_procs(list(children.values()), timeout=5)[1]


@needs_gazebo
def test_a_uav_that_is_silent_in_the_air_fails_the_landing(tmp_path):
    formation = {"centre": [0, 0, 6], "radius": 6}
    script = {"events": [{"at": 12, "uav": "uav2"}]}
    path = scenario_file(tmp_path, 3, formation=formation, simulation=script)
    with flying(scenario=path, sim="gazebo", gui=False, duration=16, speed=3) as flight:
        assert flight.launched.process.wait(5 * PATIENCE) == 1
    assert re.search(
        r"did not land: uav2 \(silent, last heard [4-7].\d m up\)\n", flight.launched.output
    )
