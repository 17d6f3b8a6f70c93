"""Draws the network in Gazebo's window. In a process of its own, it cannot delay the flight."""

import time

from algconn_ros.backbone import topics
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.sim.gazebo._painter import CAMERA_TOPIC, PERIOD, Painter
from algconn_ros.sim.gazebo._pipe import Pipe


class ViewNode(BackboneNode):
    """Runs a `Painter`, on the wall clock, since the camera also moves while Gazebo is paused."""

    def __init__(self) -> None:
        super().__init__("gazebo_view")
        self._painter = Painter(self.scenario, self._send, time.monotonic())
        self._pipe = Pipe(self.setting("pipe", "", "the path of gz_pipe"), self._painter.hear)
        self._pipe.send("pose", CAMERA_TOPIC)
        self.subscribe(topics.STATUS, self._painter.scene.hear_status)
        self.subscribe(topics.TOPOLOGY, self._painter.scene.hear_plan)
        self.subscribe(topics.TRUTH, self._painter.scene.hear_truth)
        self.repeat(PERIOD, self._step, wall=True)

    def close(self) -> None:
        self._pipe.close()

    def _send(self, *words: object) -> None:
        self._pipe.send(*words)

    def _step(self) -> None:
        if not self._pipe.alive:
            self.fail("gz_pipe, the link to Gazebo's window, has died")
        elif warning := self._painter.step(time.monotonic()):
            self.get_logger().warning(warning)


def main() -> int:
    """Run the node."""
    return spin(ViewNode, observer=True)


if __name__ == "__main__":
    raise SystemExit(main())
