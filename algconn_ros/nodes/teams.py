"""The ground teams' poses."""

from collections.abc import Sequence
from functools import partial

from nav_msgs.msg import Odometry

from algconn_ros.backbone.teams import Teams
from algconn_ros.nodes.base import BackboneNode


def listen_to_teams(node: BackboneNode, teams: Teams) -> None:
    """Feed the poses of every cluster that has a pose topic to `teams`."""

    def hear(row: int, position: Sequence[float], frame: str, error: float) -> None:
        teams.hear(row, position, node.now())

    for row, cluster in enumerate(node.scenario.clusters):
        if cluster.pose_topic:
            node.listen_to_pose(Odometry, cluster.pose_topic, partial(hear, row))
