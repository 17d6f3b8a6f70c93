"""From the simulator's radios to the quality of each link of an emulated mesh, from 0 to 1."""

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import path_loss_db, propagation, stated_range
from algconn_ros.radio.paths import radio_paths
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import ANTENNA_HEIGHT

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
        self._paths = radio_paths(scenario, true=True)
        heights = [*(team.antenna_height for team in scenario.clusters), ANTENNA_HEIGHT]
        self._heights = np.array(heights) * bool(self._paths.ground)  # left out on flat ground

    def at(self, levels_db: Array, uavs: Array, teams: Array, speaking: np.ndarray) -> Array:
        """Return the qualities, given the levels between the UAVs and where everybody is.

        Teams do not hear each other. The ground station hears only its one UAV if the scenario
        names one, and otherwise is like a team.
        """
        scenario, n = self._scenario, len(uavs)
        ground = scenario.routing.ground
        teams = np.vstack([teams, ground.position if ground else (0.0, 0.0)])
        to_teams = self._paths.lengths(self._paths.antennas(teams, self._heights)[:, None], uavs)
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
                between *= propagation(scenario).gain(self._paths.among(uavs)) / self._peak
                down = propagation(scenario).gain(to_teams) / self._peak
        qualities = np.zeros((n + len(teams),) * 2)
        qualities[n:, :n] = down * (to_teams <= self._range) * speaking
        if ground and ground.uav:
            qualities[-1] = 0.0
            qualities[-1, scenario.row(ground.uav)] = speaking[scenario.row(ground.uav)]
        qualities += qualities.T
        qualities[:n, :n] = between
        return np.clip(qualities, 0, 1)
