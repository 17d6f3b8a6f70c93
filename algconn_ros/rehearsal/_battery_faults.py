"""What goes wrong with batteries. These last for a whole run, so its seed chooses them once."""

import math

import numpy as np

from algconn_ros.rehearsal._flight import Flight

WEAK = 0.8
"""In half the runs, the packs hold this share of what the scenario states."""
LATEST_SWAP = 1.5
"""A swap takes up to so many times `base.swap_time` longer."""


def strike_batteries(flight: Flight, seconds: float) -> None:
    """Weaken packs, make swaps late, and raise the wind to `vehicles.max_wind` in `seconds`."""
    scenario, batteries, wind = flight.scenario, flight.world._batteries, flight.world._wind
    assert batteries
    random = np.random.default_rng([scenario.seed, 34])
    batteries.capacity = WEAK if scenario.seed % 2 else 1.0
    angle, start = random.uniform(0, math.tau), wind.copy()
    speed = max(scenario.vehicles.max_wind, math.hypot(*wind))
    end = speed * np.array([math.cos(angle), math.sin(angle), 0.0])
    swap_time = scenario.base.swap_time if scenario.base else 0.0

    def strike() -> None:
        wind[:] = start + (end - start) * min(flight.scenario_time / seconds, 1.0)
        batteries.lateness = swap_time * random.uniform(0, LATEST_SWAP)

    flight.watchers.append(strike)
