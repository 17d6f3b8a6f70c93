"""From the simulator's radios to the quality of each link of an emulated mesh, from 0 to 1."""

import numpy as np

from algconn_ros.formation.geometry import distances
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import path_loss_db, propagation, stated_range
from algconn_ros.scenario.model import Scenario

FULL_MARGIN_DB = 40.0
"""Wi-Fi's fastest mode needs about this much more power than its slowest."""
TEAM_QUALITY = 0.5
"""Of a team's link to a UAV in range, where the scenario says nothing of how gains fall."""


class LinkQualities:
    """For the hosts of an `addressed` scenario, in their order: UAVs, teams, ground station."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._best = scenario, scenario.gain_table().max() or 1.0
        self._peak = max((gain for _, gain in scenario.radio.curve or ()), default=0.0)
        self._range = min(stated_range(scenario), scenario.simulation.radio_range or np.inf)

    def at(self, levels_db: Array, uavs: Array, teams: Array, speaking: np.ndarray) -> Array:
        """Return the qualities, given the levels between the UAVs and where everybody is.

        Teams do not hear each other. The ground station hears only its one UAV if the scenario
        names one, and otherwise is like a team.
        """
        scenario, n = self._scenario, len(uavs)
        ground = scenario.routing.ground
        teams = np.vstack([teams, ground.position if ground else (0.0, 0.0)])
        to_teams = np.linalg.norm(np.pad(teams, [(0, 0), (0, 1)])[:, None] - uavs, axis=2)
        if scenario.gains.reported == "rssi":
            radio = scenario.radio
            down_dbm = radio.reference_dbm - path_loss_db(to_teams, radio.path_loss_exponent)
            between, down = (
                (dbm - scenario.gains.floor_db) / FULL_MARGIN_DB for dbm in (levels_db, down_dbm)
            )
        else:
            between = 10 ** (levels_db / 10) / self._best
            down = np.full_like(to_teams, TEAM_QUALITY)
            if self._peak:
                between *= propagation(scenario).gain(distances(uavs)) / self._peak
                down = propagation(scenario).gain(to_teams) / self._peak
        qualities = np.zeros((n + len(teams),) * 2)
        qualities[n:, :n] = down * (to_teams <= self._range) * speaking
        if ground and ground.uav:
            qualities[-1] = 0.0
            qualities[-1, scenario.row(ground.uav)] = speaking[scenario.row(ground.uav)]
        qualities += qualities.T
        qualities[:n, :n] = between
        return np.clip(qualities, 0, 1)
