"""Our stand-in for ros_gz_bridge. It carries the same topics, from the same table."""

import math
from collections.abc import Callable
from functools import partial

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.publisher import Publisher
from rosgraph_msgs.msg import Clock

from algconn_ros.backbone.monitoring.watchdog import PERIOD
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import topics
from algconn_ros.sim.gazebo._pipe import Pipe
from algconn_ros.sim.gazebo.bridge import bridge_config

TICKS = 2
"""Clock messages in each period of the control loop, as from the built-in simulator. Every node
pays for every one."""


class BridgeNode(BackboneNode):
    """Sends nothing of its own, so that the nodes notice a stalled Gazebo through it."""

    def __init__(self) -> None:
        super().__init__("bridge")
        self._readers: dict[str, Callable[[list[str]], None]] = {}
        self._pipe = Pipe(self.setting("pipe", "", "the path of gz_pipe"), self._hear)
        for row in bridge_config(self.scenario):
            ours, theirs, kind = row["ros_topic_name"], row["gz_topic_name"], row["gz_type_name"]
            if kind == "gz.msgs.Clock":
                publisher = self.create_publisher(Clock, ours, topics.STREAM)
                self._readers[theirs] = partial(_publish_clock, publisher, Clock())
                self._pipe.send("clock", theirs, 1 / (TICKS * self.scenario.control.rate))
            elif kind == "gz.msgs.Odometry":
                publisher = self.create_publisher(Odometry, ours, topics.STREAM)
                self._readers[theirs] = partial(_publish_odometry, publisher, Odometry())
                self._pipe.send("odometry", theirs)
            else:
                self._pipe.send("twist", theirs)
                self.create_subscription(Twist, ours, partial(self._send, theirs), topics.STREAM)
        self.repeat(PERIOD, self._check_pipe, wall=True)

    def close(self) -> None:
        self._pipe.close()

    def _hear(self, topic: str, words: list[str]) -> None:
        if topic in self._readers:
            self._readers[topic](words)
        else:  # Gazebo's library has something to say
            self.get_logger().info(" ".join([topic, *words]))

    def _send(self, topic: str, twist: Twist) -> None:
        linear, angular = twist.linear, twist.angular
        numbers = [linear.x, linear.y, linear.z, angular.x, angular.y, angular.z]
        # One NaN would drop the vehicle for good.
        self._pipe.send("twist", topic, *(numbers if math.isfinite(sum(numbers)) else [0] * 6))

    def _check_pipe(self) -> None:
        if not self._pipe.alive:
            self.fail("gz_pipe, the bridge's link to Gazebo, has died. Ending the run")


def _publish_clock(publisher: Publisher, message: Clock, words: list[str]) -> None:
    message.clock.sec, message.clock.nanosec = map(int, words)
    publisher.publish(message)


def _publish_odometry(publisher: Publisher, message: Odometry, words: list[str]) -> None:
    header, pose, twist = message.header, message.pose.pose, message.twist.twist
    at, turn, linear, angular = pose.position, pose.orientation, twist.linear, twist.angular
    header.stamp.sec, header.stamp.nanosec = map(int, words[:2])
    at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w = map(float, words[2:9])
    linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = map(float, words[9:15])
    header.frame_id, message.child_frame_id = words[15:17]
    publisher.publish(message)


def main() -> int:
    """Run the node."""
    return spin(BridgeNode)


if __name__ == "__main__":
    raise SystemExit(main())
