"""The gains that the radios report, checked, made linear, and with the distance taken out."""

from collections.abc import Sequence

import numpy as np

from algconn_ros.backbone.state._report_reader import GAIN_RANGE, ReportReader
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import REFERENCE_DISTANCE, path_loss_db
from algconn_ros.radio.fades import FadeFilter
from algconn_ros.radio.paths import radio_paths
from algconn_ros.scenario.model import Scenario

SILENT_PEER = 0.5
"""Seconds without a pose: twice as long as the planner waits between two that it takes."""


class LinkReports:
    """Each end's report of each link. A gain is the median of the last three; down is at once.

    Received power becomes a gain by the distances in `tracks` and the terrain between. A lone deep
    fade is left out.

    Attributes:
        fades: Holds back the reports of "down" that may be deep fades.
    """

    def __init__(self, scenario: Scenario, tracks: Tracks | None = None) -> None:
        n = len(scenario.uavs)
        self._reader = ReportReader(scenario)
        self._tracks, self.fades = tracks, FadeFilter(n)
        self.paths = radio_paths(scenario)
        self._names = scenario.names
        self._fixed = scenario.gain_table() if scenario.gains.reported == "never" else None
        self._recent = np.zeros((n, 2, n))  # of each UAV, the last but one and the last
        self._reports = np.zeros((n, n))
        self._heard = np.full((n, n), -np.inf)

    @property
    def scenario(self) -> Scenario:
        """The given one, with the unit that the reports really have."""
        return self._reader.scenario

    @property
    def unit_warning(self) -> str:
        """Why the reports seem not to be in the stated unit; "" if nothing says so."""
        return self._reader.unit_warning

    def hear(
        self, uav: int, sender: str, peers: Sequence[str], gains: Sequence[float], now: float
    ) -> bool:
        """Take a UAV's report and say whether a link went down or up, or raise `InputError`."""
        columns, values = self._reader.read(self._names[uav], sender, peers, gains)
        if not len(values):
            return False
        if self._names[uav] in peers:
            values = values * (columns != uav)
        if self.scenario.gains.reported == "rssi" and self._tracks is not None:
            columns, values = self._without_distance(self._tracks, uav, columns, values, now)
            believed = self.fades.believed(uav, columns, values == 0, now)
            columns, values = columns[believed], values[believed]
        reports, heard, (before, last) = self._reports[uav], self._heard[uav], self._recent[uav]
        switched = np.logical_xor(values, reports[columns])
        afresh = switched | (now - heard[columns] > self.scenario.planning.gain_timeout)
        older, old = before[columns], last[columns]
        if np.count_nonzero(afresh):
            older[afresh] = old[afresh] = values[afresh]
        before[columns], last[columns], heard[columns] = old, values, now
        low, high = np.minimum(older, old), np.maximum(older, old)
        reports[columns] = np.maximum(low, np.minimum(high, values))
        return bool(np.count_nonzero(switched))

    def gains(self, now: float) -> Array:
        """Return each link's lower fresh report; 0 where it lacks the reports that it needs."""
        if self._fixed is not None:
            return self._fixed.copy()
        both = self.scenario.gains.needs_both_ends
        reports = np.where(self._fresh(now), self._reports, 0.0 if both else np.inf)
        if self._tracks is not None and np.count_nonzero(self.fades.unconfirmed):
            # A far end that has fallen silent altogether cannot confirm it, and need not.
            reports[self.fades.unconfirmed & (self._tracks.ages(now) > SILENT_PEER)] = 0.0
        lower = np.minimum(reports, reports.T)
        lower[lower == np.inf] = 0.0
        return lower

    def up(self, now: float) -> np.ndarray:
        """Return which links work, for a listener who may get the reports of one end only."""
        if self._fixed is not None:
            return self._fixed > 0
        fresh = self._fresh(now)
        down = fresh & (self._reports == 0)
        return (fresh | fresh.T) & ~(down | down.T)

    def latest(self, now: float) -> Array:
        """Return each row's very last report of each link, unfiltered; 0 without a fresh one."""
        return self._recent[:, 1] * self._fresh(now)

    def reporting(self, now: float) -> np.ndarray:
        """Return which UAVs' radios have a fresh report."""
        if self._fixed is not None or len(self._names) == 1:
            return np.ones(len(self._names), dtype=bool)
        return now - self._heard.max(axis=1) <= self.scenario.planning.gain_timeout

    def path_losses_db(self) -> Array | None:
        """Return the loss that is now taken out of each link's reports; None if none is."""
        if self.scenario.gains.reported != "rssi" or self._tracks is None:
            return None
        metres = self.paths.among(self._tracks.positions)
        return path_loss_db(metres, self.scenario.radio.path_loss_exponent)

    def _fresh(self, now: float) -> np.ndarray:
        return self._heard >= now - self.scenario.planning.gain_timeout

    def _without_distance(
        self, tracks: Tracks, uav: int, columns: np.ndarray, powers: Array, now: float
    ) -> tuple[np.ndarray, Array]:
        """Return the gains of the links whose ends have both been located, or that are down."""
        metres = self.paths.lengths(tracks.positions[uav], tracks.positions.take(columns, axis=0))
        loss = np.maximum(metres / REFERENCE_DISTANCE, 1.0) ** self.paths.exponent
        gains, located = np.minimum(powers * loss, GAIN_RANGE[1]), np.isfinite(tracks.ages(now))
        if np.count_nonzero(located) == len(located):
            return columns, gains
        usable = (located[columns] & located[uav]) | (powers == 0)
        return columns[usable], gains[usable]
