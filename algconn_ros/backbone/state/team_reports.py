"""What the teams' own radios hear of the UAVs."""

import numpy as np

from algconn_ros.backbone.messages import GainReport
from algconn_ros.backbone.state._report_reader import ReportReader
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

DOWN_AFTER = 3.0
"""Seconds without word of a link after which it is down. That outlasts a fade."""
SMOOTHING = 0.2
"""The weight of each new reading in a link's level."""


class TeamReports:
    """Matrices have a row for each team and a column for each UAV.

    A team that is cut off cannot report that. So once a team has reported, its silence counts as
    hearing nobody. Of a team that has never reported, nothing is known.
    """

    def __init__(self, scenario: Scenario) -> None:
        shape = len(scenario.clusters), len(scenario.uavs)
        self.levels_db = np.full(shape, np.nan)
        self._scenario = scenario
        self._reader = ReportReader(scenario)
        self._first = np.full(shape[0], np.inf)
        self._last_up = np.full(shape, -np.inf)

    def hear(self, team: int, report: GainReport, now: float) -> None:
        """Take a report in the unit of the UAVs' own, or raise `InputError`."""
        name = self._scenario.clusters[team].name
        rows, gains = self._reader.read(name, "", report.peers, report.gains)  # from any sender
        uavs, values = rows[gains > 0], np.asarray(report.gains, dtype=np.float64)[gains > 0]
        levels_db, last_up = self.levels_db[team], self._last_up[team]
        if self._reader.scenario.gains.reported == "rssi":
            before = np.where(now - last_up[uavs] <= DOWN_AFTER, levels_db[uavs], values)
            levels_db[uavs] = before + SMOOTHING * (values - before)
        self._first[team], last_up[uavs] = min(self._first[team], now), now

    def up(self, now: float) -> np.ndarray:
        """Return which links are known to work."""
        return now - self._last_up <= DOWN_AFTER

    def down(self, now: float) -> np.ndarray:
        """Return which links are known not to."""
        return ~self.up(now) & (now - self._first > DOWN_AFTER)[:, None]

    def lengths(self) -> Array:
        """Return the length of open path that would give each received power; NaN without one."""
        radio = self._scenario.radio
        return 10 ** ((radio.reference_dbm - self.levels_db) / (10 * radio.path_loss_exponent))
