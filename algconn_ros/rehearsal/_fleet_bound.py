"""The fewest aircraft and packs that any rota would need to hold a day's stations.

A sortie lasts at most f. It holds a station that is g away for at most f − 2g, and then keeps its
aircraft busy for the swap s, and its pack for the charge c as well. On a long day that comes to
Σ (f + s) / (f − 2g) aircraft and Σ (f + s + c) / (f − 2g) packs. On a short day it is less, since
nothing is owed for the last sortie of each.
"""

import math

import numpy as np

from algconn_ros.backbone.relief._energy import power
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario


class FleetBound:
    """Stations that move count by their mean over the day. Trips are straight, at full speed."""

    def __init__(self, scenario: Scenario, duration: float) -> None:
        vehicles = scenario.vehicles
        self._scenario, self._duration, self._relays = scenario, duration, 1
        on_station = float(power(math.hypot(*scenario.simulation.wind[:2])))
        self._sortie = (vehicles.endurance or math.inf) * (1 - vehicles.reserve) / on_station
        self._needs: list[tuple[float, float]] = []

    def at_least(self, relays: int) -> None:
        """Note that so many must be up at one time."""
        self._relays = max(self._relays, relays)

    def add(self, stations: Array) -> None:
        """Take the stations of one moment."""
        scenario, day = self._scenario, self._duration
        vehicles, base = scenario.vehicles, scenario.base
        assert base
        level = np.linalg.norm(stations[:, :2] - base.position, axis=1) / vehicles.max_speed
        ways = np.maximum(level, scenario.formation.centre[2] / vehicles.max_climb_rate)
        ways /= vehicles.response  # a vehicle reaches only this share of what it is told
        held = np.maximum(day - ways, 0.0)
        sorties = np.maximum(held / np.maximum(self._sortie - 2 * ways, 1.0), 1.0)

        def busy(resting: float) -> float:
            seconds = (held + sorties * (2 * ways + resting)).sum()
            return float(seconds / (day + ways.max() + resting))

        packs = busy(base.swap_time + base.charge_time) if base.charge_time else sorties.sum()
        self._needs.append((busy(base.swap_time), float(packs)))

    def record(self) -> dict[str, int]:
        """Return the bounds."""
        means = np.mean(self._needs, axis=0) if self._needs else np.zeros(2)
        aircraft, packs = (max(math.ceil(each - 1e-6), self._relays) for each in means.tolist())
        return {"least_aircraft": aircraft, "least_packs": max(packs, aircraft)}
