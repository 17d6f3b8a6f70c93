"""The shell that both simulators' nodes share. Its logic is sim/world.py."""

import numpy as np
from nav_msgs.msg import Odometry

from algconn_ros.backbone.state.steady_time import LONGEST_STEP_OF_SCENARIO
from algconn_ros.graph.spectrum import Array
from algconn_ros.msg import Swarm
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.interfaces import convert, topics
from algconn_ros.sim.vehicles import parking
from algconn_ros.sim.world import World


class WorldNode(BackboneNode):
    """The base of a simulator's node, which keeps `positions` up to date and calls `report`."""

    def __init__(self, name: str) -> None:
        super().__init__(name, LONGEST_STEP_OF_SCENARIO)
        self.logic = self.world = World(self, parking(self.scenario))
        self.radios, self.walkers = self.world.radios, self.world.walkers
        self._truth = self.create_publisher(Swarm, topics.TRUTH, topics.STREAM)

    @property
    def positions(self) -> Array:
        """Where the vehicles really are."""
        return self.world.positions

    @positions.setter
    def positions(self, positions: Array) -> None:
        self.world.positions = positions

    def velocities(self) -> Array:
        """Return the commands in force."""
        return self.world.velocities()

    def publish_odometry(self, row: int, odometry: Odometry) -> None:
        """Pass on another simulator's odometry with our errors, unless the vehicle is silenced."""
        errors = self.world.pose_errors
        if self.radios.speaking[row]:
            if not errors.exact:
                truth = self.positions[row : row + 1]
                measured = errors.measured(np.array([row]), truth, self.now())
                odometry.pose.pose.position = convert.point(measured[0])
                odometry.pose.covariance[[0, 7]] = errors.variance
            odometry.header.frame_id = self.scenario.frame
            odometry.child_frame_id = f"{self.scenario.uavs[row].name}/base_link"
            self.world.pose_publishers[row](odometry)

    def report(self) -> None:
        """Carry out the script, move the teams, and send the reports that are due."""
        self.world.report()
        if self._truth.get_subscription_count():
            self._truth.publish(convert.swarm_message(self.header(), self.world.truth()))
