"""Tells the operator when the disc that is kept clear for a silent UAV needs a decision."""

import numpy as np

from algconn_ros._since import SinceEach
from algconn_ros.backbone.placement.stragglers import FAR, WINDOW
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.state.tracks import _WIDEST_DISC, Tracks
from algconn_ros.formation.geometry import distances
from algconn_ros.graph.spectrum import Array
from algconn_ros.words import listed

_CURE = "Once it is out of the way, say so: algconn trust --uav {}"


class DiscWatch:
    """Warns once of each disc that keeps others from their places, or can grow no more."""

    def __init__(self, port: Port, tracks: Tracks) -> None:
        self._port, self._tracks, self._names = port, tracks, np.array(tracks.names)
        self._blocking = SinceEach(len(tracks.names))
        self._told_blocking, self._told_lost = np.zeros((2, len(tracks.names)), dtype=bool)

    def in_the_way(self, places: Array, told_to_fly: np.ndarray, now: float) -> np.ndarray:
        """Return which UAVs (rows) are far from their `places`, and at which silent one's disc."""
        silent = ~self._tracks.alive(now)
        blocked = told_to_fly[:, None] & silent
        if silent.any():
            traffic, room = self._tracks.traffic(now), 2 * self._port.scenario.shape().spacing
            level = distances(traffic.positions * [1, 1, 0])
            assert traffic.spread is not None
            blocked &= traffic.known & (level - traffic.doubt - room < traffic.spread)
            blocked &= np.linalg.norm(traffic.positions - places, axis=1, keepdims=True) > FAR
        lasting = self._blocking.update(blocked.any(axis=0), now) >= WINDOW
        for row in np.flatnonzero(lasting & ~self._told_blocking):
            others, name = listed(self._names[blocked[:, row]].tolist()), self._names[row]
            self._port.log_event(
                "warning",
                f"{others} cannot get past the air that is kept clear for {name}, which is silent. "
                + _CURE.format(name),
            )
        self._told_blocking = (self._told_blocking | lasting) & silent
        return blocked

    def warn_of_the_lost(self, now: float) -> None:
        """Name each UAV whose disc has just reached its bound."""
        lost = np.asarray(self._tracks.traffic(now).spread) == _WIDEST_DISC
        for name in self._names[lost & ~self._told_lost]:
            self._port.log_event(
                "warning",
                f"{name} has been silent for so long that it may drift out of the "
                f"{_WIDEST_DISC:g} m that are kept clear round its last place. Look out for it. "
                + _CURE.format(name),
            )
        self._told_lost = lost
