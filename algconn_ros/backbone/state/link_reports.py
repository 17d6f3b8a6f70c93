"""The gains that the radios report, checked, made linear, and with the distance taken out."""

import math
from collections.abc import Sequence

import numpy as np

from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import REFERENCE_DISTANCE, path_loss_db
from algconn_ros.radio.fades import FadeFilter
from algconn_ros.radio.paths import radio_paths
from algconn_ros.scenario.model import Scenario

GAIN_RANGE = (1e-30, 1e30)
"""A gain below this range means down; one above it is refused."""
STRONGEST_DBM = 100.0
"""No receiver takes this much. Drivers use values such as 127 for "no reading"."""
PLAUSIBLE_DBM = 30.0
"""One watt: more than these radios send, let alone receive."""
SILENT_PEER = 0.5
"""Seconds without a pose: twice as long as the planner waits between two that it takes."""


class LinkReports:
    """Each end's report of each link. A gain is the median of the last three; down is at once.

    Received power becomes a gain by the distances in `tracks` and the terrain between. A lone deep
    fade is left out.

    Attributes:
        scenario: The given one, with the unit that the reports really have.
        unit_warning: Why the reports seem not to be in the stated unit; "" if nothing says so.
        fades: Holds back the reports of "down" that may be deep fades.
    """

    def __init__(self, scenario: Scenario, tracks: Tracks | None = None) -> None:
        n = len(scenario.uavs)
        self.scenario = self._stated = scenario
        self.unit_warning = ""
        self._tracks, self.fades = tracks, FadeFilter(n)
        self.paths = radio_paths(scenario)
        self._names = scenario.names
        self._index = {name: row for row, name in enumerate(self._names)}
        self._fixed = scenario.gain_table() if scenario.gains.reported == "never" else None
        self._recent = np.zeros((n, 2, n))  # of each UAV, the last but one and the last
        self._reports = np.zeros((n, n))
        self._heard = np.full((n, n), -np.inf)
        self._last_peers: dict[int, tuple[list[str], np.ndarray]] = {}

    def hear(
        self, uav: int, sender: str, peers: Sequence[str], gains: Sequence[float], now: float
    ) -> bool:
        """Take a UAV's report and say whether a link went down or up, or raise `InputError`."""
        if sender not in ("", self._names[uav]):
            raise InputError(f"the report is not from {self._names[uav]}")
        if len(peers) != len(gains):
            raise InputError("peers and gains differ in length")
        columns = self._columns(uav, list(peers))
        values = np.asarray(gains, dtype=np.float64)
        if not len(values):
            return False
        # These give NaN if there is one, as `min` and `max` do, in a quarter of the time.
        lowest, highest = values.item(values.argmin()), values.item(values.argmax())
        self._check_unit(uav, values, lowest)
        values = self._linear(values, lowest, highest)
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

    def _check_unit(self, uav: int, values: Array, lowest: float) -> None:
        """Follow reports that are linear where that is accepted, and else note what is amiss."""
        gains, name = self._stated.gains, self._names[uav]
        if gains.reported == "db" or math.isnan(lowest):
            return
        if gains.reported == "linear":
            if lowest < 0:
                self.unit_warning = (
                    f"{name} reports negative gains, which are dropped. If they are dBm or dB, set "
                    "gains.reported to rssi or db"
                )
        elif gains.accept_linear:
            if lowest < 0:
                self.scenario = self._stated
            elif self.scenario is self._stated:
                linear = gains.model_copy(update={"reported": "linear"})
                self.scenario = self._stated.model_copy(update={"gains": linear})
        elif lowest >= 0 and (values.max() > PLAUSIBLE_DBM or (values != values.round()).any()):
            self.unit_warning = (
                f"{name}'s reports, such as {values.max():.3g}, do not look like received power in "
                "dBm. If they are linear gains, set gains.reported to linear"
            )

    def _fresh(self, now: float) -> np.ndarray:
        return self._heard >= now - self.scenario.planning.gain_timeout

    def _columns(self, uav: int, peers: list[str]) -> np.ndarray:
        """Return the peers' rows. A radio mostly lists the same ones as the last time."""
        if uav not in self._last_peers or self._last_peers[uav][0] != peers:
            try:
                columns = np.array([self._index[peer] for peer in peers], dtype=np.intp)
            except KeyError as error:
                raise InputError(f"unknown peer {error.args[0]!r:.70}") from None
            if len(set(peers)) < len(peers):
                raise InputError("a peer is listed twice")
            self._last_peers[uav] = peers, columns
        return self._last_peers[uav][1]

    def _linear(self, values: Array, lowest: float, highest: float) -> Array:
        """Return linear gains, with 0 for down, given the lowest and the highest of the values."""
        gains, (least, most) = self.scenario.gains, GAIN_RANGE
        in_db = gains.reported in ("db", "rssi")
        unit_db = self.scenario.radio.reference_dbm if gains.reported == "rssi" else 0.0
        if gains.reported == "rssi" and highest > STRONGEST_DBM:
            raise InputError(f"a received power is above {STRONGEST_DBM:g} dBm")
        if not highest <= (unit_db + 10 * math.log10(most) if in_db else most):
            raise InputError("a gain is NaN, infinite or out of range")
        if in_db:
            floor_db = max(gains.floor_db, unit_db + 10 * math.log10(least))
            linear = 10 ** ((values - unit_db) / 10)
            return linear if lowest > floor_db else linear * (values > floor_db)
        if lowest < 0:
            raise InputError(
                "a gain is negative; for dB set 'gains: {reported: db}', or rssi for dBm"
            )
        return values if lowest >= least else values * (values >= least)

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
