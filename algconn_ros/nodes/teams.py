"""The ground teams' poses."""

from collections.abc import Sequence
from functools import partial

from nav_msgs.msg import Odometry

from algconn_ros.backbone.monitoring.team_connectivity import TeamTracks
from algconn_ros.nodes.core.node import BackboneNode


def listen_to_teams(node: BackboneNode, teams: TeamTracks) -> None:
    """Feed the poses of every cluster that has a pose topic to `teams`."""

    def hear(row: int, position: Sequence[float], frame: str, error: float) -> None:
        teams.hear(row, position, node.now())

    for row, cluster in enumerate(node.scenario.clusters):
        if cluster.pose_topic:
            node.listen_to_pose(Odometry, cluster.pose_topic, partial(hear, row))
