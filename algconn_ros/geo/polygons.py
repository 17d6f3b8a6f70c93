"""Where a UAV may fly, seen from above: inside a fence and outside the keep-out zones.

Everything is in metres east and north. A zone has no top: it is closed at every height. Shapely is
loaded only once there is a polygon.
"""

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array

if TYPE_CHECKING:
    from algconn_ros.geo.routes import Routes

MAX_CORNERS = 2_000
"""Of all polygons together. An agent measures its distance to every edge at every step."""
EVERYWHERE = ((-1e9, -1e9), (1e9, 1e9))
MARGIN_STEP = 0.25
"""Margins (m) are rounded up to this, so that one that wavers reuses what was worked out."""
_FEW_EDGES = 200
"""Shrinking a more ragged outline can take seconds, which an agent in flight does not have."""
_CORE_SLACK = 1.05
"""Shapely smooths an outline by a hundredth of the distance before it shrinks it by that."""
_CROSSED = "the polygon's edges cross or lie on one line; give the corners in order around it"

Corners = tuple[tuple[float, float], ...]


def checked_polygon(corners: Iterable[Iterable[float]]) -> Corners:
    """Return the corners without repeats, or raise `InputError` if they enclose no simple area."""
    import shapely

    try:
        given = [(float(east), float(north)) for east, north in corners]
    except (TypeError, ValueError):
        raise InputError("a polygon is a list of [east, north] corners") from None
    if not np.isfinite(given).all():
        raise InputError("a corner of the polygon is not a finite number")
    kept = tuple(corner for k, corner in enumerate(given) if corner != given[(k + 1) % len(given)])
    if not 3 <= len(kept) <= MAX_CORNERS:
        raise InputError(f"a polygon needs 3 to {MAX_CORNERS:,} corners, not {len(kept):,}")
    if not shapely.Polygon(kept).is_valid:
        raise InputError(_CROSSED)
    return kept


