"""Placement: the topology in; the formation, setpoints and the rotation schedule out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Told
from algconn_ros.backbone.behaviour._orders import HOLDS, follow_mode, told
from algconn_ros.backbone.messages import FlightMode, PoseBatch
from algconn_ros.backbone.placement._disc_watch import DiscWatch
from algconn_ros.backbone.placement._relief_placer import ReliefPlacer
from algconn_ros.backbone.placement.base import Layout
from algconn_ros.backbone.placement.landscape import LandscapePlacer
from algconn_ros.backbone.placement.modes import placer_for
from algconn_ros.backbone.placement.stragglers import Stragglers
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.relief._dispatch import Dispatcher
from algconn_ros.backbone.state.inputs import (
    GROUND_POSES,
    follow_gains,
    follow_poses,
    follow_team_reports,
    follow_teams,
)
from algconn_ros.backbone.state.last_heard import keep_surprises, keep_teams, keep_tracks
from algconn_ros.backbone.state.team_tracks import TeamTracks
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.graph.spectrum import Array
from algconn_ros.words import listed

SETPOINT_PERIOD = 0.5
"""Setpoints are for display, so twice a second will do."""


class Timetable(NamedTuple):
    """A layout whose first cycle of rotation began `elapsed` seconds ago."""

    layout: Layout
    elapsed: float


class PlacementLogic(NodeLogic):
    """Runs the scenario's placer. With `tracker`, poses come from the tracker node.

    Only `on_ground` is there a mission to ask for take-offs from a base.
    """

    def __init__(self, port: Port, *, tracker: bool = False, on_ground: bool = True) -> None:
        super().__init__(port)
        scenario = self.scenario
        self.tracks, self.teams = Tracks(scenario), TeamTracks(scenario)
        self.placer = placer_for(scenario)
        self._scheduled: Layout | None = None
        self._waiting: Plan | None = None
        self._listening_until: float | None = None
        self._sent: Reference | None = None
        self._anybody_silent = self._caution_told = False
        self._discs = DiscWatch(port, self.tracks)
        self._stragglers = Stragglers(len(scenario.uavs), scenario.control.anchor)
        self._held: tuple[int, ...] = ()
        self._formation = port.publisher(topics.FORMATION)
        self._schedule = port.publisher(topics.SCHEDULE)
        self._silent = port.publisher(topics.SILENT)
        self._setpoints = [
            port.publisher(topics.setpoint(scenario, row)) for row in range(len(scenario.uavs))
        ]
        every = scenario.planning.pose_timeout / GROUND_POSES
        follow_poses(port, self.tracks, every=every, tracker=tracker)
        follow_teams(port, self.teams)
        keep_tracks(port, self.tracks)
        keep_teams(port, self.teams)
        self.placer.team_tracks = self.teams
        if isinstance(self.placer, LandscapePlacer):
            follow_gains(port, self.placer.map_check.links, range(len(scenario.uavs)))
            follow_team_reports(port, self.placer.map_check.teams)
            keep_surprises(port, self.placer.map_check.surprises)
        port.subscribe(topics.ESTIMATES, self.placer.hear_estimates)
        port.subscribe(topics.TOPOLOGY, self._on_plan)
        follow_mode(port, self._on_mode)
        port.repeat(1 / scenario.control.rate, self._tick)
        port.repeat(SETPOINT_PERIOD, self._publish_setpoints)
        port.repeat(SETPOINT_PERIOD, self._publish_silent)
        self._dispatcher: Dispatcher | None = None
        if isinstance(self.placer, ReliefPlacer) and on_ground:
            self._dispatcher = Dispatcher(port, self.tracks, self.placer)

    def _on_plan(self, plan: Plan) -> None:
        self._waiting = plan
        if self._listening_until is None:  # later plans do not put the deadline off
            self._listening_until = self.port.now() + self.scenario.planning.pose_timeout

    def _on_mode(self, mode: FlightMode) -> None:
        orders = [told(mode, row) for row in range(len(self.scenario.uavs))]
        self.placer.paused = Told.FLY not in orders
        self._held = tuple(row for row, order in enumerate(orders) if order in HOLDS)
        self._publish_schedule()

    def _tick(self) -> None:
        now = self.port.now()
        self.placer.observe(self.tracks, self.teams.positions, now)
        if self._waiting and self._can_place(self._waiting, now):
            self.placer.adopt(self._waiting, self.placer.above_ground(self.tracks.positions), now)
            self._waiting = self._listening_until = None
        if (reference := self.placer.reference(now)) and self.placer.stuck:
            reference = replace(reference, stuck=self.placer.stuck)
        if reference and self._dispatcher and self._dispatcher.lacking:  # more are about to come
            reference = replace(reference, cautious=True)
        while self.placer.warnings:
            self.port.log_event("warning", self.placer.warnings.pop(0))
        if self.placer.layout is not self._scheduled:
            self._publish_schedule()
        if reference and not (self._sent and reference.same_as(self._sent)):
            if reference.shortfall not in ("", self._sent and self._sent.shortfall):
                self._tell_shortfall(reference)
            self._sent = reference
            self._formation(reference)

    def _tell_shortfall(self, reference: Reference) -> None:
        """Say why the formation is not as asked. A sweep's mere caution is told of only once."""
        words, kind = reference.shortfall, "info" if reference.cautious else "warning"
        if self.scenario.placement_mode.joins_teams:
            self.port.log_event(kind, f"relays: {words}")
        elif not reference.cautious:
            self.port.log_event(kind, f"formation: {words}. The UAVs cover less ground than asked")
        elif not self._caution_told:
            self._caution_told = True
            self.port.log_event(kind, f"the formation is {words}. That is usual")

    def _can_place(self, plan: Plan, now: float) -> bool:
        """After a restart the plan comes before the poses that orient the formation."""
        all_heard = self.tracks.alive(now)[list(plan.members)].all()
        return bool(all_heard) or now >= (self._listening_until or 0.0)

    def _publish_schedule(self) -> None:
        self._scheduled = self.placer.layout
        if self._scheduled:
            self._schedule(Timetable(self._scheduled, self.placer.elapsed))

    def _publish_setpoints(self) -> None:
        if self._sent:
            points = self._sent.on_the_way(0.0, self.scenario, self.placer._ground)
            for row in self._sent.members:
                self._setpoints[row](points[row])
            self._check_stragglers(points)

    def _check_stragglers(self, places: Array) -> None:
        now, names = self.port.now(), self.scenario.names
        told_to_fly = self.tracks.serving(now) & (not self.placer.paused)
        self._stragglers.update(self.tracks.positions, places, told_to_fly, now)
        stuck = tuple(np.flatnonzero(self._stragglers.stuck).tolist())
        in_the_way = self._discs.in_the_way(places, told_to_fly, now)
        known = *self.placer.stuck, *self._held, *np.flatnonzero(in_the_way.any(axis=1))
        if new := [names[row] for row in stuck if row not in known]:
            words = (
                f"not flying to its place: {listed(new)}. The others carry on without it. Check "
                "that it gets its commands, and that no pilot has taken it over"
            )
            self.port.log_event("warning", words)
        self.placer.stuck = stuck

    def _publish_silent(self) -> None:
        now = self.port.now()
        if not self._anybody_silent and self.tracks.alive(now).all():
            return
        self._discs.warn_of_the_lost(now)
        poses = self.tracks.last_heard(now)
        silent = poses.ages > self.scenario.planning.pose_timeout
        if silent.any() or self._anybody_silent:
            self._silent(PoseBatch(*(column[silent] for column in poses)))
        self._anybody_silent = bool(silent.any())
