"""A real node in this process, over real DDS, so that the test decides when it runs."""

import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import rclpy
from algconn_ros.msg import LinkGains
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from algconn_ros.backbone import topics
from algconn_ros.nodes.core import guarded_node
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.rate_limit import BURST
from algconn_ros.nodes.core.spin import Executor
from benchmarks.flight.rig import new_domain
from benchmarks.flight.waiting import wait_for


@contextmanager
def running(*parameters):
    rclpy.init(args=["--ros-args", *parameters], domain_id=new_domain())
    node, executor = BackboneNode("under_test"), Executor()
    executor.add_node(node)
    try:
        yield node, lambda: executor.spin_once(timeout_sec=0.01)
    finally:
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()


def test_a_flood_is_cut_to_the_rate_limit_and_counted(monkeypatch):
    # The limiter's clock stands still, so the machine's speed does not matter.
    monkeypatch.setattr(guarded_node, "time", SimpleNamespace(monotonic=lambda: 0.0))
    with running() as (node, spin):
        topic, heard = topics.gains(node.scenario, 0), []
        node.subscribe(topic, heard.append)
        radio = node.create_publisher(LinkGains, topic.name, 5)

        def flood():
            for _ in range(50):
                radio.publish(LinkGains(peers=["uav2"], gains=[-60.0]))
                spin()
            return node._drops[topic.name] >= 50

        wait_for(flood, "reports to be dropped")
    assert len(heard) == BURST
    assert "more than 250 messages a second" in node._last_drop[1]


def test_a_timer_keeps_its_rate_when_clock_messages_pile_up():
    with running("-p", "use_sim_time:=true") as (node, spin):
        clock, fired = node.create_publisher(Clock, "/clock", 100), []
        node.repeat(1.0, lambda: fired.append(node.get_clock().now().nanoseconds / 1e9))

        def reach(seconds):
            for step in range(20):  # a backlog: the node runs only after the last of them
                clock.publish(Clock(clock=Time(seconds=seconds + step / 1000).to_msg()))
                time.sleep(0.001)
            for _ in range(30):
                spin()
            return node.get_clock().now().nanoseconds >= seconds * 1e9

        for step in range(1, 9):
            wait_for(lambda step=step: reach(1.1 * step), "the clock")
    assert [int(seconds / 1.1 + 1e-6) for seconds in fired][-7:] == list(range(2, 9))


def test_a_fault_in_a_timer_on_simulated_time_is_not_swallowed():
    with running("-p", "use_sim_time:=true") as (node, spin):
        clock = node.create_publisher(Clock, "/clock", 10)
        node.repeat(0.5, lambda: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            wait_for(
                lambda: (clock.publish(Clock(clock=Time(seconds=9).to_msg())), spin())[1], "it", 20
            )


LEAVES = """
import pathlib, rclpy, sys, time
from algconn_ros.nodes.core import spin
from algconn_ros.nodes.core.node import BackboneNode
from std_msgs.msg import Empty

def done():
    node = BackboneNode("under_test")
    node.create_subscription(Empty, "anything", print, 1)
    node.create_timer(0.1, lambda: setattr(node, "finished", True))
    node.close = lambda: setattr(node, "exit_status", int(sys.argv[1]))  # as the mission does
    tell("before")
    return node

def tell(when):
    threads = [each.read_text() for each in pathlib.Path("/proc/self/task").glob("*/comm")]
    print(when, any(name.startswith("dds.udp") for name in threads))

shutdown = rclpy.try_shutdown
rclpy.try_shutdown = lambda: (shutdown(), tell("watched"))
assert spin.spin(done) == int(sys.argv[1])
time.sleep(spin._LEAVING_SECONDS + 0.5)
print("a node that has left is not watched")

rclpy.try_shutdown = lambda: sum(range(10**15))  # as Fast DDS does, this keeps the GIL
spin.spin(done)
print("it did not hang")
"""


@pytest.mark.parametrize("status", [0, 3])
def test_a_node_that_hangs_while_it_leaves_dds_ends_with_its_own_status(monkeypatch, status):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(new_domain()))
    command = [sys.executable, "-c", LEAVES, str(status)]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=90, check=False)
    said = ["before True", "watched False", "a node that has left is not watched", "before True"]
    assert (ran.returncode, ran.stdout.splitlines()) == (status, said), ran
