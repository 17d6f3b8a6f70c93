"""Help for tests with real processes."""

import importlib.util

import numpy as np
import pytest
from algconn_ros.msg import LinkGains
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.convert import point
from benchmarks.flight.live_campaign import xyz
from benchmarks.flight.rig import LAUNCH, UP
from benchmarks.flight.waiting import PATIENCE, wait_for

needs_launch = pytest.mark.skipif(
    not importlib.util.find_spec("ros2launch"), reason="`ros2 launch` is not installed"
)
LAUNCHERS = pytest.mark.parametrize(
    "launcher", [UP, pytest.param(LAUNCH, marks=needs_launch)], ids=["algconn up", "ros2 launch"]
)


class OwnVehicles:
    """Small best-effort publishers with zero stamps and no frame, which fly as they are told."""

    def __init__(
        self, flight, pose="{}/odom", command="{}/cmd_vel", kinds=(Odometry, TwistStamped)
    ):
        node, self.names = flight.probe.node, flight.scenario.names
        self.origins = np.array([uav.origin for uav in flight.scenario.uavs])
        self.positions = np.array([[8.0 * row, 0, 10] for row in range(len(self.names))])
        self.gains = flight.scenario.gain_table()
        self.silent = set()
        self.commands = [flight.probe.watch(kinds[1], command.format(name)) for name in self.names]
        self.pose_kind = kinds[0]
        self.poses, self.radios = (
            [
                node.create_publisher(kind, topic.format(n), qos_profile_sensor_data)
                for n in self.names
            ]
            for kind, topic in ((kinds[0], pose), (LinkGains, "{}/link_gains"))
        )
        self.timer = node.create_timer(0.05, self.step)

    def velocity(self, row):
        """Return the latest command as a velocity."""
        if not self.commands[row]:
            return np.zeros(3)
        command = self.commands[row][-1]
        if isinstance(command, PoseStamped):
            return xyz(command.pose.position) + self.origins[row] - self.positions[row]
        return xyz(command.twist.linear)

    def step(self):
        for row, name in enumerate(self.names):
            if name in self.silent:
                continue
            self.positions[row] += 0.05 * self.velocity(row)
            message = self.pose_kind()
            pose = message.pose.pose if self.pose_kind is Odometry else message.pose
            pose.position = point(self.positions[row] - self.origins[row])
            self.poses[row].publish(message)
            report = LinkGains(uav=name, peers=self.names, gains=self.gains[row].tolist())
            self.radios[row].publish(report)


def diagnosed(flight, name, words, seconds=PATIENCE):
    """Wait for a status of this name whose message holds the words, and return it."""
    if topics.DIAGNOSTICS not in flight.probe.heard:
        flight.probe.watch(DiagnosticArray, topics.DIAGNOSTICS, topics.STREAM)
    heard = flight.probe.heard[topics.DIAGNOSTICS]

    def latest():
        statuses = [
            status for array in list(heard) for status in array.status if status.name == name
        ]
        return statuses and words in statuses[-1].message and statuses[-1]

    return wait_for(latest, f"{name}: {words}", seconds)
