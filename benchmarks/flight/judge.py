"""The four promises of a flight, checked against the truth and not against the monitor."""

import math

import numpy as np

from algconn_ros.backbone.candidates import GATHER
from algconn_ros.backbone.hold_out import IF_NEEDED
from algconn_ros.backbone.plan import Plan
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.graph.limits import components
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

DETECTION = 1.5
"""Seconds within which a dead link must leave the plan: two lost reports and a patch fit."""
RECONNECTION = IF_NEEDED + GATHER + DETECTION
"""Seconds within which the backbone must be whole once the candidates allow it."""


class Judge:
    """Collects `violations` and the worst figures. No time counts while the planner is away."""

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self.violations: dict[str, str] = {}
        self.closest = math.inf
        self.fastest = self.longest_dead = self.longest_split = 0.0
        self._scenario = scenario
        self._dead_since = np.full((n, n), np.inf)
        self._split_since = math.inf
        self._excused_until = 0.0

    def excuse(self, until: float) -> None:
        """Note that the planner cannot act before `until`."""
        self._excused_until = max(self._excused_until, until)

    def links(self, now: float, up: np.ndarray, speaking: np.ndarray, plan: Plan | None) -> None:
        """Check the plan in force against the links that really work."""
        if plan is None:
            return
        planned = plan.weights > 0
        self._dead_since = np.where(planned & ~up, np.minimum(self._dead_since, now), np.inf)
        # Nobody reports on a link between two silent UAVs; it ends when they time out.
        unreported = self._scenario.planning.pose_timeout * np.outer(~speaking, ~speaking)
        dead = now - max(float((self._dead_since + unreported).min()), self._excused_until)
        among = np.ix_(speaking, speaking)
        split = len(components((planned & up)[among])) > len(components(up[among]))
        self._split_since = min(self._split_since, now) if split else math.inf
        apart = now - max(self._split_since, self._excused_until)
        self.longest_dead = max(self.longest_dead, dead)
        self.longest_split = max(self.longest_split, apart)
        self._check(dead <= DETECTION, "a plan kept a dead link", now)
        self._check(apart <= RECONNECTION, "the backbone did not reconnect", now)

    def positions(self, now: float, positions: Array) -> None:
        """Check the separation."""
        closest = closest_pair(positions)
        self.closest = min(self.closest, closest)
        self._check(closest >= self._scenario.formation.safe_distance, "a pair was too close", now)

    def commands(self, now: float, velocities: Array) -> None:
        """Check velocity commands."""
        speed = float(np.linalg.norm(velocities, axis=-1).max())
        self.fastest = max(self.fastest, speed)
        limit = self._scenario.vehicles.max_speed * (1 + 1e-9)
        self._check(speed <= limit, "a command was NaN or over its limit", now)

    def _check(self, holds: bool, words: str, now: float) -> None:
        if not holds:
            self.violations.setdefault(words, f"{self._scenario.name} at {now:.1f} s")
