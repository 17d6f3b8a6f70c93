"""Which UAV carries each team's traffic."""

import math
from collections.abc import Mapping, Sequence

from algconn_ros.routing.hosts import GROUND
from algconn_ros.scenario.model import Scenario

NEARER = 0.8
"""A UAV takes over a team that nobody serves at this share of the present one's distance."""


class Gateways:
    """A team's gateway is the UAV that serves it, or else the nearest one that is heard.

    The ground station counts as a team, unless the scenario names its UAV.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._places = {team.name: team.position for team in scenario.clusters if team.address}
        if scenario.routing.ground and not scenario.routing.fixed_gateway:
            self._places[GROUND] = scenario.routing.ground.position
        self._addressed = {uav.name for uav in scenario.uavs if uav.address}
        self.chosen = dict.fromkeys(self._places, "")

    def update(
        self,
        uavs: Mapping[str, Sequence[float]],
        teams: Mapping[str, Sequence[float]],
        serving: Mapping[str, str],
    ) -> bool:
        """Take the positions of those who are heard, by name, and say whether a team moved over."""
        before = dict(self.chosen)
        for team, start in self._places.items():
            place, present = teams.get(team, start), before[team]
            distances = {
                name: math.dist(position[:2], place[:2]) * (NEARER if name == present else 1)
                for name, position in uavs.items()
                if name in self._addressed
            }
            # A ground station that hears nobody lets go, so that any UAV in range can answer.
            last_resort = "" if team == GROUND else present
            nearest = min(distances, key=distances.__getitem__, default=last_resort)
            server = serving.get(team, "")
            self.chosen[team] = server if server in distances else nearest
        return self.chosen != before
