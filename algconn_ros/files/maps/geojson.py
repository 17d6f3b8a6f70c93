"""The points and polygons of a GeoJSON file (RFC 7946)."""

import math
import re
from typing import Any

from algconn_ros.files.formats.attributes import text_of
from algconn_ros.files.formats.json_graphs import parse
from algconn_ros.files.link_table import ReadOptions, quoted
from algconn_ros.files.maps.content import (
    MapContent,
    Point,
    Zone,
    degrees_of,
    first_name,
    number_of,
)
from algconn_ros.geo.coordinates import Degrees

_NAMES = ("name", "title", "label", "callsign", "hostname", "id")
_DEGREES = re.compile(r"CRS84|\b(?:4326|4979|4258|4269)\b")
"""WGS 84, and the European and American systems that lie within 2 m of it."""


def read(text: str, reading: ReadOptions) -> MapContent:
    """Read a collection of features, one feature or a bare geometry."""
    root, content = parse(text, reading), MapContent()
    if (system := root.get("crs")) and not _DEGREES.search(str(system)):
        named = re.search(r"EPSG\W*(\d+)", str(system))
        shown = f"EPSG:{named[1]}" if named else quoted(system)
        raise reading.error(f"the coordinates are in {shown}; export them in WGS 84 (EPSG:4326)")
    for number, feature in enumerate(_listed(root.get("features", [root]), reading, "features"), 1):
        if not isinstance(feature, dict):
            raise reading.error(f"expected an object, not {quoted(feature)}", f"feature {number}")
        given = feature.get("properties")
        fields = {key.casefold(): given[key] for key in given} if isinstance(given, dict) else {}
        keys = (str(reading.name_column).casefold(), *_NAMES)
        name = first_name(map(text_of, [*map(fields.get, keys), feature.get("id")]))
        geometry = feature.get("geometry", feature if "coordinates" in feature else None)
        if geometry := geometry or (feature if "geometries" in feature else None):
            _add(geometry, name, content, reading, f"feature {quoted(name) if name else number}")
        elif fields.get("class") != "Folder":  # CalTopo lists its folders as features
            content.others["empty feature"] += 1
    return content


def _add(geometry: Any, name: str, content: MapContent, reading: ReadOptions, place: str) -> None:
    kind = str(geometry.get("type")) if isinstance(geometry, dict) else ""
    if kind == "GeometryCollection":
        for part in _listed(geometry.get("geometries"), reading, place):
            _add(part, name, content, reading, place)
        return
    if kind.removeprefix("Multi") not in ("Point", "LineString", "Polygon"):
        raise reading.error(f"{quoted(kind or geometry)} is no geometry of GeoJSON", place)
    given = _listed(geometry.get("coordinates"), reading, place)
    for part in given if kind.startswith("Multi") else [given]:
        if kind.endswith("Point"):
            [degrees] = _corners([part], reading, place)
            raised = len(part) > 2 and part[2] is not None
            height = number_of(part[2], reading, place) if raised else math.nan
            content.points.append(Point(name, degrees, height))
        elif kind.endswith("LineString"):
            content.add_line(name, _corners(part, reading, place))
        else:
            rings = [_corners(ring, reading, place) for ring in _listed(part, reading, place)]
            content.zones.append(Zone(name, rings[0] if rings else [], tuple(rings[1:])))


def _corners(positions: Any, reading: ReadOptions, place: str) -> list[Degrees]:
    for position in _listed(positions, reading, place):
        if not isinstance(position, list) or len(position) < 2:
            raise reading.error(f"expected [longitude, latitude], not {quoted(position)}", place)
    return [degrees_of(position[1], position[0], reading, place) for position in positions]


def _listed(value: Any, reading: ReadOptions, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise reading.error(f"expected a list, not {quoted(value)}", place)
    return value
