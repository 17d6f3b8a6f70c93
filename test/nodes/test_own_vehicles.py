"""`sim:=none`: the nodes against small publishers, on the wall clock."""

import math
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
import rclpy
from algconn_ros.msg import LinkGains, Topology
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from ros_tools import OwnVehicles, diagnosed
from scenarios import scenario_file
from std_srvs.srv import Trigger

from algconn_ros import solve
from algconn_ros.nodes.interfaces import topics
from benchmarks.flight.rig import flying
from benchmarks.flight.waiting import wait_for


@pytest.fixture(scope="module")
def swarm(tmp_path_factory):
    uavs = ["uav1", "uav2", "uav3", "uav4", {"name": "typo", "pose_topic": "typo/odmo"}]
    path = scenario_file(tmp_path_factory.mktemp("own"), uavs, network={"links": 4})
    with flying(scenario=path, sim="none") as flight:
        vehicles = OwnVehicles(flight)
        wait_for(lambda: flight.topologies and flight.plan.optimal, "a proven plan")
        yield flight, vehicles
    assert flight.launched.process.returncode == 0


def test_a_misspelt_topic_is_named_and_the_others_fly(swarm):
    flight, vehicles = swarm
    diagnosed(flight, "monitor: uavs", "typo is silent: no pose comes on /typo/odmo")
    assert flight.topologies[-1].uavs == ["uav1", "uav2", "uav3", "uav4"]
    assert flight.plan.lambda2 == pytest.approx(solve(vehicles.gains[:4, :4], links=4).lambda2)
    wait_for(lambda: vehicles.velocity(0).any(), "a command")
    assert not vehicles.velocity(4).any()


def test_bad_messages_are_dropped_and_counted(swarm):
    flight, vehicles = swarm
    revision, pose = flight.plan.revision, Odometry()
    pose.pose.pose.position.x = math.nan
    bad = [
        (vehicles.poses[0], pose, "NaN"),
        (vehicles.radios[0], LinkGains(peers=["uav2"], gains=[math.nan]), "a gain is NaN"),
        (vehicles.radios[0], LinkGains(peers=["ghost"], gains=[1.0]), "unknown peer"),
        (vehicles.radios[0], LinkGains(peers=["uav2"], gains=[]), "differ in length"),
        (vehicles.radios[0], LinkGains(uav="x" * 40_000), "larger than"),
    ]

    def sent(publisher, message, words):
        """Return None if it was lost: good messages overwrite it while the monitor is busy."""
        publisher.publish(message)
        with suppress(TimeoutError):
            return diagnosed(flight, "monitor: inputs", words, 20)

    for count, each in enumerate(bad, 1):
        status = wait_for(partial(sent, *each), each[2])
        assert (status.level, status.values[0].value) == (b"\x01", str(count))
    assert flight.plan.revision == revision
    assert np.isfinite(vehicles.positions).all()


def test_the_flight_goes_on_after_a_flood(swarm):
    # Whether the rate limit drops any depends on the machine's speed: see the test of `Gate`.
    flight, vehicles = swarm
    report = LinkGains(peers=["uav2"], gains=[vehicles.gains[0, 1]])
    for _ in range(1000):
        vehicles.radios[0].publish(report)
        time.sleep(0.0005)
    flight.probe.call(Trigger, topics.REPLAN)
    wait_for(lambda: "a request" in flight.plan.reason and flight.plan.optimal, "a new plan")
    flight.until(lambda h: h.connected and h.revision == flight.plan.revision, "the monitor")


def test_limits_change_in_flight_and_a_bad_value_is_refused(swarm):
    flight, _ = swarm
    for limits, words in [
        ({"links": 2}, "at least 4 links"),
        ({"max_power": -1.0}, "greater than 0"),
        ({"max_diameter": 2.5}, "integer"),
        ({"method": "magic"}, "unknown method"),
    ]:
        result = flight.set_limits(limits)
        assert not result.successful
        assert words in result.reason
    assert flight.set_limits({"max_diameter": 1}).successful
    diagnosed(flight, "monitor: links", "cannot keep max_diameter")
    assert flight.set_limits({"links": 6}).successful
    wait_for(lambda: len(flight.plan.edges) == 6 and not flight.plan.relaxed, "six links")
    assert flight.probe.call(Trigger, topics.REPLAN).success
    wait_for(lambda: flight.plan.reason == "a request", "a plan on request")


