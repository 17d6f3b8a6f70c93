"""Point-mass vehicles that follow a velocity command the way a multirotor does."""

import math

import numpy as np

from algconn_ros.backbone.relief._base import pads
from algconn_ros.formation.geometry import limited
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.paths import _quick_ground
from algconn_ros.scenario.model import WIND_FELT, Scenario
from algconn_ros.scenario.terrain import ground_of

COMMAND_TIMEOUT = 0.5
"""A vehicle that has had no command for this many seconds stops."""
GUST_SECONDS = 3.0
_TOUCHING = 1e-6
"""A vehicle this near (m) to the ground stands on it."""
THRUST_RESERVE = 1.5
"""The vehicle can accelerate this many times harder than agents may ask."""


def parking(scenario: Scenario) -> Array:
    """Return starting places on the ground: a grid under the formation's centre, or the pads."""
    n = len(scenario.uavs)
    grid = np.column_stack([*np.divmod(np.arange(n), math.ceil(math.sqrt(n))), np.zeros(n)])
    centre = np.array(scenario.formation.centre) * [1, 1, 0]
    places = centre + scenario.formation.spacing * (grid - grid.mean(axis=0))
    if scenario.base:
        places[:, :2] = pads(scenario)
    ground = ground_of(scenario, true=True)
    return ground.above(places, 0.0) if ground else places


class Commands:
    """The latest velocity command of each vehicle. Every simulator stops one left without."""

    def __init__(self, n: int) -> None:
        self._velocities = np.zeros((n, 3))
        self._heard = np.full(n, -np.inf)

    def hear(self, uav: int | slice, velocity: Array, now: float) -> None:
        """Take a command, or those of several. One that is not finite means stop."""
        self._velocities[uav] = velocity
        self._heard[uav] = now

    def current(self, now: float) -> Array:
        """Return the commands in force."""
        valid = np.isfinite(self._velocities).all(axis=1) & (now - self._heard <= COMMAND_TIMEOUT)
        return np.where(valid[:, None], self._velocities, 0.0)


class SimulatedFleet:
    """The built-in simulator's vehicles. Without a base they start in the air."""

    def __init__(self, scenario: Scenario) -> None:
        self.positions = parking(scenario)
        self.positions[:, 2] += 0.0 if scenario.base else scenario.formation.centre[2]
        self.velocities = np.zeros_like(self.positions)
        self._scenario, self._ground = scenario, _quick_ground(scenario, true=True)
        self._wind = np.array(scenario.simulation.wind)
        self._lags = np.maximum(scenario.vehicles.lags, 1e-6)
        self._limits = THRUST_RESERVE * np.array(scenario.vehicles.accelerations)
        self._gusts = np.zeros_like(self.positions)
        self._random = np.random.default_rng(scenario.seed)

    def _heights(self) -> Array:
        """Return each vehicle's height above the ground."""
        return self.positions[:, 2] - (self._ground.height(self.positions) if self._ground else 0.0)

    def _step_or_stand(self, commands: Array, seconds: float, heights: Array) -> None:
        """As `step`, but no wind moves a vehicle that stands on the ground at these `heights`."""
        if heights.min() >= _TOUCHING:
            self.step(commands, seconds)
            return
        standing = (heights < _TOUCHING) & (commands[:, 2] <= 0)
        places = self.positions[standing]
        self.step(commands, seconds)
        self.positions[standing], self.velocities[standing] = places, 0.0

    def step(self, commands: Array, seconds: float) -> None:
        """Fly on for `seconds` under the velocity commands."""
        vehicles, simulation = self._scenario.vehicles, self._scenario.simulation
        memory = math.exp(-seconds / GUST_SECONDS)
        fresh = simulation.gusts * math.sqrt(1 - memory**2)
        self._gusts = memory * self._gusts + fresh * self._random.standard_normal(self._gusts.shape)
        target = vehicles.response * limited(commands, vehicles.max_speed)
        target += WIND_FELT * (self._gusts + self._wind)
        change = (self.velocities - target) * np.expm1(-seconds / self._lags)
        change = self._limits * limited(change / self._limits, seconds)
        self.positions += (self.velocities + change / 2) * seconds
        self.velocities += change
        lowest = self._ground.height(self.positions) if self._ground else 0.0
        if np.count_nonzero(grounded := self.positions[:, 2] < lowest):
            self.velocities[grounded] = 0.0
            self.positions[:, 2] = np.maximum(self.positions[:, 2], lowest)
