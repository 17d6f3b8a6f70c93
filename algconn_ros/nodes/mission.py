"""The mission node. Its logic is in backbone/commanding/."""

import time

from algconn_ros.autopilot.mission import MavlinkMission
from algconn_ros.backbone import topics
from algconn_ros.backbone.commanding.logic import PERIOD, MissionLogic
from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.backbone.state.steady_time import LONGEST_STEP_OF_SCENARIO
from algconn_ros.nodes.core._dating import DatingNode
from algconn_ros.nodes.core.liveness import SilenceWatch
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.core.tf import publish_common_frame
from algconn_ros.run.bootstrap.exit_policy import MISSION_FAILED


class MissionNode(DatingNode):
    """Runs a `MissionLogic`, prints its lines, and watches the clock and the other nodes."""

    logic: MissionLogic

    def __init__(self) -> None:
        super().__init__("mission", LONGEST_STEP_OF_SCENARIO)
        land = self.setting("land", False, "whether the UAVs land at the end of a timed run")
        mavlink = self.scenario.vehicles.profile == "mavlink"
        mission = MavlinkMission(self.scenario) if mavlink else Mission(self.scenario, land=land)
        self.logic = MissionLogic(
            self,
            mission,
            self._show,
            _order_number_now(),
            simulated=self.setting("simulated", False, "whether the vehicles are a simulator's"),
            takeoff=self.setting("takeoff", False, "whether the first relays leave a base unasked"),
            age=self._age,
        )
        silence = SilenceWatch(self)
        if not mavlink:  # the bridge knows better why a vehicle is silent
            self.subscribe(topics.SWARM, lambda swarm: silence.hear_swarm(anybody=bool(swarm.uavs)))
        publish_common_frame(self)
        self.repeat(PERIOD, self._end_when_over)

    def close(self) -> None:
        super().close()
        if self.logic.failed and not self.exit_status:
            self.exit_status = MISSION_FAILED

    def _end_when_over(self) -> None:
        self.finished |= self.logic.over

    def _show(self, line: str, warning: bool) -> None:
        if warning:
            self.get_logger().warning(line)
        else:
            self.get_logger().info(line)


def _order_number_now() -> int:
    """Return a number that grows faster than any operator gives orders, and fits an Order."""
    return int(10 * time.time()) % 2**31


def main() -> int:
    """Run the node."""
    return spin(MissionNode)


if __name__ == "__main__":
    raise SystemExit(main())
