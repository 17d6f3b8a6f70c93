"""The built-in simulator: commands in; the clock, odometry and link gains out."""

from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import convert, topics
from algconn_ros.nodes.simulation.base import WorldNode
from algconn_ros.sim.vehicles import SimulatedFleet


class SimulatorNode(WorldNode):
    """Steps a `SimulatedFleet` on a wall timer. On a busy machine scenario time slows down."""

    def __init__(self) -> None:
        self._steps = 0
        super().__init__("simulator")
        self._period = 0.5 / self.scenario.control.rate
        self._fleet = SimulatedFleet(self.scenario)
        self.positions = self._fleet.positions
        self._states = [Odometry() for _ in self.scenario.uavs]
        self._clock_topic = self.create_publisher(Clock, topics.CLOCK, topics.STREAM)
        self.create_timer(self._period / self.scenario.simulation.speed, self._step)

    def now(self) -> float:
        return self._steps * self._period

    def header(self) -> Header:
        stamp = Time(nanoseconds=round(self.now() * 1e9)).to_msg()
        return Header(stamp=stamp, frame_id=self.scenario.frame)

    def _step(self) -> None:
        self._fleet.step(self.velocities(), self._period)
        self._steps += 1
        header = self.header()
        self._clock_topic.publish(Clock(clock=header.stamp))
        # Poses go out between the agents' ticks, so that each tick sees the latest.
        for row, state in enumerate(self._states if self._steps % 2 else ()):
            state.header, state.pose.pose.position = header, convert.point(self.positions[row])
            linear = state.twist.twist.linear
            linear.x, linear.y, linear.z = self._fleet.velocities[row].tolist()
            self.publish_odometry(row, state)
        self.report()


def main() -> int:
    """Run the node."""
    return spin(SimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
