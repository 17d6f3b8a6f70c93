"""Which teams are cut off now, since when, and why."""

import numpy as np

from algconn_ros._since import SinceEach
from algconn_ros.backbone.messages import Mode
from algconn_ros.backbone.monitoring._noticed import Gap
from algconn_ros.backbone.monitoring._trouble import silent
from algconn_ros.backbone.monitoring.health import Health
from algconn_ros.backbone.monitoring.team_connectivity import NO_UAV, _cut_off, _obstacle
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.words import listed

RECENT = 5.0
"""A UAV that served this many seconds before a gap began, and no longer does, is named as its
cause. A radio's last report of it counts for up to `planning.gain_timeout`, 3 s."""


class Gaps:
    """Follows the teams that relays should join. A restart does not forget when a gap began."""

    def __init__(self, port: Port, state: SwarmState) -> None:
        self._port, self._state = port, state
        teams = len(port.scenario.clusters)
        self._since, self._joined_once = SinceEach(teams), np.zeros(teams, dtype=bool)
        self._served_at = np.full(len(port.scenario.uavs), -np.inf)
        if saved := port.load("gaps"):
            self._since.start = port.now() - saved.age - saved.arrays["seconds"]
            self._served_at = port.now() - saved.age - saved.arrays["unserved"]
            self._joined_once = saved.arrays["joined_once"]

    def look(self, health: Health, now: float) -> dict[int, Gap]:
        """Return, by row, the gaps that are open."""
        state, groups = self._state, health.teams.groups
        # A sweep serves the teams in turn, and a swarm that lands is meant to serve nobody.
        if not state.scenario.placement_mode.joins_teams or state.mode is Mode.LAND:
            self._since.start[:] = np.inf
            return {}
        cut_off, before = np.array(_cut_off(groups), dtype=bool), self._since.start
        seconds, joined_once = self._since.update(cut_off, now), self._joined_once | ~cut_off
        if (before != self._since.start).any() or (joined_once != self._joined_once).any():
            kept = {"seconds": seconds, "joined_once": joined_once}
            self._port.save("gaps", kept | {"unserved": now - self._served_at})
        self._joined_once, lost = joined_once, silent(state, health, now)
        serving = state.tracks.serving(now) & ~lost
        self._served_at[serving] = now
        gaps = {}
        for row in cut_off.nonzero()[0].tolist():
            gone = ~serving & (self._served_at >= self._since.start[row] - RECENT)
            causes = [
                self._named(gone & lost, "fell silent"),
                self._named(gone & ~lost, "left the backbone"),
                *self._obstacles(row, health, now),
            ]
            gaps[row] = Gap(
                seconds.item(row), "; ".join(filter(None, causes)), not joined_once[row]
            )
        return gaps

    def _named(self, uavs: np.ndarray, what: str) -> str:
        names = [self._state.scenario.names[row] for row in uavs.nonzero()[0]]
        return f"{listed(names)} {what}" if names else ""

    def _obstacles(self, team: int, health: Health, now: float) -> list[str]:
        """Return what stands between a team and the others now."""
        state, found = self._state, [_obstacle(served=health.teams.serving[team] != NO_UAV)]
        if team in state.teams.silences(now):
            found.append("its position is not heard")
        if state.reference and state.scenario.clusters[team].name in state.reference.teams_left_out:
            found.append("too few UAVs are up to join it")
        return found
