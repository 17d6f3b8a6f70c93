"""Which UAVs and links the planner may count on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from algconn_ros._since import SinceEach
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.planning.flap_damping import FlapDamping
from algconn_ros.backbone.state.link_estimates import Estimates, LinkEstimator
from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.formation.parts import parts_of
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

GATHER = 3.0
"""Seconds to wait for the rest of the swarm after the first UAV is heard."""
GATHER_WITHIN_RANGE = 10.0
"""The same while a radio hears one that is missing: DDS takes seconds to find it again."""
GATHER_LINKS = 1.0
"""The same for the links in use. Received power counts only once both ends are located."""


@dataclass(frozen=True, eq=False)
class CandidateGraph:
    """The usable gains, and the UAVs of each connected part, largest first."""

    gains: Array
    parts: tuple[tuple[int, ...], ...]

    @cached_property
    def members(self) -> set[int]:
        """All UAVs in the view."""
        return {uav for part in self.parts for uav in part}

    def carries(self, plan: Plan) -> bool:
        """Say whether a plan has these UAVs and parts, and only links that are usable."""
        return (
            set(plan.members) == self.members
            and plan.parts == len(self.parts)
            and not np.count_nonzero(plan.weights[self.gains == 0])
        )


class Candidates:
    """Turns what is heard into a view to plan on.

    The first view waits for the `expected` UAVs, or for all if none is marked. Of the expected
    ones, it leaves out the rows that the air link calls `unreached`.
    """

    def __init__(self, scenario: Scenario, expected: np.ndarray) -> None:
        n = len(scenario.uavs)
        self.tracks = Tracks(scenario)
        self.links = LinkReports(scenario, self.tracks)
        self.estimator = LinkEstimator(scenario, self.links)
        self.estimates = Estimates.exactly(np.zeros((n, n)), scenario)
        self._timeout = scenario.planning.pose_timeout
        self._needs_places = scenario.gains.reported == "rssi"
        self._damping = FlapDamping(n, scenario.planning.hold_out)
        self._members = expected
        self._alive = SinceEach(n)
        self.gathered = False
        self.unreached: tuple[int, ...] = ()

    def view(self, planned: np.ndarray, now: float) -> CandidateGraph | None:
        """Return the present view, or None while the swarm as a whole is not heard.

        If every UAV falls silent at once, the fault is most likely on the ground. Nothing is then
        decided until they are back.
        """
        alive = self.tracks.serving(now)
        self.estimates = self.estimator.update(self.tracks.alive(now), now)
        alive_for = self._alive.update(alive, now)
        if min(self.tracks.ages(now).tolist()) > self._timeout / 2:
            self.gathered = False
            self._alive = SinceEach(len(alive))
            return None
        if not self.gathered:
            self.gathered = alive_for.max() >= self._wait(alive, planned, now)
            if not self.gathered:
                return None
        up = (self.estimates.reported > 0) & alive[:, None] & alive
        gains = self._damping.usable(self.estimates.gains * up, planned, now)
        if np.count_nonzero(alive != self._members):
            # A newcomer gets a moment to bring a link before it counts as cut off.
            settled = (alive_for >= self._timeout) | (alive.sum() == 1)
            self._members = alive & (self._members | settled | gains.any(axis=1))
        parts = tuple(part for part in parts_of(gains > 0) if self._members[part[0]])
        return CandidateGraph(gains, parts) if parts else None

    def _wait(self, alive: np.ndarray, planned: np.ndarray, now: float) -> float:
        """Return for how long the first view waits, given what is still missing."""
        expected = self._members.copy()
        expected[list(self.unreached)] = False
        expected |= not expected.any()
        unheard = self._members & ~self.tracks.alive(now)
        if self.links.latest(now)[np.ix_(alive, unheard)].any():
            return GATHER_WITHIN_RANGE
        if not (alive & self.links.reporting(now))[expected].all():
            return GATHER
        awaited = planned & np.outer(expected, expected)
        lacking = self._needs_places and not self.estimates.reported[awaited].all()
        return GATHER_LINKS if lacking else 0.0
