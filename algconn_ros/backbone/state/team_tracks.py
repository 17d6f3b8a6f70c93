"""Where each ground team was last heard."""

from collections.abc import Sequence

import numpy as np

from algconn_ros.backbone.state.tracks import MAX_COORDINATE
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

SILENT_AFTER = 5.0
"""Seconds without a pose after which a team counts as silent. A handheld GPS sends at 1 Hz."""


class TeamTracks:
    """Each team's last known place. One that falls silent stays where it was last heard."""

    def __init__(self, scenario: Scenario) -> None:
        clusters = scenario.clusters
        self.positions = np.reshape([each.position for each in clusters], (-1, 2))
        self._moving = [row for row, each in enumerate(clusters) if each.pose_topic is not None]
        self._heard = np.full(len(clusters), -np.inf)

    def hear(self, team: int, position: Sequence[float], now: float) -> None:
        """Take a position in the common frame, or raise `InputError`."""
        if not all(abs(value) < MAX_COORDINATE for value in position[:2]):
            raise InputError("the position is NaN, infinite or out of range")
        self.positions[team], self._heard[team] = position[:2], now

    def ages(self, now: float) -> Array:
        """Return the seconds since each team was heard; infinite if it never was."""
        return now - self._heard

    def restore(self, positions: Array, ages: Array, now: float) -> None:
        """Carry on from what a node knew before its restart."""
        self.positions[:], self._heard = positions, now - ages

    def silences(self, now: float) -> dict[int, float]:
        """Return for how long each silent team has been so; infinite if it was never heard."""
        ages = self.ages(now).tolist()
        return {row: ages[row] for row in self._moving if min(ages[row], now) > SILENT_AFTER}
