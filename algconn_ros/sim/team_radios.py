"""The simulated links between the teams' radios and the UAVs', over the true ground."""

import math

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.channel import Channel
from algconn_ros.radio.curve import path_loss_db, stated_range
from algconn_ros.radio.paths import radio_paths, team_antennas
from algconn_ros.scenario.model import Scenario

_STREAM = 7
"""Sets these random numbers apart from others of the same seed."""


class TeamRadios:
    """A team's link has the gain 1, and shadowing and fading like the UAVs' own."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._paths = scenario, radio_paths(scenario, true=True)
        self._range = min(stated_range(scenario), scenario.simulation.radio_range or math.inf)
        nodes = len(scenario.clusters) + len(scenario.uavs)
        self._channel = Channel(
            nodes, scenario.simulation, np.random.default_rng([scenario.seed, _STREAM])
        )

    def levels_db(self, teams: Array, uavs: Array, speaking: np.ndarray, now: float) -> Array:
        """Return each team's (rows) level at each UAV, but for fast fading; −∞ if it is down."""
        scenario, count = self._scenario, len(teams)
        metres = self._paths.lengths(
            team_antennas(scenario, self._paths, teams)[:, None], uavs[None]
        )
        levels, up = (
            self._channel.shadowing_db(now)[:count, count:],
            speaking & (metres <= self._range),
        )
        if scenario.gains.reported == "rssi":
            radio = scenario.radio
            levels = levels + radio.reference_dbm - path_loss_db(metres, radio.path_loss_exponent)
            up &= levels > scenario.gains.floor_db
        return np.where(up, levels, -np.inf)

    def readings(self, levels_db: Array) -> Array:
        """Return one team's readings of these levels, in the unit that radios report."""
        readings = levels_db + self._channel.fading_db(len(levels_db))
        return (
            readings if self._scenario.gains.reported in ("db", "rssi") else 10 ** (readings / 10)
        )
