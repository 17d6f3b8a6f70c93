"""Which UAV carries each team's traffic."""

import math
from collections.abc import Mapping, Sequence

from algconn_ros.scenario.model import Scenario

NEARER = 0.8
"""A UAV takes over a team that nobody serves at this share of the present one's distance."""


class Gateways:
    """A team's gateway is the UAV that serves it. Between contacts it is the nearest one."""

    def __init__(self, scenario: Scenario) -> None:
        self._teams = [team for team in scenario.clusters if team.address]
        self._addressed = {uav.name for uav in scenario.uavs if uav.address}
        self.chosen = {team.name: "" for team in self._teams}

    def update(
        self,
        uavs: Mapping[str, Sequence[float]],
        teams: Mapping[str, Sequence[float]],
        serving: Mapping[str, str],
    ) -> bool:
        """Take the positions of those who are heard, by name, and say whether a team moved over."""
        before = dict(self.chosen)
        for team in self._teams:
            place, present = teams.get(team.name, team.position), before[team.name]
            distances = {
                name: math.dist(position[:2], place[:2]) * (NEARER if name == present else 1)
                for name, position in uavs.items()
                if name in self._addressed
            }
            nearest = min(distances, key=distances.__getitem__, default=present)
            server = serving.get(team.name, "")
            self.chosen[team.name] = server if server in distances else nearest
        return self.chosen != before
