"""Shortest ways among polygons, by a visibility graph (Lozano-Pérez and Wesley, 1979).

A shortest way bends only at corners that jut into the free area, and only grazes them.
"""

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from algconn_ros.graph.spectrum import Array

_BEVEL = 1.1
"""A sharp corner is passed at this many margins, on a bevel. An arc would add many corners."""
_ROUNDING = 1e-4
"""Metres by which a line may overlap an edge and still count as running along it."""


class Routes:
    """The part of `shape` that is `margin` from its edges, and the ways through it."""

    def __init__(self, shape: Any, margin: float) -> None:
        self._inset = shape.buffer(-margin - _ROUNDING, join_style="mitre", mitre_limit=_BEVEL)
        self.parts = [_Part(part) for part in shapely.get_parts(self._inset) if not part.is_empty]

    def nearest(self, points: Array) -> Array:
        """Return the nearest allowed place to each row, or the rows themselves if there is none."""
        return _nearest(self._inset, points) if self.parts else points

    def between(self, start: Array, end: Array) -> Array:
        """Return the corners of the shortest way, as `Area.route` describes."""
        if not self.parts:
            return np.array([start, start])
        here = shapely.Point(start)
        part = min(self.parts, key=lambda part: part.shape.distance(here))
        return part.between(*_nearest(part.shape, np.array([start, end])))

    def prepare(self) -> None:
        """Build the graphs now, so that no later call takes long."""
        for part in self.parts:
            _ = part.graph


class _Part:
    """One connected piece of the free area."""

    def __init__(self, shape: Any) -> None:
        self.shape = orient(shape)  # the free side is now on the left of every edge
        self._loose = shape.buffer(_ROUNDING, join_style="mitre")
        shapely.prepare(self._loose)
        rings = [np.array(ring.coords)[:-1] for ring in shapely.get_rings(self.shape)]
        corners = np.vstack(rings)
        back = np.vstack([np.roll(ring, 1, axis=0) for ring in rings]) - corners
        ahead = np.vstack([np.roll(ring, -1, axis=0) for ring in rings]) - corners
        juts = _cross(back, ahead) > 0
        self._corners, self._back, self._ahead = corners[juts], back[juts], ahead[juts]

    @cached_property
    def graph(self) -> tuple[np.ndarray, np.ndarray, Array]:
        """The pairs of corners that see each other, and their distances."""
        grazes = self._grazes(self._corners[:, None])
        i, j = np.nonzero(np.triu(grazes & grazes.T, 1))
        seen = self._sees(self._corners[i], self._corners[j])
        i, j = i[seen], j[seen]
        return i, j, np.linalg.norm(self._corners[i] - self._corners[j], axis=1)

    def between(self, start: Array, end: Array) -> Array:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        if self._sees(start, end):
            return np.array([start, end])
        count, links = len(self._corners), [self.graph]
        for node, point in ((count, start), (count + 1, end)):
            seen = np.flatnonzero(self._grazes(point))
            seen = seen[self._sees(point, self._corners[seen])]
            metres = np.linalg.norm(self._corners[seen] - point, axis=1)
            links.append((seen, np.full(len(seen), node), metres))
        i, j, metres = map(np.concatenate, zip(*links, strict=True))
        ends = i.astype(np.int32), j.astype(np.int32)  # SciPy takes no others before 1.15
        graph = csr_array((metres + _ROUNDING, ends), shape=(count + 2, count + 2))
        _, onward = dijkstra(graph, directed=False, indices=count + 1, return_predecessors=True)
        way = [count]
        while onward[way[-1]] >= 0:
            way.append(onward[way[-1]])
        return np.vstack([self._corners, start, end])[way if len(way) > 1 else way * 2]

    def _grazes(self, points: Array) -> np.ndarray:
        """Say for each corner whether the line from a point leaves both its edges on one side."""
        sight = self._corners - points
        scale = np.maximum(np.linalg.norm(sight, axis=-1), 1.0)
        sides = [
            _cross(sight, edge) / (scale * np.linalg.norm(edge, axis=-1))
            for edge in (self._back, self._ahead)
        ]
        return sides[0] * sides[1] >= -1e-6

    def _sees(self, starts: Array, ends: Array) -> np.ndarray:
        lines = np.stack(np.broadcast_arrays(starts, ends), axis=-2)
        return shapely.covers(self._loose, shapely.linestrings(lines))


def _nearest(shape: Any, points: Array) -> Array:
    return shapely.get_coordinates(shapely.shortest_line(shape, shapely.points(points)))[::2]


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
