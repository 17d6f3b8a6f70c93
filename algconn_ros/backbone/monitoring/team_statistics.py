"""For what share of a flight the ground teams could reach each other."""

from collections.abc import Sequence

import numpy as np

from algconn_ros.backbone.monitoring.team_connectivity import NO_UAV, _cut_off, named_groups
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.words import listed


class TeamTally:
    """Adds up the time in which teams were joined. A flight's account keeps one, in seconds."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._together = np.zeros((len(scenario.clusters),) * 2)
        self._now_together = np.zeros_like(self._together)
        self._seconds = self._joined_seconds = self._seconds_since_joined = 0.0
        self._groups: tuple[int, ...] = ()
        self._lambda2 = 0.0
        self._joined = False

    @property
    def pair_shares(self) -> Array:
        """For each two teams, the share of the time that they reached each other."""
        return self._together / (self._seconds or 1)

    @property
    def joined_share(self) -> float:
        """The share of the time that all reached each other."""
        return self._joined_seconds / (self._seconds or 1)

    @property
    def share_since_joined(self) -> float:
        """The same, from the first time that they did."""
        return self._joined_seconds / (self._seconds_since_joined or 1)

    def hear(self, groups: Sequence[int], lambda2: float = 0.0) -> list[tuple[str, str]]:
        """Take one of a steady series of looks. Return the kind and the words of what is news."""
        if len(groups) != len(self._together) or len(groups) < 2:
            return []
        before, self._lambda2 = self._joined, lambda2
        self._look(tuple(groups))
        self._count(1.0)
        if self._joined == before or not self._scenario.placement_mode.joins_teams:
            return []
        if self._joined:
            return [("info", "all teams are joined: each can reach every other")]
        teams = zip(self._scenario.clusters, _cut_off(groups), strict=True)
        names = [team.name for team, is_cut in teams if is_cut]
        others = " from the other teams" if len(names) < len(groups) else ""
        return [("warning", f"{listed(names)} {'are' if len(names) > 1 else 'is'} cut off{others}")]

    def summary(self) -> dict[str, str]:
        """Return the shares in words; none with fewer than two teams."""
        if not self._seconds:
            return {}
        groups = " | ".join(map(", ".join, named_groups(self._scenario.clusters, self._groups)))
        end = f"all joined, λ2 = {self._lambda2:.4g}" if self._joined else groups
        share = f"{100 * self.joined_share:.0f} % of the time"
        if self._joined_seconds and self._scenario.placement_mode.joins_teams:
            share += f"; {100 * self.share_since_joined:.1f} % since they first were"
        a, b, least = self.worst_pair()
        return {
            "teams at the end": end,
            "all teams joined": share,
            "worst pair": f"{a} and {b}, {100 * least:.0f} % of the time",
        }

    def worst_pair(self) -> tuple[str, str, float]:
        """Return the two teams that reached each other least, and for what share of the time."""
        shares = self.pair_shares + 2 * np.eye(len(self._together))
        a, b = np.unravel_index(shares.argmin(), shares.shape)
        clusters = self._scenario.clusters
        return clusters[a].name, clusters[b].name, float(shares[a, b])

    def _look(self, groups: tuple[int, ...]) -> None:
        """Take the teams' groups from now on. Without one for each team, no time is counted."""
        groups = groups if len(groups) == len(self._together) else ()
        if groups != self._groups:
            labels = np.array(groups)
            self._now_together = ((labels[:, None] == labels) & (labels != NO_UAV)).astype(float)
            self._groups, self._joined = groups, bool(groups and self._now_together.all())

    def _count(self, seconds: float) -> None:
        if self._groups:
            self._together += seconds * self._now_together
            self._seconds += seconds
            self._joined_seconds += seconds * self._joined
            self._seconds_since_joined += seconds * bool(self._joined_seconds)
