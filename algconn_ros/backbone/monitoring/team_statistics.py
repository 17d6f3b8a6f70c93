"""For what share of a flight the ground teams could reach each other."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from algconn_ros.backbone.monitoring.team_connectivity import NO_UAV, named_groups
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario


@lru_cache(maxsize=1)  # from one look to the next, the groups are mostly the same
def _pairs_together(groups: tuple[int, ...]) -> tuple[Array, bool]:
    """Return 1 for each two teams that reach each other, and whether all do."""
    labels = np.array(groups)
    together = (labels[:, None] == labels[None]) & (labels != NO_UAV)
    return together.astype(float), bool(together.all())


class TeamTally:
    """Counts looks at the teams' groups, which come at a steady rate."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._together = np.zeros((len(scenario.clusters),) * 2)
        self._looks = self._looks_joined = 0
        self._looks_before_joined: int | None = None
        self._groups: Sequence[int] = ()
        self._lambda2 = 0.0
        self._joined = False

    @property
    def pair_shares(self) -> Array:
        """For each two teams, the share of the time that they reached each other."""
        return self._together / max(self._looks, 1)

    @property
    def joined_share(self) -> float:
        """The share of the time that all reached each other."""
        return self._looks_joined / max(self._looks, 1)

    @property
    def share_since_joined(self) -> float:
        """The same, from the first time that they did."""
        return self._looks_joined / max(self._looks - (self._looks_before_joined or 0), 1)

    def hear(self, groups: Sequence[int], lambda2: float = 0.0) -> list[tuple[str, str]]:
        """Take one look. Return the kind and the words of what is news, if relays are at work."""
        if len(groups) != len(self._together) or len(groups) < 2:
            return []
        (together, joined), before = _pairs_together(tuple(groups)), self._joined
        if joined and self._looks_before_joined is None:
            self._looks_before_joined = self._looks
        self._together += together
        self._looks, self._looks_joined = self._looks + 1, self._looks_joined + joined
        self._groups, self._lambda2, self._joined = groups, lambda2, joined
        if joined == before or not self._scenario.placement_mode.joins_teams:
            return []
        if joined:
            return [("info", f"all teams are joined, λ2 = {lambda2:.4g}")]
        return [("warning", f"the teams are apart: {self._groups_in_words()}")]

    def summary(self) -> dict[str, str]:
        """Return rows for the closing summary; none with fewer than two teams."""
        if not self._looks:
            return {}
        end = f"all joined, λ2 = {self._lambda2:.4g}" if self._joined else self._groups_in_words()
        share = f"{100 * self.joined_share:.0f} % of the time"
        if self._looks_joined and self._scenario.placement_mode.joins_teams:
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

    def _groups_in_words(self) -> str:
        return " | ".join(map(", ".join, named_groups(self._scenario.clusters, self._groups)))
