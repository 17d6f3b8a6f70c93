"""What the status can only tell by watching for a while: landings, gaps and causes."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._table import Behaviour
from algconn_ros.backbone.monitoring._gaps import Gaps
from algconn_ros.backbone.monitoring._noticed import Noticed
from algconn_ros.backbone.monitoring.health import Health
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.relief._messages import Rota
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.backbone.state.touchdown import STILL_SECONDS, Touchdown

LONGEST_WAIT = 1.0
"""Seconds for which the status may wait for the cause of bad news. A page turns stale after 2."""
_BETWEEN_WAITS = 2.5 * LONGEST_WAIT
"""Bad news that comes again sooner is told at once. Or only the good moments of a link that flaps
would ever be shown."""
_COMING_DOWN = Behaviour.LAND, Behaviour.PARKED


class Watch:
    """Call each method once for each status. The node sets `silent_nodes`."""

    def __init__(self, port: Port, state: SwarmState) -> None:
        self._state, self._names = state, port.scenario.names
        ground = state.links.paths.ground
        # A second later than the mission, so that what the operator is told, the summary says too.
        self._touchdown = Touchdown(port.scenario, STILL_SECONDS + 1, ground)
        self._stall = Touchdown(port.scenario, STILL_SECONDS + 1, ground)
        self._gaps = Gaps(port, state)
        self._bad_news, self._waits_from = np.zeros(2, dtype=bool), -math.inf
        self._asks = False
        self.rota = Rota()
        self.silent_nodes: Collection[str] = ()
        if port.scenario.base:
            port.subscribe(topics._ROTA, lambda rota: setattr(self, "rota", rota))
            port.subscribe(topics._MISSION, lambda mission: setattr(self, "_asks", mission.asks))

    def awaits_cause(self, health: Health, now: float) -> bool:
        """Say whether a split or a cut is so fresh that its cause cannot be told yet.

        The others miss a silent UAV's links at once, but we miss its pose only after a timeout.
        """
        scenario = self._state.scenario
        apart = scenario.placement_mode.joins_teams and not health.teams.joined
        before, self._bad_news = self._bad_news, np.array([not health.connected, apart])
        if (self._bad_news & ~before).any() and now - self._waits_from >= _BETWEEN_WAITS:
            self._waits_from = now
        wait = min(scenario.control.pose_timeout, LONGEST_WAIT)
        return bool(self._bad_news.any()) and now - self._waits_from < wait

    def landed(self, health: Health, now: float) -> dict[int, bool]:
        """Say which of the landing UAVs are down. Over terrain, the map's height cannot tell."""
        told = [rule.behaviour in _COMING_DOWN for rule in self._state.decisions(now)]
        down = {
            row: self._touchdown.is_down(self._names[row], health.positions[row], told[row], now)
            for row in health.heard
        }
        return {row: down[row] for row in down if told[row]}

    def look(self, health: Health, vehicles: Sequence[Any], now: float) -> Noticed:
        """Return what has been noticed so far. `vehicles` are the autopilots' states, if any."""
        doing = [each.phase for each in vehicles] or [
            rule.behaviour for rule in self._state.decisions(now)
        ]
        stalled = []
        for row in health.heard.tolist():
            name, position = self._names[row], health.positions[row]
            still = self._stall._has_stopped(name, position, doing[row] == Behaviour.LAND, now)
            if still and not self._stall._is_low(name, position):
                stalled.append(row)
        gaps = self._gaps.look(health, now)
        return Noticed(stalled, gaps, self.silent_nodes, self.rota, self._asks)
