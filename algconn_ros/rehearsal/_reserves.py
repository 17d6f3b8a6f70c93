"""The promises on batteries, by the simulator's true charges."""

import math

import numpy as np

from algconn_ros.rehearsal._judge import Judge
from algconn_ros.scenario.model import Scenario
from algconn_ros.sim._batteries import Batteries

HELD_UP = 60.0
"""A UAV that could not be steered for this many seconds of a sortie may run empty for that."""


class Reserves:
    """`lowest` is the least charge that any UAV has had in the air."""

    def __init__(self, judge: Judge, scenario: Scenario, batteries: Batteries) -> None:
        self.lowest = math.inf
        self._judge, self._scenario, self._batteries = judge, scenario, batteries
        self._unsteered, self._now = np.zeros(len(scenario.uavs)), 0.0

    def check(self, now: float, sound: np.ndarray) -> None:
        """Check the UAVs in the air. Those that are not `sound` have a fault of their own."""
        batteries, reserve = self._batteries, self._scenario.vehicles.reserve
        self._unsteered = (self._unsteered + (now - self._now) * ~sound) * batteries.airborne
        self._now, charges = now, np.where(batteries.airborne, batteries.charges, np.inf)
        self.lowest = min(self.lowest, float(charges.min()))
        if self.lowest >= reserve:
            return
        for row in np.flatnonzero(charges < reserve).tolist():
            name, unsteered = self._scenario.names[row], self._unsteered[row]
            if charges[row] <= 0 and unsteered < HELD_UP:
                self._judge.broken("empty", now, f"the battery of {name} ran empty in the air")
            if batteries.capacity >= 1 and not unsteered:
                words = f"{name} was still in the air with under its reserve of {reserve:.0%}"
                self._judge.broken("reserve", now, words)
