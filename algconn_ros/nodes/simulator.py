"""The built-in simulator: commands in; the clock, odometry and link gains out."""

from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import topics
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
        self._clock_topic = self.create_publisher(Clock, topics.CLOCK, topics.STREAM)
        self.create_timer(self._period / self.scenario.simulation.speed, self._step)

    def now(self) -> float:
        return self._steps * self._period

    def header(self) -> Header:
        stamp = Time(nanoseconds=round(self.now() * 1e9)).to_msg()
        return Header(stamp=stamp, frame_id=self.scenario.frame)

    def _step(self) -> None:
        self._fleet._step_or_stand(self.velocities(), self._period, self._fleet._heights())
        self._steps += 1
        self._clock_topic.publish(Clock(clock=self.header().stamp))
        if self._steps % 2:  # between the agents' ticks, so that each tick sees the latest
            self.world.publish_poses(self._fleet.velocities)
        self.report()


def main() -> int:
    """Run the node."""
    return spin(SimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