class Area:
    """The ground inside `box` and `fence`, less the `keep_out` zones.

    Methods take one point or rows of points. A third column, the height, is passed over.
    """

    def __init__(
        self,
        keep_out: Iterable[ArrayLike] = (),
        fence: ArrayLike | None = None,
        box: ArrayLike = EVERYWHERE,
    ) -> None:
        self.keep_out = tuple(np.array(zone, dtype=np.float64) for zone in keep_out)
        self.fence = None if fence is None else np.array(fence, dtype=np.float64)
        self.box = np.array(box, dtype=np.float64)[:, :2]
        self._routes = lru_cache(maxsize=8)(self._new_routes)
        self._core = lru_cache(maxsize=32)(self._new_core)

    @property
    def has_polygons(self) -> bool:
        """Whether there is more to it than the box."""
        return self.fence is not None or bool(self.keep_out)

    @cached_property
    def shape(self) -> Any:
        """The area as a Shapely geometry."""
        import shapely

        shape = shapely.box(*self.box.ravel())
        if self.fence is not None:
            shape &= shapely.Polygon(self.fence)
        shape -= shapely.union_all([shapely.Polygon(zone) for zone in self.keep_out])
        shape = shape.buffer(0)  # drops the lines that are left where two edges only touch
        shapely.prepare(shape)
        return shape

    @cached_property
    def _edges(self) -> tuple[Array, Array]:
        """Where each edge starts, and the vector along it."""
        import shapely

        rings = [np.array(ring.coords) for ring in shapely.get_rings(shapely.get_parts(self.shape))]
        starts = np.vstack([np.zeros((0, 2)), *(ring[:-1] for ring in rings)])
        return starts, np.vstack([np.zeros((0, 2)), *(np.diff(ring, axis=0) for ring in rings)])

    def to_edges(self, points: ArrayLike) -> Array:
        """Return the vector from each point to the nearest spot on each edge: (..., edges, 2)."""
        starts, along = self._edges
        offsets = _level(points)[..., None, :] - starts
        share = (offsets * along).sum(axis=-1) / np.maximum((along * along).sum(axis=-1), 1e-18)
        return np.clip(share, 0, 1)[..., None] * along - offsets

    def clearance(self, points: ArrayLike) -> Array:
        """Return each point's distance from the nearest edge; negative where it may not be."""
        level = _level(points)
        if not self.has_polygons:
            return np.minimum(level - self.box[0], self.box[1] - level).min(axis=-1)
        import shapely

        if self.shape.is_empty:
            return np.full(level.shape[:-1], -np.inf)
        with np.errstate(invalid="ignore"):  # a point that is NaN gets NaN
            distance = shapely.distance(self._boundary, shapely.points(level))
        inside = shapely.intersects_xy(self.shape, level[..., 0], level[..., 1])
        return np.where(inside, distance, -distance)

    @cached_property
    def _boundary(self) -> Any:
        return self.shape.boundary

    def _far_inside(self, points: Array, metres: float) -> bool:
        """Say quickly that all these rows are more than `metres` inside. False proves nothing."""
        if not (self.has_polygons and 0 <= metres < math.inf) or len(self._edges[0]) > _FEW_EDGES:
            return False
        import shapely

        # Rounding up to a power of two leaves few cores to work out.
        core = self._core(2.0 ** math.frexp(metres + 1)[1])
        return all(shapely.contains_xy(core, points[:, 0], points[:, 1]).tolist())

    def _new_core(self, metres: float) -> Any:
        import shapely

        # Round corners are made of chords, which would come nearer than `metres`.
        core = self.shape.buffer(-_CORE_SLACK * metres, join_style="mitre")
        shapely.prepare(core)
        return core

    def nearest(self, points: ArrayLike, margin: float = 0.0) -> Array:
        """Return the points, each moved the least way to be `margin` inside. Heights are kept.

        If no place is that far inside, the points are returned as they are.
        """
        moved = np.array(points, dtype=np.float64)
        rows = moved.reshape(-1, moved.shape[-1])
        if self._far_inside(rows, margin):
            return moved
        if (astray := (self.clearance(rows) < margin) & np.isfinite(rows[:, :2]).all(axis=1)).any():
            rows[astray, :2] = self.routes(margin).nearest(rows[astray, :2])
        return moved

    def clear_between(self, starts: ArrayLike, ends: ArrayLike, margin: float = 0.0) -> np.ndarray:
        """Say for each pair whether the straight line between them stays `margin` inside."""
        starts, ends = np.broadcast_arrays(_level(starts), _level(ends))
        longest = float(np.abs(ends - starts).sum(axis=-1).max(initial=0.0))
        if self._far_inside(starts.reshape(-1, 2), margin + longest):
            return np.ones(starts.shape[:-1], dtype=bool)
        inside = (self.clearance(starts) >= margin) & (self.clearance(ends) >= margin)
        if not self.has_polygons:
            return inside
        import shapely

        with np.errstate(invalid="ignore"):
            lines = shapely.linestrings(np.stack([starts, ends], axis=-2))
            return inside & (shapely.distance(self._boundary, lines) >= max(margin, 1e-9))

    def route(self, start: ArrayLike, end: ArrayLike, margin: float = 0.0) -> Array:
        """Return the corners of the shortest way that stays `margin` inside, from start to end.

        The first row is the allowed place nearest to `start`. The last is the place nearest to
        `end` that can be reached from there, so it is not `end` if there is no way.
        """
        if self.clear_between(start, end, margin):
            return np.array([_level(start), _level(end)])
        return self.routes(margin).between(_level(start), _level(end))

    def routes(self, margin: float) -> "Routes":
        """Return the ways through the area at this margin. The first call works them out."""
        return self._routes(MARGIN_STEP * max(1, math.ceil(margin / MARGIN_STEP)))

    def _new_routes(self, margin: float) -> "Routes":
        from algconn_ros.geo.routes import Routes

        return Routes(self.shape, margin)


def length(route: Array) -> float:
    """Return the length of the way along these corners."""
    return float(np.linalg.norm(np.diff(route, axis=0), axis=1).sum())


def _level(points: ArrayLike) -> Array:
    return np.asarray(points, dtype=np.float64)[..., :2]
