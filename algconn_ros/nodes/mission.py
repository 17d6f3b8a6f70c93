"""Runs the flight: tells its story, serves holds, and ends it when the time is up."""

from functools import partial

from std_msgs.msg import Empty
from std_srvs.srv import SetBool

from algconn_ros.autopilot.mission import MavlinkMission
from algconn_ros.autopilot.states import Phase, VehicleState
from algconn_ros.backbone.mission import Mission
from algconn_ros.backbone.monitoring.event_log import EventLog
from algconn_ros.backbone.state.steady_time import LONGEST_STEP_OF_SCENARIO
from algconn_ros.backbone.state.swarm_state import Mode
from algconn_ros.msg import Event, Health, Swarm, Topology
from algconn_ros.msg import Mode as ModeMessage
from algconn_ros.nodes.core.liveness import SilenceWatch
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.tf import publish_common_frame
from algconn_ros.nodes.vehicle_states import listen_to_states
from algconn_ros.run.bootstrap.exit_policy import MISSION_FAILED

_WORDS = {Mode.FLY: "resuming", Mode.HOLD: "holding", Mode.LAND: "landing"}


class MissionNode(BackboneNode):
    """Wires a `Mission` and an `EventLog` to their topics and to the ROS log."""

    def __init__(self) -> None:
        super().__init__("mission", LONGEST_STEP_OF_SCENARIO)
        land = self.setting("land", False, "whether the UAVs land at the end of a timed run")
        self._mission, self._account = Mission(self.scenario, land=land), EventLog(self.scenario)
        if self.scenario.vehicles.profile == "mavlink":
            self._mission = MavlinkMission(self.scenario)
            listen_to_states(self, partial(self._hear_states, self._mission))
        self._silence = SilenceWatch(self)
        self._sent = self._mission.mode
        self._over = False
        self._in_service = True
        self._mode = self.create_publisher(ModeMessage, topics.MODE, topics.LATCHED)
        publish_common_frame(self)
        self.listen(Empty, topics.READY, self._start, topics.LATCHED)
        self.listen(Event, topics.EVENTS, self._log_event, topics.HISTORY)
        self.listen(Health, topics.HEALTH, self._hear_health, topics.STREAM)
        self.listen(Swarm, topics.SWARM, self._hear_swarm, topics.STREAM)
        self.listen(Topology, topics.TOPOLOGY, self._hear_topology, topics.LATCHED)
        self.create_service(SetBool, topics.HOLD, self._hold)
        self.create_timer(0.1, self._tick)

    def close(self) -> None:
        for line in self._account.summary(self._mission.time(self.now())):
            self.get_logger().info(_printable(line))
        unformed, airborne = self._account.never_formed(), self._mission.not_landed()
        for line in filter(None, (unformed, airborne)):
            self.get_logger().warning(f"  {line}")
        # Whoever interrupts a run may well do so before the swarm has formed.
        if not self.exit_status and (airborne or (unformed and self._over)):
            self.exit_status = MISSION_FAILED

    def _start(self, message: Empty) -> None:
        if self._mission.start(self.now()):
            self._announce("the planner is ready")

    def _hear_states(
        self, mission: MavlinkMission, states: list[VehicleState], refusal: str
    ) -> None:
        if refusal:
            self.fail(_printable(refusal))
        # A backbone whose UAVs have been told to land is not split.
        self._in_service = any(each.phase in (Phase.SERVING, Phase.LEAVING) for each in states)
        if mission.hear_states(states, self.now()):
            self._announce("the UAVs are up")

    def _log_event(self, event: Event) -> None:
        line = f"{self._mission.time(self.now()):6.1f} s  {_printable(event.text)}"
        if event.kind in ("warning", "failure"):
            self.get_logger().warning(line)
        else:
            self.get_logger().info(line)

    def _hear_health(self, health: Health) -> None:
        if self._in_service and self._mission.mode is not Mode.LAND:
            for kind, text in self._account.hear(health):
                self.tell(kind, text)

    def _hear_swarm(self, swarm: Swarm) -> None:
        heights = (point.z for point in swarm.positions)
        self._mission.hear_heights(dict(zip(swarm.uavs, heights, strict=False)))
        if self.scenario.vehicles.profile != "mavlink":  # the bridge knows better why
            self._silence.hear_swarm(anybody=bool(swarm.uavs))

    def _hear_topology(self, topology: Topology) -> None:
        self._account.power_limit = topology.max_power or None

    def _hold(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        response.success = self._mission.hold(request.data)
        response.message = _WORDS[self._mission.mode]
        self._tick()
        return response

    def _tick(self) -> None:
        self._over = self._mission.over(self.now())
        self.finished |= self._over
        if self._mission.mode is not self._sent:
            self._announce(_WORDS[self._mission.mode])

    def _announce(self, words: str) -> None:
        self._sent = self._mission.mode
        self._mode.publish(ModeMessage(header=self.header(), mode=int(self._sent)))
        self.tell("info", words)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def main() -> int:
    """Run the node."""
    return spin(MissionNode)


if __name__ == "__main__":
    raise SystemExit(main())
