"""What the vehicles' own navigation makes of their true positions: noise, drift and delay."""

import math
from collections import deque

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

DRIFT_SECONDS = 60.0
"""How long an error of a satellite fix lasts."""
_STREAM = 2
"""Sets these random numbers apart from others of the same seed."""


class PoseErrors:
    """Each vehicle's error is its own. Drift is level only: height comes from a barometer.

    Attributes:
        jumps: Metres that are added to each vehicle's position, as by a GPS that is misled.
    """

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self._simulation = simulation = scenario.simulation
        self.variance = simulation.pose_noise**2 + simulation.pose_drift**2
        self.exact = not (self.variance or simulation.pose_delay)
        self.jumps = np.zeros((n, 3))
        self._random = np.random.default_rng([scenario.seed, _STREAM])
        self._drift = self._random.normal(0, simulation.pose_drift, (n, 2))
        self._last = np.zeros(n)
        self._past: list[deque[tuple[float, Array]]] = [deque() for _ in range(n)]

    def measured(self, rows: np.ndarray, positions: Array, now: float) -> Array:
        """Return what the vehicles in `rows` report now, given their true positions."""
        simulation, reported = self._simulation, positions.copy()
        for index, row in enumerate(rows.tolist() if simulation.pose_delay else ()):
            reported[index] = self._delayed(row, positions[index].copy(), now)
        if simulation.pose_drift:
            memory = np.exp(np.minimum(self._last[rows] - now, 0) / DRIFT_SECONDS)[:, None]
            fresh = simulation.pose_drift * self._random.standard_normal((len(rows), 2))
            drift = memory * self._drift.take(rows, axis=0) + np.sqrt(1 - memory**2) * fresh
            self._drift[rows], self._last[rows] = drift, now
            reported[:, :2] += drift
        if simulation.pose_noise:
            reported += simulation.pose_noise * self._random.standard_normal(reported.shape)
        return reported + self.jumps.take(rows, axis=0)

    @property
    def error(self) -> float:
        """One standard deviation (m) of the error along a level axis."""
        return math.sqrt(self.variance)

    def _delayed(self, row: int, position: Array, now: float) -> Array:
        past, then = self._past[row], now - self._simulation.pose_delay
        past.append((now, position))
        while len(past) > 1 and past[1][0] <= then:
            past.popleft()
        if len(past) == 1 or past[0][0] >= then:
            return past[0][1]
        (before, first), (after, second) = past[0], past[1]
        return first + (second - first) * (then - before) / (after - before)
