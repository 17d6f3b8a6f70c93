"""What flying costs a battery, in seconds of hover.

The power in level flight is that of Zeng, Xu and Zhang (Energy Minimization for Wireless
Communication With Rotary-Wing UAV, 2019), for their 2 kg vehicle, as a share of its power in hover.
"""

import math
from typing import NamedTuple

import numpy as np

from algconn_ros.backbone.messages import DESCENT
from algconn_ros.backbone.state.touchdown import STILL_SECONDS
from algconn_ros.formation.keep_out import DETOUR_SPEED
from algconn_ros.geo.terrain import Ground
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import ERROR_SIGMAS, Scenario

BLADE_POWER, INDUCED_POWER, WEIGHT = 79.86, 88.63, 20.0
"""The two parts of the power in hover (W), and the weight (N)."""
TIP_SPEED, DOWNWASH = 120.0, 4.03
"""Of the rotors in hover (m/s)."""
DRAG = 0.5 * 0.6 * 1.225 * 0.05 * 0.503
"""The body's drag takes this many watts for each (m/s)³."""
HOVER_POWER = BLADE_POWER + INDUCED_POWER
SPEED_SHARE = 0.85
"""Of the speed and of the rate of climb that the vehicles reach: what a trip makes good."""
SAMPLE_METRES = 40.0
"""The ground under a trip is looked at this often, which is about a cell of a map."""
SETTLING_SECONDS = 6.0
"""Added to each trip, to speed up at its start and to slow down at its end."""


def power(airspeed: Array | float, climb: Array | float = 0.0) -> Array:
    """Return the power as a share of that in hover. It is least at 10 m/s, and 1 again at 19."""
    ratio = np.square(airspeed) / (2 * DOWNWASH**2)
    induced = INDUCED_POWER * np.sqrt(np.hypot(1.0, ratio) - ratio)
    blades = BLADE_POWER * (1 + 3 * np.square(airspeed) / TIP_SPEED**2)
    lifting = WEIGHT * np.maximum(climb, 0.0)
    return (induced + blades + DRAG * np.power(airspeed, 3) + lifting) / HOVER_POWER


class Trip(NamedTuple):
    """How long a flight takes, and the most that it uses, in seconds of hover."""

    seconds: float
    energy: float

    def then(self, other: "Trip") -> "Trip":
        """Return this trip followed by another."""
        return Trip(self.seconds + other.seconds, self.energy + other.energy)


class Trips:
    """Works out flights over the terrain and round the zones.

    No UAV measures the wind, so every trip is taken to be against the strongest that is expected.
    A lull gives back the saving of forward flight, so none is counted on.
    """

    def __init__(self, scenario: Scenario, ground: Ground | None) -> None:
        vehicles = scenario.vehicles
        self._scenario, self._ground = scenario, ground
        self._wind = max(vehicles.max_wind, math.hypot(*scenario.simulation.wind))
        self._climb = SPEED_SHARE * vehicles.response * vehicles.max_climb_rate
        self._height = scenario.formation.centre[2]

    def out(self, start: Array, end: Array) -> Trip:
        """Return the take-off at `start`, and the flight to the formation's height over `end`."""
        seconds = self._height / self._climb
        climb = Trip(seconds, seconds * float(power(0.0, self._climb)))
        return climb.then(self._level(start, end))

    def home(self, start: Array, end: Array) -> Trip:
        """Return the flight from the formation's height over `start`, and the landing at `end`."""
        return self._level(start, end).then(self.landing(self._height))

    def landing(self, height: float) -> Trip:
        """Return a landing from this height. Its last metres are slow, more so by a rough map."""
        vehicles, terrain = self._scenario.vehicles, self._scenario.terrain
        slow, fast = DESCENT[0], min(DESCENT[1], vehicles.max_climb_rate)
        unsure = min(2.0 + (ERROR_SIGMAS * terrain.error if terrain else 0.0), height)
        seconds = ((height - unsure) / fast + unsure / slow) / vehicles.response + STILL_SECONDS
        return Trip(seconds, seconds)

    def _level(self, start: Array, end: Array) -> Trip:
        scenario, vehicles = self._scenario, self._scenario.vehicles
        corners = np.array([start[:2], end[:2]])
        if scenario.fence.has_polygons:
            route = scenario.fence.area.route(start, end, scenario.zone_margin)
            corners = np.vstack([start[:2], route, end[:2]])
        share = DETOUR_SPEED if len(corners) > 4 else SPEED_SHARE
        speed = share * vehicles.response * vehicles.max_speed
        along = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
        stops = np.linspace(0, along[-1], math.ceil(along[-1] / SAMPLE_METRES) + 2)
        rises = np.zeros(len(stops) - 1)
        if self._ground:
            points = np.column_stack([np.interp(stops, along, axis) for axis in corners.T])
            rises = np.diff(self._ground.height(points))
        seconds = np.maximum(np.hypot(stops[1], rises) / speed, np.abs(rises) / self._climb)
        level = np.maximum(power(stops[1] / np.maximum(seconds, 1e-9) + self._wind), 1.0)
        energy = level @ seconds + WEIGHT / HOVER_POWER * np.maximum(rises, 0).sum()
        return Trip(float(seconds.sum()), float(energy)).then(Trip(*[SETTLING_SECONDS] * 2))
