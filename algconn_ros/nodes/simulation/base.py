"""What the nodes of both simulators do alike: take commands, run radios, serve failures."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from algconn_ros.backbone.state.steady_time import LONGEST_STEP_OF_SCENARIO
from algconn_ros.backbone.state.swarm_state import Mode
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.msg import LinkGains, Swarm
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.interfaces import cdr, convert, topics
from algconn_ros.sim.poses import PoseErrors
from algconn_ros.sim.radios import Radios
from algconn_ros.sim.teams import POSE_SECONDS, Walkers
from algconn_ros.sim.vehicles import Commands
from algconn_ros.srv import SetLink, SetUav

TRUTH = "sim/truth"
"""Where everybody really is, for judging a flight. No node of ours listens to it."""


class WorldNode(BackboneNode):
    """The base of a simulator's node, which keeps `positions` up to date and calls `report`."""

    positions: Array

    def __init__(self, name: str) -> None:
        super().__init__(name, LONGEST_STEP_OF_SCENARIO)
        scenario, topic = self.scenario, self.scenario.vehicles.topic
        self.radios, self._commands = Radios(scenario), Commands(len(scenario.uavs))
        self._started = math.inf
        self.walkers, self._pose_errors = Walkers(scenario), PoseErrors(scenario)
        self._teams = {
            row: self.create_publisher(Odometry, cluster.pose_topic, topics.STREAM)
            for row, cluster in enumerate(scenario.clusters)
            if cluster.pose_topic
        }
        self._teams_due = 0.0
        self._truth = self.create_publisher(Swarm, TRUTH, topics.STREAM)
        self._odometry, self._gains = [], []
        for row, uav in enumerate(scenario.uavs):
            self._odometry.append(
                self.create_publisher(Odometry, topic(uav, "pose"), topics.STREAM)
            )
            self._gains.append(self.create_publisher(LinkGains, topic(uav, "gains"), topics.STREAM))
            hear = partial(self._hear_command, row)
            self.listen_raw(TwistStamped, topic(uav, "command"), hear, topics.INPUT)
        self.listen_to_plans(partial(setattr, self.radios, "plan"))
        self.listen_to_mode(self._start)  # the first mode marks the start of scenario time
        self._serve(
            SetLink,
            topics.SET_LINK,
            lambda ask: self.radios.set_link(ask.a, ask.b, ask.up, ask.loss_db),
        )
        self._serve(SetUav, topics.SET_UAV, lambda ask: self.radios.set_uav(ask.uav, ask.up))

    def velocities(self) -> Array:
        """Return the commands in force. A vehicle that is silent, or whose agent is, stops."""
        return self._commands.current(self.now()) * self.radios.speaking[:, None]

    def publish_odometry(self, row: int, odometry: Odometry) -> None:
        """Send a vehicle's state as its navigation makes it out, unless it has been silenced."""
        if self.radios.speaking[row]:
            if not self._pose_errors.exact:
                truth = self.positions[row : row + 1]
                measured = self._pose_errors.measured(np.array([row]), truth, self.now())
                odometry.pose.pose.position = convert.point(measured[0])
                odometry.pose.covariance[[0, 7]] = self._pose_errors.variance
            odometry.header.frame_id = self.scenario.frame
            odometry.child_frame_id = f"{self.scenario.uavs[row].name}/base_link"
            self._odometry[row].publish(odometry)

    def report(self) -> None:
        """Carry out the script, move the teams, and send the reports that are due."""
        now, header = self.now(), self.header()
        for words in self.radios.run_script(now - self._started):
            self.tell("info", f"script: {words}")
        for row, peers, gains in self.radios.reports(self.positions, now):
            name = self.scenario.uavs[row].name
            self._gains[row].publish(LinkGains(header=header, uav=name, peers=peers, gains=gains))
        self.walkers.advance(now - self._started)
        if now >= self._teams_due:
            self._teams_due = now + POSE_SECONDS
            self._publish_teams(header)
        if self._truth.get_subscription_count():
            self._publish_truth(header)

    def _publish_teams(self, header: Header) -> None:
        for row, publisher in self._teams.items():
            odometry = Odometry(header=header)
            odometry.pose.pose.position = convert.point((*self.walkers.positions[row], 0.0))
            odometry.twist.twist.linear = convert.vector((*self.walkers.velocities[row], 0.0))
            publisher.publish(odometry)

    def _publish_truth(self, header: Header) -> None:
        truth = Swarm(
            header=header,
            uavs=self.scenario.names,
            positions=[convert.point(position) for position in self.positions],
            teams=[cluster.name for cluster in self.scenario.clusters],
            team_positions=[convert.point((*place, 0.0)) for place in self.walkers.positions],
        )
        self._truth.publish(truth)

    def _start(self, mode: Mode) -> None:
        self._started = min(self._started, self.now())

    def _hear_command(self, row: int, command: bytes) -> None:
        self._commands.hear(row, np.array(cdr.read_velocity(command)), self.now())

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