def test_hold_stops_every_vehicle_and_resume_starts_gently(swarm):
    flight, vehicles = swarm
    flight.hold(True)
    wait_for(lambda: not any(vehicles.velocity(row).any() for row in range(4)), "a stop")
    vehicles.commands[0].clear()
    flight.hold(False)
    wait_for(lambda: vehicles.velocity(0).any(), "movement")
    first = next(c.twist.linear for c in list(vehicles.commands[0]) if c.twist.linear.x)
    assert math.hypot(first.x, first.y, first.z) <= 0.5


def test_nobody_is_steered_while_a_bag_is_played_on_the_swarms_topics(swarm):
    flight, vehicles = swarm
    wait_for(lambda: vehicles.velocity(0).any(), "movement")
    player = rclpy.create_node("rosbag2_player", context=flight.probe.node.context)
    player.create_publisher(Odometry, "uav3/odom", topics.STREAM)
    wait_for(lambda: "a bag is playing on /uav3/odom" in flight.launched.output, "a warning")
    wait_for(lambda: not any(vehicles.velocity(row).any() for row in range(4)), "a stop")
    plans = player.create_publisher(Topology, topics.TOPOLOGY, topics.LATCHED)

    def refused():
        plans.publish(flight.topologies[-1])
        return diagnosed(flight, "placement: inputs", "").message.endswith("played on this topic")

    wait_for(refused, "placement to refuse the old plan")
    player.destroy_node()
    wait_for(lambda: vehicles.velocity(0).any(), "movement again")


def test_a_stale_pose_gets_a_zero_velocity(swarm):
    flight, vehicles = swarm
    wait_for(lambda: vehicles.velocity(1).any(), "movement")
    vehicles.silent.add("uav2")
    wait_for(lambda: 1 not in flight.plan.members, "the loss")
    assert not vehicles.velocity(1).any()
    vehicles.silent.clear()
    wait_for(lambda: 1 in flight.plan.members, "the return")


@pytest.mark.parametrize(
    ("scenario", "pose", "command"),
    [
        ("mavros", "{}/mavros/local_position/pose", "{}/mavros/setpoint_velocity/cmd_vel"),
        ("ardupilot", "/ap/v{[3]}/pose/filtered", "/ap/v{[3]}/cmd_vel"),
    ],
)
def test_a_profile_flies_in_the_common_frame_and_stops_at_shutdown(scenario, pose, command):
    with flying(scenario=scenario, sim="none") as flight:
        vehicles = OwnVehicles(flight, pose, command, (PoseStamped, TwistStamped))
        first = flight.until(lambda h: h.connected and h.consensus_error > 0, "the formation")
        flight.until(lambda h: h.consensus_error < 0.8 * first.consensus_error, "progress")
        assert flight.healths[0].closest_pair > 5
        assert vehicles.commands[0][-1].header.frame_id == "map"
        assert vehicles.velocity(0).any()
        flight.launched.stop()
        wait_for(lambda: not any(vehicles.velocity(row).any() for row in range(4)), "a stop", 10)


def test_position_commands_are_in_each_vehicles_own_frame(tmp_path):
    uavs = [{"name": "a", "origin": [100, 0, 0]}, {"name": "b", "origin": [0, -50, 1]}]
    settings = {"profile": "mavros", "command": "position", "command_frame": "local"}
    path = scenario_file(
        tmp_path, uavs, vehicles=settings, formation={"centre": [4, 0, 10], "radius": 10}
    )
    with flying(scenario=path, sim="none") as flight:
        pose, command = "{}/mavros/local_position/pose", "{}/mavros/setpoint_position/local"
        wait_for(lambda: "no UAV is heard" in flight.launched.output, "a warning")
        assert "on /a/mavros/local_position/pose. Discovery is limited" in flight.launched.output
        vehicles = OwnVehicles(flight, pose, command, (PoseStamped, PoseStamped))
        flight.until(lambda h: h.connected and 0 < h.consensus_error < 1, "the formation")
        np.testing.assert_allclose(vehicles.positions.mean(axis=0), [4, 0, 10], atol=1)
        assert vehicles.commands[0][-1].header.frame_id == "local"
        # With a stale pose the commands end, so that the vehicle's own timeout takes over.
        vehicles.silent.add("a")
        wait_for(lambda: flight.plan.members == (1,), "the loss")
        sent = [len(commands) for commands in vehicles.commands]
        wait_for(lambda: len(vehicles.commands[1]) > sent[1] + 5, "more commands for the other")
        assert len(vehicles.commands[0]) == sent[0]


def test_an_agent_loads_no_solver():
    code = "import sys, algconn_ros.nodes.agent; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "rclpy" in loaded
    assert not {"numba", "ortools", "algconn_ros.synthesis.api"} & set(loaded)
