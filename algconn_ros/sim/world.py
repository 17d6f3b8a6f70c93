"""The logic of a simulator's node, less the physics: commands, radios, teams and failures."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import (
    Command,
    FlightMode,
    GainReport,
    Mode,
    Order,
    Pose,
    SwarmView,
)
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.backbone.state.tracks import MAX_COORDINATE
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario._script import ScriptedEvent
from algconn_ros.scenario.places import _place_in_metres
from algconn_ros.scenario.terrain import ground_of
from algconn_ros.sim._batteries import FALLING, Batteries
from algconn_ros.sim.poses import PoseErrors
from algconn_ros.sim.radios import Radios
from algconn_ros.sim.team_radios import TeamRadios
from algconn_ros.sim.teams import POSE_SECONDS, Walkers
from algconn_ros.sim.vehicles import Commands


class World(NodeLogic):
    """Its owner moves `positions` in place by `velocities`, and calls `publish_poses` and `report`.

    Attributes:
        piloted: By row, the velocities of vehicles that do not obey their agent.
    """

    def __init__(self, port: Port, positions: Array) -> None:
        super().__init__(port)
        scenario, rows = self.scenario, range(len(self.scenario.uavs))
        self.positions = positions
        self.radios, self.walkers = Radios(scenario), Walkers(scenario)
        self.pose_errors = PoseErrors(scenario)
        self.piloted: dict[int, Array] = {}
        self._commands = Commands(len(rows))
        self._started, self._teams_due, self._landing = math.inf, 0.0, False
        events = sorted(scenario.simulation.events, key=lambda event: event.at)
        self._cues = deque(event for event in events if event.order or event.restart)
        # A script that lands the swarm itself may well mean something to fail meanwhile.
        self._spares_landing = not any(event.order == Command.LAND for event in events)
        if any(event.order for event in events):
            self._orders = port.publisher(topics._SCRIPTED_ORDERS)
        self.pose_publishers = [port.publisher(topics.pose(scenario, row)) for row in rows]
        self._gains = [port.publisher(topics.gains(scenario, row)) for row in rows]
        teams = topics.team_poses(scenario)
        self._teams = {row: port.publisher(topic) for row, topic in teams.items()}
        self._team_gains = {
            row: port.publisher(topic) for row, topic in topics.team_gains(scenario).items()
        }
        self._sent: set[int] = set()  # the teams that `algconn send` has taken over
        for row, topic in teams.items():
            if not self._stands_in_for(row):
                port.subscribe(topic, partial(self._on_team_pose, row))
        self.team_radios = TeamRadios(scenario)
        self._wind = np.array(scenario.simulation.wind)
        self._batteries = Batteries(scenario) if scenario._returns_home else None
        self._charges = {
            row: port.publisher(topics._battery(scenario, row))
            for row in rows
            if scenario.vehicles.endurance and scenario.vehicles.profile != "mavlink"
        }
        for row in rows:
            port.subscribe(topics.command(scenario, row), partial(self._on_command, row))
        port.subscribe(topics.TOPOLOGY, partial(setattr, self.radios, "plan"))
        port.subscribe(topics.MODE, self._on_mode)
        port.serve(topics.SET_LINK, partial(self._on_request, self.radios.set_link))
        port.serve(topics.SET_UAV, partial(self._on_request, self._set_uav))
        port.serve(topics._SEND, partial(self._on_request, self._send))

    def velocities(self) -> Array:
        """Return the commands in force. A vehicle that is silent, or whose agent is, stops."""
        velocities = self._commands.current(self.port.now()) * self.radios.speaking[:, None]
        for row, velocity in self.piloted.items():
            velocities[row] = velocity
        if self._batteries:
            velocities[self._batteries.charges <= 0] = FALLING
        return velocities

    def publish_poses(self, velocities: Array) -> None:
        """Send the pose of each vehicle that is not silenced, as its navigation makes it out."""
        rows, errors = np.flatnonzero(self.radios.speaking), self.pose_errors
        measured = errors.measured(rows, self.positions[rows], self.port.now()).tolist()
        for row, position in zip(rows.tolist(), measured, strict=True):
            pose = Pose(position, self.scenario.frame, errors.error, velocities[row].tolist())
            self.pose_publishers[row](pose)

    def report(self) -> None:
        """Carry out the script, move the teams, and send the reports that are due."""
        now = self.port.now()
        self._run_script(now - self._started)
        for row, peers, gains in self.radios.reports(self.positions, now):
            self._gains[row](GainReport(self.scenario.uavs[row].name, peers, gains))
        self.walkers.advance(now - self._started)
        if now >= self._teams_due:
            self._teams_due = now + POSE_SECONDS - 1e-6
            for row in filter(self._stands_in_for, self._teams):
                position, velocity = self.walkers.positions[row], self.walkers.velocities[row]
                pose = Pose((*position, 0.0), self.scenario.frame, velocity=(*velocity, 0.0))
                self._teams[row](pose)
            self._report_teams(now)
        if self._batteries and self._batteries.step(self.positions, self._wind, now):
            for row, publish in self._charges.items():
                if self.radios.speaking[row]:
                    publish(self._batteries.charges.item(row))

    def truth(self) -> SwarmView:
        """Return where everybody really is."""
        teams = [team.name for team in self.scenario.clusters]
        return SwarmView(self.scenario.names, self.positions, teams, self.walkers.positions)

    def _stands_in_for(self, row: int) -> bool:
        """Say whether a team's pose is ours to publish. Any other's is left to its own device."""
        return self.scenario.clusters[row].walk is not None or row in self._sent

    def _on_team_pose(self, row: int, pose: Pose) -> None:
        if row not in self._sent and np.abs(pose.position[:2]).max() < MAX_COORDINATE:
            self.walkers.positions[row] = pose.position[:2]

    def _send(self, team: str, place: str) -> str:
        names = [each.name for each in self.scenario.clusters]
        if team not in names:
            raise InputError(f"unknown team {team!r:.70}; they are {', '.join(names) or 'none'}")
        if (row := names.index(team)) not in self._teams:
            raise InputError(f"{team} has no pose_topic, so no relay would learn that it has moved")
        east, north = _place_in_metres(place, self.scenario.origin)
        if (ground := ground_of(self.scenario, true=True)) and not ground.covers([east, north]):
            raise InputError("that place lies off the terrain that was read; widen the fence")
        self.walkers.send(row, np.array([east, north]))
        self._sent.add(row)
        return f"{team} walks to {east:.0f} m east and {north:.0f} m north of the origin"

    def _run_script(self, time: float) -> None:
        for words in self.radios.run_script(time, only_mend=self._landing and self._spares_landing):
            self.port.log_event("info", f"script: {words}")
        while self._cues and self._cues[0].at <= time:
            self._cue(self._cues.popleft())

    def _cue(self, event: ScriptedEvent) -> None:
        """Carry out an order or a restart."""
        if event.order:
            row = self.scenario.row(event.uav) if event.uav else None
            self._orders(Order(0, Command(event.order), row))
        else:
            words = f"script: skipped: only a rehearsal can restart the {event.restart}"
            self.port.log_event("info", words)

    def _report_teams(self, now: float) -> None:
        if not self._team_gains:
            return
        levels = self.team_radios.levels_db(
            self.walkers.positions, self.positions, self.radios.speaking, now
        )
        for row, publish in self._team_gains.items():
            readings = self.team_radios.readings(levels[row]).tolist()
            publish(GainReport(self.scenario.clusters[row].name, self.scenario.names, readings))

    def _on_mode(self, mode: FlightMode) -> None:
        self._started = min(self._started, self.port.now())  # the first starts scenario time
        self._landing = mode.mode is Mode.LAND

    def _on_command(self, row: int, velocity: Array) -> None:
        self._commands.hear(row, velocity, self.port.now())

    def _set_uav(self, uav: str, up: bool) -> str:
        return self.radios.set_uav(uav, up)

    def _on_request(self, act: Callable[..., str], **fields: object) -> str:
        words = act(**fields)
        self.port.log_event("info", f"on request: {words}")
        self.report()
        return words
