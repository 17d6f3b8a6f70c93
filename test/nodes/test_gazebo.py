"""The Gazebo adapter's wiring, without Gazebo."""

import sys

import numpy as np
import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from scenarios import scenario_file

from algconn_ros.entry import CANNOT_GO_ON
from algconn_ros.files.scenario import load_scenario
from algconn_ros.nodes.interfaces import topics
from algconn_ros.sim.gazebo.bridge import bridge_config
from benchmarks.flight.rig import Launched, Probe, new_domain
from benchmarks.flight.waiting import PATIENCE, wait_for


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
