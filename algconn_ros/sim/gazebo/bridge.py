"""The topics that cross between Gazebo and ROS."""

from algconn_ros.scenario.model import Scenario
from algconn_ros.sim.gazebo.teams import ROS_TEAM_COMMAND, ROS_TEAM_ODOMETRY, walking_teams

ROS_ODOMETRY = "gazebo/{uav}/odom"
ROS_COMMAND = "gazebo/{uav}/cmd_vel"


def bridge_config(scenario: Scenario) -> list[dict[str, str]]:
    """Return the content of ros_gz_bridge's `config_file`."""
    rows = [("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")]
    steered = [
        (
            (ROS_ODOMETRY.format(uav=name), f"/model/{name}/odometry"),
            (ROS_COMMAND.format(uav=name), f"/{name}/cmd_vel"),
        )
        for name in scenario.names
    ] + [
        (
            (ROS_TEAM_ODOMETRY.format(number), f"/model/cluster-{number}/odometry"),
            (ROS_TEAM_COMMAND.format(number), f"/model/cluster-{number}/cmd_vel"),
        )
        for _, number in walking_teams(scenario)
    ]
    for odometry, command in steered:
        rows.append((*odometry, "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"))
        rows.append((*command, "geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ"))
    keys = ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
    return [dict(zip(keys, row, strict=True)) for row in rows]
