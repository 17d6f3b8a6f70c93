"""Every UAV's pose in; all of them in one message out.

Each message costs its receiver about the same, whatever its size. So in a large swarm the planner,
placement and the monitor take the poses from here. Agents never do: they must not need the ground.
"""

from array import array
from functools import partial

from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.msg import Poses
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.cdr import Position

PERIOD = 0.1
"""Seconds between messages: the rate at which the monitor and the planner look."""


class TrackerNode(BackboneNode):
    """Checks each pose, and passes on the latest of each UAV with its age."""

    def __init__(self) -> None:
        super().__init__("tracker")
        self._check, self._names = Tracks(self.scenario).check, self.scenario.names
        self._news: dict[int, tuple[Position, float, float]] = {}
        self._poses = self.create_publisher(Poses, topics.POSES, topics.STREAM)
        kind = topics.vehicle_types(self.scenario)["pose"]
        for row, uav in enumerate(self.scenario.uavs):
            topic = self.scenario.vehicles.topic(uav, "pose")
            self.listen_to_pose(kind, topic, partial(self._hear, row))
        self.create_timer(min(PERIOD, self.scenario.control.pose_timeout / 4), self._publish)

    def _hear(self, row: int, position: Position, frame: str, error: float) -> None:
        self._check(position, frame)
        self._news[row] = position, error, self.now()

    def _publish(self) -> None:
        if not self._news:
            return
        positions, errors, times = zip(*self._news.values(), strict=True)
        now = self.now()
        message = Poses(
            header=self.header(),
            uavs=[self._names[row] for row in self._news],
            positions=array("d", [value for position in positions for value in position]),
            errors=array("d", errors),
            ages=array("d", [now - time for time in times]),
        )
        self._poses.publish(message)
        self._news.clear()


def main() -> int:
    """Run the node."""
    return spin(TrackerNode)


if __name__ == "__main__":
    raise SystemExit(main())
