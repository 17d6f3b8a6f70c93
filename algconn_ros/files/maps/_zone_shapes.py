"""The geometry of zones as files give them: mending slips of the hand, and dropping what is far."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from algconn_ros.files.maps.content import Zone
from algconn_ros.geo.geodesy import to_latitude_longitude
from algconn_ros.geo.terrain import lattice
from algconn_ros.graph.spectrum import Array

SLIVER = 0.01
"""Of a polygon's area. Crossed edges that cut off more are corners in the wrong order."""
METRE = 1 / 111_000
"""In degrees of latitude. A degree of longitude is shorter, so this is never more than a metre."""
LONGEST_EDGE = 1000 * METRE
"""Of a zone that was cut. Such an edge is straight in degrees and in metres, to a few cm."""


class Surroundings(NamedTuple):
    """Where the flying is: a box of metres from an origin. It is its two outer corners."""

    origin: Sequence[float]
    box: Array

    def shape(self) -> Any:
        """Return a shape of longitude and latitude that covers the box, at each turn of 360°."""
        import shapely

        metres = lattice(self.box[0], self.box[1], 9).reshape(-1, 2)
        north, east = to_latitude_longitude(metres, self.origin).T
        east = self.origin[1] + (east - self.origin[1] + 180) % 360 - 180
        spare = 100 * METRE  # so that where a zone is cut, its new edge lies outside the box
        west, east = east.min() - spare, east.max() + spare
        turns = np.array([-360, 0, 360])
        return shapely.union_all(
            shapely.box(west + turns, north.min() - spare, east + turns, north.max() + spare)
        )


def reaches(zone: Zone, area: Any) -> bool:
    """Say whether a zone in degrees reaches into a `Surroundings.shape`, or has no shape at all."""
    import shapely

    if len(zone.outline) < 3:
        return True
    # The first test is the quick one, and a national file has thousands of zones.
    bounds = shapely.envelope(shapely.linestrings(_rings(zone)[0]))
    return bool(bounds.intersects(area) and _shape(zone).intersects(area))


def is_simple(zone: Zone) -> bool:
    """Say whether the outline of a zone in degrees encloses one area."""
    import shapely

    return len(zone.outline) > 2 and bool(shapely.Polygon(_rings(zone)[0]).is_valid)


def cut(zone: Zone, area: Any, coarseness: float = 0.0) -> list[Zone]:
    """Return the parts of a zone in degrees that lie in a `Surroundings.shape`.

    Args:
        coarseness: Metres of detail that may go. The zone grows by up to four times that, and
            never shrinks.
    """
    import shapely

    shape = _shape(zone) & area
    if step := coarseness * METRE:
        shape = shape.buffer(1.5 * step, join_style="mitre", mitre_limit=1.5).simplify(step)
    parts = shapely.get_parts(shapely.segmentize(shape, LONGEST_EDGE))
    return [
        zone._replace(outline=_corners(part.exterior), holes=tuple(map(_corners, part.interiors)))
        for part in parts
        if part.area
    ]


def mended(zone: Zone, in_degrees: bool, inside: bool) -> Zone | None:
    """Return the zone made simple, if it crosses itself by a sliver; otherwise None.

    A fence to fly `inside` loses the sliver, and a zone to keep out of keeps it.
    """
    import shapely

    if len(zone.outline) < 4:
        return None
    ring = _rings(zone)[0] if in_degrees else np.array(zone.outline)[:, ::-1]
    if (drawn := shapely.Polygon(ring)).is_valid:
        return None
    whole = shapely.make_valid(drawn)
    main = max(shapely.get_parts(shapely.get_parts(whole)), key=lambda part: part.area)
    if main.area <= (1 - SLIVER) * whole.area:
        return None
    if not inside:  # the parts touch at points, and a tenth of a metre makes them one
        main = whole.buffer(0.1 * (METRE if in_degrees else 1), quad_segs=1, join_style="bevel")
    if main.geom_type != "Polygon":
        return None
    return zone._replace(
        outline=_corners(main.exterior), holes=(*zone.holes, *map(_corners, main.interiors))
    )


def _shape(zone: Zone) -> Any:
    import shapely

    outline, *holes = (shapely.make_valid(shapely.Polygon(ring)) for ring in _rings(zone))
    return outline - shapely.union_all(holes) if holes else outline


def _rings(zone: Zone) -> list[Array]:
    """Return the outline and the holes in longitude and latitude, unbroken by the date line."""
    rings = [np.array(ring)[:, ::-1] for ring in (zone.outline, *zone.holes) if len(ring) > 2]
    if np.abs(np.diff(rings[0][:, 0])).max() <= 180:
        return rings
    # An edge this long crosses the date line, unless the zone is the world around its holes.
    turned = [np.column_stack([ring[:, 0] % 360, ring[:, 1]]) for ring in rings]
    west, east = turned[0][:, 0].min(), turned[0][:, 0].max()
    fits = west < east and all(west <= ring[0, 0] <= east for ring in turned)
    return turned if fits else rings


def _corners(ring: Any) -> list[tuple[float, float]]:
    return [(north, east) for east, north in ring.coords]
