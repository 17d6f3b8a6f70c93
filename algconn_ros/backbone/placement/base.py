"""What the placers of both modes share: what they hear, and how they lead the UAVs to targets."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.state.link_estimates import Estimates
from algconn_ros.backbone.state.team_tracks import TeamTracks
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.formation.coverage import Coverage
from algconn_ros.formation.geometry import turned
from algconn_ros.formation.keep_out import _fenced
from algconn_ros.formation.links import Links
from algconn_ros.formation.moves import LineTrajectory
from algconn_ros.formation.placement import Placement
from algconn_ros.formation.rotation import Schedule
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio._median import median
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of

LAGGING = (3.0, 8.0)
SLOWEST = 0.25
"""As the typical UAV falls this many metres behind its waypoint, a move slows to this share of its
speed. It never stops, or vehicles that cannot follow would hold up the rotation for good."""
ERROR_STEP = 0.1
"""The position error (m) must change by this much to count, so that the spacing stays put."""


@dataclass(frozen=True)
class Layout:
    """A plan with its formation, rotation schedule and coverage."""

    plan: Plan
    placement: Placement
    schedule: Schedule
    coverage: Coverage


class PlacerBase(ABC):
    """Give it each plan, tell it what is heard, and ask for the `reference` at the control rate.

    Over terrain, all its heights are above the ground below. Its owner takes the `warnings`.
    Given `team_tracks`, relays also search for the teams that are not heard.
    """

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self.layout: Layout | None = None
        self.elapsed = 0.0
        self.paused = False
        self.stuck: tuple[int, ...] = ()
        self.warnings: list[str] = []
        self.team_tracks: TeamTracks | None = None
        self._ground = ground_of(scenario)
        self._scenario = scenario
        self._plan: Plan | None = None
        self._centre = np.array(scenario.formation.centre)
        self._glide, self._targets = (
            LineTrajectory(np.zeros((n, 3)), scenario.vehicles),
            np.zeros((n, 3)),
        )
        self._estimates: Estimates | None = None
        self._teams = np.reshape([each.position for each in scenario.clusters], (-1, 2))
        self._positions = np.zeros((n, 3))
        self._ages: Array | None = None
        self._position_error = scenario.vehicles.position_error
        self._now = 0.0

    @abstractmethod
    def adopt(self, plan: Plan, positions: Array, now: float) -> None:
        """Take a new plan, given every UAV's present position."""

    @abstractmethod
    def reference(self, now: float) -> Reference | None:
        """Return where the members belong now."""

    def carry_on(self, plan: Plan, reference: Reference) -> None:
        """Before the first `adopt`, take over the formation that another computer has placed."""
        self._plan, self._centre = replace(plan, members=reference.members), reference.centre.copy()
        points = reference.offsets if reference.waypoints is None else reference.waypoints
        self._glide.put(list(reference.members), points)

    def hear_estimates(self, estimates: Estimates) -> None:
        """Take the planner's latest estimates of the links."""
        self._estimates = estimates

    def observe(self, tracks: Tracks, teams: Array, now: float) -> None:
        """Note where the UAVs and the teams are."""
        self._positions, self._ages = self.above_ground(tracks._motion(now)[0]), tracks.ages(now)
        self._teams = teams.copy()
        error = tracks.typical_error(now)
        if abs(error - self._position_error) >= ERROR_STEP:
            self._position_error = error

    def above_ground(self, positions: Array) -> Array:
        """Return positions in the common frame with their heights counted from the ground."""
        if self._ground is None:
            return positions
        lowered = positions.copy()
        lowered[:, 2] -= self._ground.height(positions)
        return lowered

    def _links(self, weights: Array) -> Links:
        estimates = self._estimates or Estimates.exactly(weights, self._scenario)
        return estimates.links(weights, self._position_error)

    def _seconds_to(self, now: float) -> float:
        """Return the flying time since the last call."""
        seconds, self._now = now - self._now, now
        return 0.0 if self.paused else seconds

    def _fly(self, share_of_speed: float, seconds: float, angle: float = 0.0) -> None:
        """Lead the waypoints on, no faster than the UAVs follow."""
        vehicles, pace = self._scenario.vehicles, 1.0
        if self._plan and self._ages is not None:
            behind = self._positions - self._centre - turned(self._glide.points, angle)
            typical = median(np.sqrt(np.vecdot(behind, behind)).take(self._plan.members))
            pace = float(np.interp(typical, LAGGING, (1.0, SLOWEST)))
        speed = min(share_of_speed, 0.95 * vehicles.response) * pace * vehicles.max_speed
        self._glide.step(self._targets, speed, seconds)

    def _fenced(self, offsets: Array) -> Array:
        return _fenced(self._centre + offsets, self._scenario) - self._centre
