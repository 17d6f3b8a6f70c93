"""The gains that the radios report."""

from collections.abc import Sequence

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

GAIN_RANGE = (1e-30, 1e30)
"""A gain below this range means down; one above it is refused."""


class LinkTable:
    """Each end's report of each link. A gain is the median of the last three; down is at once."""

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self._scenario = scenario
        self._names = scenario.names
        self._index = {name: row for row, name in enumerate(self._names)}
        self._fixed = scenario.gain_table() if scenario.gains.reported == "never" else None
        self._recent = np.zeros((n, n, 3))
        self._reports = np.zeros((n, n))
        self._heard = np.full((n, n), -np.inf)

    def hear(
        self, uav: int, sender: str, peers: Sequence[str], gains: Sequence[float], now: float
    ) -> bool:
        """Take a UAV's report and say whether a link went down or up, or raise `InputError`."""
        if sender not in ("", self._names[uav]):
            raise InputError(f"the report is not from {self._names[uav]}")
        if len(peers) != len(gains):
            raise InputError("peers and gains differ in length")
        try:
            columns = np.array([self._index[peer] for peer in peers], dtype=np.intp)
        except KeyError as error:
            raise InputError(f"unknown peer {error.args[0]!r:.70}") from None
        if len(set(peers)) < len(peers):
            raise InputError("a peer is listed twice")
        values = self._linear(np.asarray(gains, dtype=np.float64)) * (columns != uav)
        recent = np.column_stack([self._recent[uav, columns, 1:], values])
        switched = (values > 0) != (self._reports[uav, columns] > 0)
        restart = switched | (
            now - self._heard[uav, columns] > self._scenario.planning.gain_timeout
        )
        recent[restart] = values[restart, None]
        self._recent[uav, columns] = recent
        self._reports[uav, columns] = np.sort(recent)[:, 1]
        self._heard[uav, columns] = now
        return bool(switched.any())

    def gains(self, now: float) -> Array:
        """Return each link's lower fresh report; 0 where neither end has one."""
        if self._fixed is not None:
            return self._fixed.copy()
        fresh = now - self._heard <= self._scenario.planning.gain_timeout
        reports = np.where(fresh, self._reports, np.inf)
        return np.nan_to_num(np.minimum(reports, reports.T), posinf=0.0)

    def reporting(self, now: float) -> np.ndarray:
        """Return which UAVs' radios have a fresh report."""
        if self._fixed is not None or len(self._names) == 1:
            return np.ones(len(self._names), dtype=bool)
        return now - self._heard.max(axis=1) <= self._scenario.planning.gain_timeout

    def _linear(self, values: Array) -> Array:
        if self._scenario.gains.reported == "db":
            down = values <= self._scenario.gains.floor_db
            values = np.where(down, 0.0, 10 ** (np.minimum(values, 400) / 10))
        if not (values <= GAIN_RANGE[1]).all():
            raise InputError("a gain is NaN, infinite or out of range")
        if (values < 0).any():
            raise InputError("a gain is negative; for dB set 'gains: {reported: db}'")
        return np.where(values < GAIN_RANGE[0], 0.0, values)
