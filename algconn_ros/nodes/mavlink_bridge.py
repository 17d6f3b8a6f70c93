"""Makes MAVLink autopilots look like any other vehicles, and takes them up and down."""

import time
from functools import partial
from pathlib import Path

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from algconn_ros.autopilot import diagnostics, memory
from algconn_ros.autopilot.auto_takeoff import AutoTakeoff
from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.autopilot.links import ConnectionPool
from algconn_ros.autopilot.shutdown import land_and_leave
from algconn_ros.autopilot.takeoff import Takeoff
from algconn_ros.backbone.messages import Diagnostic, Mode
from algconn_ros.entry import CANNOT_GO_ON
from algconn_ros.errors import InputError
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.core.vehicle_states import StatePublisher
from algconn_ros.nodes.interfaces import convert, topics

TAKEOFF = "backbone/takeoff"
LAND = "backbone/land"
PERIOD = 0.025
"""Seconds between looks at the connections. Half of it is added to the age of a pose."""


class MavlinkBridgeNode(BackboneNode):
    """Wires a `MavlinkFleet` to its connections, topics and services. It runs on the wall clock."""

    def __init__(self) -> None:
        super().__init__("mavlink_bridge")
        scenario, vehicles = self.scenario, self.scenario.vehicles
        if vehicles.profile != "mavlink":
            raise InputError(f"{scenario.name} does not have 'profile: mavlink'")
        wanted = self.setting("takeoff", False, "whether to arm and take off without a call")
        memory_file = self.setting("memory", "", "a file through which a restart carries on")
        self._memory_file = Path(memory_file) if memory_file else None
        self._fleet = MavlinkFleet(scenario, self.tell)
        if self._memory_file:
            wanted &= memory.recall(self._memory_file, self._fleet, time.monotonic())
        self._links = ConnectionPool(self._fleet)
        self._wanted = wanted
        self._automatic: AutoTakeoff | None = None
        self._callers: list[tuple[Takeoff, object]] = []
        self._time_is_up = False
        self._states = StatePublisher(self)
        self._poses = [
            self.create_publisher(Odometry, vehicles.topic(uav, "pose"), topics.STREAM)
            for uav in scenario.uavs
        ]
        for row, uav in enumerate(scenario.uavs):
            self.listen(TwistStamped, vehicles.topic(uav, "command"), partial(self._command, row))
        self.listen_to_plans(lambda plan: self._fleet.hear_plan(plan.members))
        self.listen_to_mode(self._hear_mode)
        self.listen(Empty, topics.READY, self._hear_ready, topics.LATCHED)
        # The take-off answers seconds later, and everything else must go on meanwhile. The events
        # executor has no coroutines for services, so the response is held back on its way out.
        service = self.create_service(Trigger, TAKEOFF, lambda request, response: response)
        self._send_response, service.send_response = service.send_response, self._take_off
        self.create_service(Trigger, LAND, self._land)
        self.create_wall_timer(min(PERIOD, 0.5 / scenario.control.rate), self._tick)

    def findings(self) -> list[Diagnostic]:
        return diagnostics.findings(self._fleet, time.monotonic())

    def close(self) -> None:
        landing, left = land_and_leave(self._fleet, self._links)
        self._links.close()
        self._wanted = False
        self._remember()
        if landing:
            self.get_logger().warning(f"landing by themselves now: {', '.join(landing)}")
        for line in left:
            self.get_logger().error(line)
            self.exit_status = CANNOT_GO_ON

    def _tick(self) -> None:
        now = time.monotonic()
        for row, position in self._links.receive(now).items():
            odometry = Odometry(header=self.header(), child_frame_id=self.scenario.names[row])
            odometry.pose.pose.position = convert.point(position)
            self._poses[row].publish(odometry)
        self._fleet.step(now)
        if self._automatic:
            self._automatic.step(now)
            self._wanted = self._automatic.pending
        refusal = self._automatic.refusal if self._automatic else ""
        if self._states.publish(self._fleet.states(now), now, refusal):
            self._remember()  # before the commands go, so that a restart never arms twice
        self._links.send(now)
        for takeoff, caller in self._callers:
            if takeoff.outcome:
                self._answer(caller, *takeoff.outcome)
        self._callers = [each for each in self._callers if not each[0].outcome]

    def _remember(self) -> None:
        try:
            if self._memory_file:
                memory.remember(self._memory_file, self._fleet, may_take_off=self._wanted)
        except OSError as error:
            self.get_logger().warning(f"a restart would not carry on: {error}", once=True)

    def _command(self, row: int, message: TwistStamped) -> None:
        now, linear = time.monotonic(), message.twist.linear
        self._fleet.command(row, np.array([linear.x, linear.y, linear.z]), now)
        self._links.send(now)

    def _hear_ready(self, message: Empty) -> None:
        """Start takeoff:=true. No battery should be spent on waiting for the planner."""
        if self._wanted and not self._automatic:
            self._automatic = AutoTakeoff(self._fleet, self.tell, time.monotonic())

    def _hear_mode(self, mode: Mode) -> None:
        self._time_is_up = mode is Mode.LAND
        if self._time_is_up:
            self._begin_landing()

    def _leave_it_to_the_operator(self) -> None:
        self._wanted, self._automatic = False, None

    def _begin_landing(self) -> tuple[bool, str]:
        self._leave_it_to_the_operator()
        everyone, words = self._fleet.land(time.monotonic())
        self.tell("info" if everyone else "warning", words)
        return everyone, words

    def _land(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = self._begin_landing()
        return response

    def _take_off(self, response: Trigger.Response, caller: object) -> None:
        if self._time_is_up:
            self._answer(caller, False, "no take-off: the run's time is up")
        else:
            self._leave_it_to_the_operator()
            self._callers.append((self._fleet.take_off(time.monotonic()), caller))

    def _answer(self, caller: object, success: bool, words: str) -> None:
        self.tell("info" if success else "warning", words)
        self._send_response(Trigger.Response(success=success, message=words), caller)


def main() -> int:
    """Run the node."""
    return spin(MavlinkBridgeNode)


if __name__ == "__main__":
    raise SystemExit(main())
