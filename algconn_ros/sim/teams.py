"""Simulated ground teams, which walk along waypoints, by a track's times, or at random."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Cluster, Walk

POSE_SECONDS = 0.5
"""A team with a pose topic says where it is this often."""
_STREAM = 3
"""Sets the walks' random numbers apart from others of the same seed."""
_MOST_WAYPOINTS = 100
"""That a team passes in one step. There must be a limit, since they may all lie on one spot."""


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
        self._timetables = {
            row: _Timetable(each)
            for row, each in enumerate(clusters)
            if each.walk and each.walk.times
        }
        self._time = 0.0

    def send(self, row: int, place: ArrayLike) -> None:
        """From now on this team walks straight to [east, north], at its speed, and stays there."""
        self._speeds.setdefault(row, Walk().speed)
        self._timetables.pop(row, None)
        self._routes[row], self._next[row] = iter(()), np.array(place, dtype=float)[:2]

    def advance(self, time: float) -> None:
        """Walk on until this scenario time."""
        seconds, self._time = time - self._time, max(time, self._time)
        for row, speed in self._speeds.items() if seconds > 0 else ():
            start = self.positions[row].copy()
            if row in self._timetables:
                self.positions[row] = self._timetables[row].place(time)
            else:
                self._walk(row, speed * seconds)
            self.velocities[row] = (self.positions[row] - start) / seconds

    def _walk(self, row: int, metres: float) -> None:
        for _ in range(_MOST_WAYPOINTS):
            if (target := self._next[row]) is None:
                break
            left = math.dist(target, self.positions[row])
            if left > metres:
                self.positions[row] += (target - self.positions[row]) * metres / left
                break
            self.positions[row], metres = target, metres - left
            self._next[row] = next(self._routes[row], None)


class _Timetable:
    """A walk with times. One that repeats first returns to its start, at the team's speed."""

    def __init__(self, cluster: Cluster) -> None:
        assert cluster.walk is not None
        walk, start = cluster.walk, cluster.position
        times, places = [0.0, *walk.times], [start, *walk.waypoints]
        if walk.repeat:
            times.append(times[-1] + math.dist(places[-1], start) / walk.speed)
            places.append(start)
        self._lap = times[-1] if walk.repeat and times[-1] else math.inf
        self._times, self._axes = np.array(times), np.array(places).T.copy()

    def place(self, time: float) -> list[float]:
        """Return east and north at this scenario time."""
        return [float(np.interp(time % self._lap, self._times, axis)) for axis in self._axes]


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
