"""The agent node. Its logic is in backbone/control/."""

from functools import partial

from algconn_ros.backbone.control.logic import AgentLogic
from algconn_ros.nodes.core.bag_guard import replayed_input
from algconn_ros.nodes.core.liveness import where_to_look
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin

LONELY_SECONDS = 10.0
"""Wall seconds after which an agent says what it has not heard. Discovery takes a few."""


class AgentNode(BackboneNode):
    """Runs an `AgentLogic`, and keeps a bag that is being played from steering."""

    logic: AgentLogic

    def __init__(self) -> None:
        super().__init__("agent")
        name = self.setting("uav", "", "the UAV to steer; empty for all")
        rows = [self.scenario.row(name)] if name else range(len(self.scenario.uavs))
        self.logic = AgentLogic(
            self, rows, partial(replayed_input, self), tracker=self.uses_tracker
        )
        if self.setting("alone", True, "whether no mission on this computer tells of silence"):
            self.create_wall_timer(LONELY_SECONDS, self._tell_of_silence)

    def _tell_of_silence(self) -> None:
        missing = self.logic.missing_input()
        advice = "Is the ground's planner running?" if self.on_air else where_to_look()
        if missing == "pose":  # rclpy counts `once` for each line of code
            advice = "Check the vehicle's topic" if self.on_air else advice
            self.get_logger().warning(f"no pose has come. {advice}", once=True)
        elif missing:
            self.get_logger().warning(f"no {missing} has come. {advice}", once=True)


def main() -> int:
    """Run the node."""
    return spin(AgentNode)


if __name__ == "__main__":
    raise SystemExit(main())
