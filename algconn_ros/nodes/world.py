"""What the nodes of both simulators do alike: take commands, run radios, serve failures."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from algconn_ros.backbone.clock import LONGEST_STEP_OF_SCENARIO
from algconn_ros.backbone.picture import Mode
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.msg import LinkGains
from algconn_ros.nodes import topics
from algconn_ros.nodes.base import BackboneNode
from algconn_ros.sim.radios import Radios
from algconn_ros.sim.vehicles import Commands
from algconn_ros.srv import SetLink, SetUav


class WorldNode(BackboneNode):
    """The base of a simulator's node, which keeps `positions` up to date and calls `report`."""

    positions: Array

    def __init__(self, name: str) -> None:
        super().__init__(name, LONGEST_STEP_OF_SCENARIO)
        scenario, topic = self.scenario, self.scenario.vehicles.topic
        self.radios, self._commands = Radios(scenario), Commands(len(scenario.uavs))
        self._started = math.inf
        self._odometry, self._gains = [], []
        for row, uav in enumerate(scenario.uavs):
            self._odometry.append(
                self.create_publisher(Odometry, topic(uav, "pose"), topics.STREAM)
            )
            self._gains.append(self.create_publisher(LinkGains, topic(uav, "gains"), topics.STREAM))
            self.listen(TwistStamped, topic(uav, "command"), partial(self._hear_command, row))
        self.listen_to_plans(partial(setattr, self.radios, "plan"))
        self.listen_to_mode(self._start)  # the first mode marks the start of scenario time
        self._serve(
            SetLink, topics.SET_LINK, lambda ask: self.radios.set_link(ask.a, ask.b, ask.up)
        )
        self._serve(SetUav, topics.SET_UAV, lambda ask: self.radios.set_uav(ask.uav, ask.up))

    def velocities(self) -> Array:
        """Return the commands in force. A vehicle that is silent, or whose agent is, stops."""
        return self._commands.current(self.now()) * self.radios.speaking[:, None]

    def publish_odometry(self, row: int, odometry: Odometry) -> None:
        """Send a vehicle's state, in the common frame, unless it has been silenced."""
        if self.radios.speaking[row]:
            odometry.header.frame_id = self.scenario.frame
            odometry.child_frame_id = f"{self.scenario.uavs[row].name}/base_link"
            self._odometry[row].publish(odometry)

    def report(self) -> None:
        """Carry out the script and send the radio reports that are due."""
        now, header = self.now(), self.header()
        for words in self.radios.run_script(now - self._started):
            self.tell("info", f"script: {words}")
        for row, peers, gains in self.radios.reports(self.positions, now):
            name = self.scenario.uavs[row].name
            self._gains[row].publish(LinkGains(header=header, uav=name, peers=peers, gains=gains))

    def _start(self, mode: Mode) -> None:
        self._started = min(self._started, self.now())

    def _hear_command(self, row: int, command: TwistStamped) -> None:
        linear = command.twist.linear
        self._commands.hear(row, np.array([linear.x, linear.y, linear.z]), self.now())

    def _serve(self, kind: type, name: str, act: Callable[[Any], str]) -> None:
        def answer(request: Any, response: Any) -> Any:
            try:
                response.message, response.success = act(request), True
            except InputError as error:
                response.message = str(error)
            else:
                self.tell("info", f"on request: {response.message}")
                self.report()
            return response

        self.create_service(kind, name, answer)
