"""Where each ground team was last heard."""

import math
from collections.abc import Sequence

import numpy as np

from algconn_ros.backbone.state.tracks import MAX_COORDINATE
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

SILENT_AFTER = 5.0
"""Seconds without a pose after which a team counts as silent. A handheld GPS sends at 1 Hz."""
_MISSED = 2.5
"""A team that sends less often is silent after this many of its usual intervals."""
_WALKING = 0.2
"""A team that is slower (m/s) is taken to stand, since its GPS wanders too."""
_VELOCITY_SECONDS = 10.0
"""A team's velocity is averaged over this time."""


class TeamTracks:
    """Each team's last known place, and the velocity with which it came there."""

    def __init__(self, scenario: Scenario) -> None:
        clusters = scenario.clusters
        self.positions = np.reshape([each.position for each in clusters], (-1, 2))
        self.velocities = np.zeros_like(self.positions, dtype=float)
        self._gaps = np.zeros((len(clusters), 2))  # the last two between poses
        self._moving = [row for row, each in enumerate(clusters) if each.pose_topic is not None]
        self._heard = np.full(len(clusters), -np.inf)

    def hear(self, team: int, position: Sequence[float], now: float) -> None:
        """Take a position in the common frame, or raise `InputError`."""
        if not all(abs(value) < MAX_COORDINATE for value in position[:2]):
            raise InputError("the position is NaN, infinite or out of range")
        if 0 < (gap := now - self._heard[team]) < math.inf:
            surprise = (position[:2] - self.positions[team]) / gap - self.velocities[team]
            self.velocities[team] -= math.expm1(-gap / _VELOCITY_SECONDS) * surprise
            self._gaps[team] = self._gaps[team, 1], gap
        self.positions[team], self._heard[team] = position[:2], now

    def ages(self, now: float) -> Array:
        """Return the seconds since each team was heard; infinite if it never was."""
        return now - self._heard

    def restore(self, positions: Array, ages: Array, now: float) -> None:
        """Carry on from what a node knew before its restart."""
        self.positions[:], self._heard = positions, now - ages

    def silences(self, now: float) -> dict[int, float]:
        """Return for how long each silent team has been so; infinite if it was never heard."""
        ages, unheard = self.ages(now).tolist(), self.unheard(now)
        return {row: ages[row] for row in unheard if min(ages[row], now) > SILENT_AFTER}

    def unheard(self, now: float) -> list[int]:
        """Return the teams that should say where they are, and have not lately."""
        ages, usual = self.ages(now).tolist(), self._gaps.min(axis=1).tolist()
        return [row for row in self._moving if ages[row] > max(SILENT_AFTER, _MISSED * usual[row])]
