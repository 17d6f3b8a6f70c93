"""The topics by which the marks of walking teams are moved in Gazebo."""

from algconn_ros.scenario.model import Scenario

ROS_TEAM_ODOMETRY = "gazebo/teams/number{}/odometry"
ROS_TEAM_COMMAND = "gazebo/teams/number{}/twist"


def walking_teams(scenario: Scenario) -> list[tuple[int, int]]:
    """Return the row of each cluster that walks, and the number in the name of its model."""
    return [(row, row + 1) for row, cluster in enumerate(scenario.clusters) if cluster.walk]
