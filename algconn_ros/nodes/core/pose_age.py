"""The age of a pose by its stamp, where its sender's clock is ours."""

from collections.abc import Callable

from rclpy.clock import Clock

from algconn_ros.backbone.messages import Pose
from algconn_ros.nodes.interfaces import cdr

OLDEST = 30.0
"""No link is this late (s), so an older stamp is on another clock after all."""
RESET_SECONDS = 1.0
"""A simulator whose stamps go back by this much has begun again."""


def dated(
    read: Callable[[bytes], Pose], clock: Clock, *, simulated: bool
) -> Callable[[bytes], Pose]:
    """Return a reader for one topic that also fills in each pose's `age` and `reset`."""
    last = 0.0

    def read_dated(data: bytes) -> Pose:
        nonlocal last
        pose, stamp = read(data), cdr.read_stamp(data)
        reset, last = simulated and stamp < last - RESET_SECONDS, stamp
        age = clock.now().nanoseconds / 1e9 - stamp
        known = stamp > 0 and 0 < age < OLDEST and not reset
        return Pose(pose.position, pose.frame, pose.error, None, age if known else 0.0, reset)

    return read_dated
