"""How late each UAV's poses and commands are, and when that is too late to steer by."""

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.vehicles import Vehicles

COVERED_DELAY = 0.1
"""Seconds of delay that the control law and avoidance allow for in any case."""
RESUME_SHARE = 0.8
"""A UAV that was too late is steered again under this share of the limit, so it does not flap."""


def too_late(delay: Array | float, was_late: np.ndarray | bool, vehicles: Vehicles) -> np.ndarray:
    """Say whether a delay is past what is safe. An unknown one, NaN, is not."""
    return np.asarray(delay > vehicles.max_delay * np.where(was_late, RESUME_SHARE, 1.0))


class Delays:
    """Seconds, for every UAV.

    Attributes:
        stamped: How old its last pose was when it came, by its stamp.
        round_trips: What the MAVLink bridge has measured, there and back; else 0.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.stamped, self.round_trips = np.zeros((2, len(scenario.uavs)))
        self._vehicles = scenario.vehicles
        self._unstamped = max(scenario.vehicles.pose_delay, scenario.simulation.pose_delay)
        self._late = np.zeros(len(scenario.uavs), dtype=bool)

    @property
    def of_poses(self) -> Array:
        """The age of a pose when it comes."""
        return self.stamped + self._unstamped

    @property
    def of_loop(self) -> Array:
        """The time from a vehicle's being somewhere until it gets our answer to that."""
        return np.maximum(self.stamped, self.round_trips) + self._unstamped

    def too_late(self) -> np.ndarray:
        """Return which UAVs must hold."""
        if self._longest() > RESUME_SHARE * self._vehicles.max_delay:
            self._late = too_late(self.of_loop, self._late, self._vehicles)
        else:
            self._late = np.zeros(len(self._late), dtype=bool)
        return self._late

    def _longest(self) -> float:
        """Return the longest of `of_loop`. Mostly it is so short that no array is needed."""
        return float(max(self.stamped.tolist() + self.round_trips.tolist())) + self._unstamped


def uncovered(delays: Array) -> Array:
    """Return the part of each delay that needs an allowance of its own."""
    return np.maximum(delays - COVERED_DELAY, 0.0)
