"""Poses, the topology and the formation in; commands for one UAV, or for all, out."""

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped

from algconn_ros.backbone.pilot import Pilot
from algconn_ros.graph.spectrum import Array
from algconn_ros.nodes import convert, topics
from algconn_ros.nodes.base import BackboneNode
from algconn_ros.nodes.spin import spin


class AgentNode(BackboneNode):
    """Wires a `Pilot` to its topics. It loads no solver."""

    def __init__(self) -> None:
        super().__init__("agent")
        scenario, vehicles = self.scenario, self.scenario.vehicles
        name = self.setting("uav", "", "the UAV to steer; empty for all")
        rows = [scenario.row(name)] if name else range(len(scenario.uavs))
        self._picture = self.follow(rows)
        self._pilot = Pilot(self._picture, rows)
        kind = TwistStamped if vehicles.command == "velocity" else PoseStamped
        self._commands = [
            self.create_publisher(
                kind, vehicles.topic(scenario.uavs[row], "command"), topics.STREAM
            )
            for row in rows
        ]
        self.create_timer(1 / scenario.control.rate, self._tick)

    def close(self) -> None:
        self._send(np.zeros_like(self._pilot.velocities))  # some vehicles keep the last for ever

    def _tick(self) -> None:
        self._send(self._pilot.step(self.now()))

    def _send(self, velocities: Array) -> None:
        header = self.header()
        header.frame_id = self.scenario.vehicles.command_frame
        if self.scenario.vehicles.command == "velocity":
            for publisher, velocity in zip(self._commands, velocities, strict=True):
                publisher.publish(convert.twist(header, velocity))
            return
        for publisher, position in zip(
            self._commands, self._pilot.positions(velocities), strict=True
        ):
            if np.isfinite(position).all():
                publisher.publish(convert.pose(header, position))


def main() -> int:
    """Run the node."""
    return spin(AgentNode)


if __name__ == "__main__":
    raise SystemExit(main())
