"""The tracker: every UAV's pose in; all of them in one message out.

Each message costs its receiver about the same, whatever its size. So in a large swarm the planner,
placement and the monitor take the poses from here. Agents never do: they must not need the ground.
"""

from functools import partial

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Pose, PoseBatch
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.backbone.state.tracks import Tracks

PERIOD = 0.1
"""Seconds between messages: the rate at which the monitor and the planner look."""


class TrackerLogic(NodeLogic):
    """Checks each pose, and passes on the latest of each UAV with its age."""

    def __init__(self, port: Port) -> None:
        super().__init__(port)
        self._check = Tracks(self.scenario).check
        self._news: dict[int, tuple[Pose, float]] = {}
        self._poses = port.publisher(topics.POSES)
        for row in range(len(self.scenario.uavs)):
            port.subscribe(topics.pose(self.scenario, row), partial(self._on_pose, row))
        port.repeat(min(PERIOD, self.scenario.control.pose_timeout / 4), self._publish)

    def _on_pose(self, row: int, pose: Pose) -> None:
        self._check(pose.position, pose.frame)
        self._news[row] = pose, self.port.now() - pose.age

    def _publish(self) -> None:
        if not self._news:
            return
        poses, times = zip(*self._news.values(), strict=True)
        self._poses(
            PoseBatch(
                rows=np.array(list(self._news)),
                positions=np.array([pose.position for pose in poses]),
                errors=np.array([pose.error for pose in poses]),
                ages=self.port.now() - np.array(times),
            )
        )
        self._news.clear()
