"""Poses, the topology and the formation in; commands for one UAV, or for all, out."""

import numpy as np

from algconn_ros.backbone.control.controller import FormationController
from algconn_ros.backbone.state.tracks import ServiceState
from algconn_ros.graph.spectrum import Array
from algconn_ros.nodes.core.bag_guard import replayed_input
from algconn_ros.nodes.core.liveness import where_to_look
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import cdr, convert, topics

LONELY_SECONDS = 10.0
"""Wall seconds after which an agent says what it has not heard. Discovery takes a few."""


class AgentNode(BackboneNode):
    """Wires a `FormationController` to its topics. It loads no solver."""

    def __init__(self) -> None:
        super().__init__("agent")
        scenario, vehicles = self.scenario, self.scenario.vehicles
        name = self.setting("uav", "", "the UAV to steer; empty for all")
        rows = [scenario.row(name)] if name else range(len(scenario.uavs))
        self._picture = self.follow(rows)
        self._pilot = FormationController(self._picture, rows)
        kind = topics.vehicle_types(scenario)["command"]
        self._commands = [
            self.create_publisher(
                kind, vehicles.topic(scenario.uavs[row], "command"), topics.STREAM
            )
            for row in rows
        ]
        self.create_timer(1 / scenario.control.rate, self._tick)
        self._replayed = ""
        if self.setting("alone", True, "whether no mission on this computer tells of silence"):
            self.create_wall_timer(LONELY_SECONDS, self._tell_of_silence)

    def close(self) -> None:
        self._send(np.zeros_like(self._pilot.velocities))  # some vehicles keep the last for ever

    def _tick(self) -> None:
        before, self._replayed = self._replayed, replayed_input(self)
        if not self._replayed:
            self._send(self._pilot.step(self.now()))
            return
        if not before:
            self.tell("warning", f"a bag is playing on {self._replayed}: no UAV is steered")
        self._pilot.velocities = np.zeros_like(self._pilot.velocities)
        if self.scenario.vehicles.command == "velocity":  # a position would be the bag's
            self._send(self._pilot.velocities)

    def _tell_of_silence(self) -> None:
        if np.isinf(self._picture.tracks.ages(self.now())[self._pilot.rows]).all():
            self.get_logger().warning(f"no pose has come. {where_to_look()}", once=True)
        elif self._picture.reference is None:
            self.get_logger().warning(f"no formation has come. {where_to_look()}", once=True)

    def _send(self, velocities: Array) -> None:
        header = self.header()
        header.frame_id = self.scenario.vehicles.command_frame
        if self.scenario.vehicles.command == "velocity":
            duties = self._picture.tracks.duties[self._pilot.rows]
            messages = cdr.velocity_commands(header, velocities)
            for publisher, message, duty in zip(self._commands, messages, duties, strict=True):
                if duty != ServiceState.OFF:  # even a zero would cancel an autopilot's take-off
                    publisher.publish(message)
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
