"""The launch file under launch_testing."""

import unittest

import pytest

pytest.importorskip("launch_testing", reason="`launch` and `launch_testing` are not installed")

import launch_testing.actions
import launch_testing.asserts
from algconn_ros.msg import Topology
from ament_index_python import get_package_share_path
from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable

from algconn_ros.nodes.interfaces import topics
from benchmarks.flight.rig import Probe, new_domain
from benchmarks.flight.waiting import wait_for
from launch import LaunchDescription

DOMAIN = new_domain()


@pytest.mark.launch_test
def generate_test_description():
    path = get_package_share_path("algconn_ros") / "launch" / "backbone.launch.py"
    arguments = {"sim": "builtin", "uavs": "5", "links": "5", "duration": "0", "record": "none"}
    return LaunchDescription(
        [
            SetEnvironmentVariable("ROS_DOMAIN_ID", str(DOMAIN)),
            IncludeLaunchDescription(str(path), launch_arguments=arguments.items()),
            launch_testing.actions.ReadyToTest(),
        ]
    )


class TestRunning(unittest.TestCase):
    def test_the_arguments_shape_the_plan(self):
        probe = Probe(DOMAIN)
        self.addCleanup(probe.close)
        plans = probe.watch(Topology, topics.TOPOLOGY, topics.LATCHED)
        wait_for(lambda: plans and plans[-1].status == "optimal", "a proven plan")
        assert (len(plans[-1].uavs), len(plans[-1].links)) == (5, 5)


@launch_testing.post_shutdown_test()
class TestStopped(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
