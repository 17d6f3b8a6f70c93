"""Simulated batteries, which drain by airspeed and climb, and the people who change them."""

import math
from dataclasses import dataclass

import numpy as np

from algconn_ros.backbone.relief._base import CHARGED, Packs
from algconn_ros.backbone.relief._energy import power
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.paths import _quick_ground
from algconn_ros.scenario.model import Scenario

PERIOD = 1.0
"""Seconds between readings. Speeds are averaged over this time."""
ON_THE_GROUND = 0.5
"""A vehicle under this height (m) stands. Gazebo's has its centre a little over the ground."""
CREW_REACH = 200.0
"""Metres from the base within which a landed vehicle gets a new pack."""
FALLING = np.array([0.0, 0.0, -5.0])
"""The velocity of a vehicle whose battery is empty."""


@dataclass
class Sortie:
    """One flight of one UAV. Times are the simulator's, and `charge` is that at its end."""

    row: int
    pack: int
    takeoff: float
    landing: float = math.nan
    charge: float = 1.0


class Batteries:
    """Without `vehicles.endurance` they never drain, and only the `sorties` are kept.

    Attributes:
        capacity: What a pack really holds, as a share of `vehicles.endurance`.
        lateness: The seconds by which a swap takes longer than `base.swap_time`.
    """

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self.charges, self.airborne = np.ones(n), np.zeros(n, dtype=bool)
        self.capacity, self.lateness = 1.0, 0.0
        self.sorties: list[Sortie] = []
        self.packs = Packs(scenario.base, n) if scenario.base else None
        self._scenario, self._ground = scenario, _quick_ground(scenario, true=True)
        self._pack = list(range(1, n + 1))
        self._flying: dict[int, Sortie] = {}
        self._swaps: dict[int, tuple[float, int]] = {}
        self._last: tuple[float, Array] | None = None

    def step(self, positions: Array, wind: Array, now: float) -> bool:
        """Carry on, and say whether there is a new reading."""
        then, before = self._last or (now - PERIOD, positions)
        if now - then < PERIOD - 1e-6:
            return False
        self._last, velocities = (now, positions.copy()), (positions - before) / (now - then)
        below = self._ground.height(positions) if self._ground else 0.0
        self.airborne = positions[:, 2] - below > ON_THE_GROUND
        if endurance := self._scenario.vehicles.endurance:
            airspeeds = np.linalg.norm((velocities - wind)[:, :2], axis=1)
            used = power(airspeeds, velocities[:, 2]) * (now - then) / (endurance * self.capacity)
            self.charges = np.maximum(self.charges - used * self.airborne, 0.0)
        for row, airborne in enumerate(self.airborne.tolist()):
            if airborne and row not in self._flying:
                self._take_off(row, now)
            elif not airborne and row in self._flying:
                self._land(row, positions[row], now)
            elif now >= self._swaps.get(row, (math.inf, 0))[0]:
                self.charges[row], self._pack[row] = 1.0, self._swaps.pop(row)[1]
            if row in self._flying:
                self._flying[row].charge = self.charges.item(row)
        return True

    def _take_off(self, row: int, now: float) -> None:
        if row in self._swaps and self.packs:  # the operator has sent it up with its old pack
            self.packs.undo(self._pack[row], *self._swaps.pop(row))
        self._flying[row] = Sortie(row, self._pack[row], now)
        self.sorties.append(self._flying[row])

    def _land(self, row: int, position: Array, now: float) -> None:
        self._flying.pop(row).landing, base = now, self._scenario.base
        near = base and math.dist(position[:2], base.position) < CREW_REACH
        if base and self.packs and near and self.charges[row] < CHARGED:
            done = now + base.swap_time + self.lateness
            self._swaps[row] = self.packs.swap(self._pack[row], done)
