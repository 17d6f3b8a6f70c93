"""Moves the marks of walking teams in Gazebo. They are for the eye: the walk is worked out here."""

from functools import partial

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.publisher import Publisher

from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.simulation.base import WorldNode
from algconn_ros.scenario.terrain import ground_of
from algconn_ros.sim.gazebo.teams import ROS_TEAM_COMMAND, ROS_TEAM_ODOMETRY, walking_teams

CATCH_UP = 1.0
"""A mark that is off its team closes the distance at this rate (1/s)."""


def show_teams(node: WorldNode) -> None:
    """Answer each mark's odometry with the velocity that keeps it on its team."""
    ground = ground_of(node.scenario, true=True)

    def steer(row: int, publisher: Publisher, odometry: Odometry) -> None:
        mark, twist = odometry.pose.pose.position, Twist()
        behind = node.walkers.positions[row] - (mark.x, mark.y)
        twist.linear.x, twist.linear.y = (node.walkers.velocities[row] + CATCH_UP * behind).tolist()
        if ground:
            twist.linear.z = CATCH_UP * float(ground.height([mark.x, mark.y]) - mark.z)
        publisher.publish(twist)

    for row, number in walking_teams(node.scenario):
        publisher = node.create_publisher(Twist, ROS_TEAM_COMMAND.format(number), topics.STREAM)
        node.listen(Odometry, ROS_TEAM_ODOMETRY.format(number), partial(steer, row, publisher))
