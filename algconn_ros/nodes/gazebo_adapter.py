"""Makes Gazebo's quadrotors look like any other vehicles, and gives them radios."""

import time
from functools import partial

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from algconn_ros.backbone.monitoring.watchdog import ClockState, Heartbeats
from algconn_ros.graph.spectrum import Array
from algconn_ros.nodes.core.liveness import watch_clock
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.simulation.base import WorldNode
from algconn_ros.nodes.simulation.gazebo_teams import show_teams
from algconn_ros.scenario.terrain import ground_of
from algconn_ros.sim.gazebo.bridge import ROS_COMMAND, ROS_ODOMETRY
from algconn_ros.sim.gazebo.frames import body_command
from algconn_ros.sim.gazebo.landing import pressed_down
from algconn_ros.sim.vehicles import parking

START_SECONDS = 90.0
"""Gazebo can reject a world and still run or exit cleanly, so odometry is the sign of life."""
STALL_SECONDS = 4.0
"""Wall seconds without Gazebo's clock after which the run ends, if a vehicle has taken off. No stop
can get through a stalled bridge, so only the end of Gazebo stops the vehicles."""
BLIND_SECONDS = 1.0
"""A vehicle whose odometry is this old while the clock runs is stopped: 10 or more were missed."""


class GazeboAdapterNode(WorldNode):
    """Answers each odometry message with a command, since Gazebo has no timeout of its own."""

    def __init__(self) -> None:
        super().__init__("gazebo_adapter")
        names = self.scenario.names
        self.positions = parking(self.scenario)
        self._ground = ground_of(self.scenario, true=True)
        self._unheard = set(names)
        self._armed = np.zeros(len(names), dtype=bool)
        self._stamps = np.zeros(len(names))
        self._deadline = time.monotonic() + START_SECONDS
        self._twists = []
        for row, name in enumerate(names):
            self.listen(Odometry, ROS_ODOMETRY.format(uav=name), partial(self._hear_odometry, row))
            self._twists.append(
                self.create_publisher(Twist, ROS_COMMAND.format(uav=name), topics.STREAM)
            )
        show_teams(self)
        self.repeat(1 / self.scenario.control.rate, self.report)
        self._odometry_heard = Heartbeats(BLIND_SECONDS)
        self._watch = watch_clock(self, self._check_gazebo)

    def close(self) -> None:
        for row in np.flatnonzero(self._armed).tolist():
            self._send(row, np.zeros(3), 0.0)

    def _hear_odometry(self, row: int, odometry: Odometry) -> None:
        name = self.scenario.uavs[row].name
        self._unheard.discard(name)
        self._notice_reset(row, odometry.header.stamp.sec + odometry.header.stamp.nanosec / 1e9)
        self._odometry_heard.hear(name, self._watch.running_time)
        position, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
        self.positions[row] = position.x, position.y, position.z
        self.publish_odometry(row, odometry)
        velocity = self.velocities()[row]
        self._armed[row] |= velocity.any()  # the motors start at the first command
        if self._ground and velocity[2] < 0:
            height = position.z - float(self._ground.height(self.positions[row]))
            velocity = pressed_down(velocity, height, odometry.twist.twist.linear.z)
        if self._armed[row]:
            self._send(row, *body_command(velocity, (turn.w, turn.x, turn.y, turn.z)))

    def _notice_reset(self, row: int, stamp: float) -> None:
        """Say so when Gazebo's time goes back, which only a reset of the world does."""
        if stamp < self._stamps[row]:
            self._stamps[:], self._armed[:] = 0.0, False
            self.tell(
                "warning", "Gazebo was reset: the UAVs are back on the ground, and start again"
            )
        self._stamps[row] = stamp

    def _send(self, row: int, velocity: Array, yaw_rate: float) -> None:
        twist = Twist()
        twist.linear.x, twist.linear.y, twist.linear.z = velocity.tolist()
        twist.angular.z = yaw_rate
        self._twists[row].publish(twist)

    def _check_gazebo(self, state: ClockState) -> None:
        if self._unheard and time.monotonic() > self._deadline and state is not ClockState.PAUSED:
            self.fail(
                f"no odometry from Gazebo for {min(self._unheard)} in {START_SECONDS:g} s; "
                "see what Gazebo and the bridge printed"
            )
        if self._armed.any() and self._watch.silent_for >= STALL_SECONDS:
            self.fail(
                f"nothing from Gazebo for {STALL_SECONDS:g} s: it or its bridge has stalled, and "
                "the vehicles would fly on their last command. Ending the run"
            )
        blind, back = self._odometry_heard.changes(self._watch.running_time)
        for row in map(self.scenario.row, blind):
            if self._armed[row]:
                self._send(row, np.zeros(3), 0.0)
        if blind:
            self.tell("warning", f"no odometry from Gazebo for {', '.join(blind)}: told to stop")
        if back:
            self.tell("info", f"Gazebo sends odometry for {', '.join(back)} again")


def main() -> int:
    """Run the node."""
    return spin(GazeboAdapterNode)


if __name__ == "__main__":
    raise SystemExit(main())
