"""Simulated ground teams, which walk along waypoints or at random."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Cluster

POSE_SECONDS = 0.5
"""A team with a pose topic says where it is this often."""
_STREAM = 3
"""Sets the walks' random numbers apart from others of the same seed."""


class Walkers:
    """The teams' true positions and velocities. They set off at scenario time 0."""

    def __init__(self, scenario: Scenario) -> None:
        clusters = scenario.clusters
        self.positions = np.reshape([each.position for each in clusters], (-1, 2))
        self.velocities = np.zeros_like(self.positions)
        self._speeds = {row: each.walk.speed for row, each in enumerate(clusters) if each.walk}
        self._routes = {
            row: _route(clusters[row], np.random.default_rng([scenario.seed, _STREAM, row]))
            for row in self._speeds
        }
        self._next = {row: next(route, None) for row, route in self._routes.items()}
        self._time = 0.0

    def advance(self, time: float) -> None:
        """Walk on until this scenario time."""
        seconds, self._time = time - self._time, max(time, self._time)
        for row, speed in self._speeds.items() if seconds > 0 else ():
            start, metres = self.positions[row].copy(), speed * seconds
            for _ in range(100):  # bounded, since waypoints may all lie on one spot
                if (target := self._next[row]) is None:
                    break
                left = math.dist(target, self.positions[row])
                if left > metres:
                    self.positions[row] += (target - self.positions[row]) * metres / left
                    break
                self.positions[row], metres = target, metres - left
                self._next[row] = next(self._routes[row], None)
            self.velocities[row] = (self.positions[row] - start) / seconds


def _route(cluster: Cluster, random: np.random.Generator) -> Iterator[Array]:
    """Yield the places to walk to: the waypoints, or else points drawn evenly from a disc."""
    assert cluster.walk is not None
    walk = cluster.walk
    if walk.waypoints:
        points = [np.array(point) for point in walk.waypoints]
        yield from itertools.cycle(points) if walk.repeat else points
        return
    while True:
        radius, angle = walk.radius * math.sqrt(random.random()), random.uniform(0, math.tau)
        yield cluster.position + radius * np.array([math.cos(angle), math.sin(angle)])
