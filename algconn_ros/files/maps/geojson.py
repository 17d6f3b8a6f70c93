"""The points and polygons of a GeoJSON file (RFC 7946), with the circles that ED-318 adds."""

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
    _circle_around,
    _Way,
    degrees_of,
    first_name,
    number_of,
)
from algconn_ros.geo.coordinates import Degrees

_NAMES = ("name", "title", "label", "callsign", "hostname", "id", "identifier")
_DEGREES = re.compile(r"CRS84|\b(?:4326|4979|4258|4269)\b")
"""WGS 84, and the European and American systems that lie within 2 m of it."""
_SIZE = re.compile(r"_?(?:radius|buffer).{0,8}")
_TIMES = {"coordtimes", "coordinateproperties", "times", "timestamps"}
"""The properties in which converters keep the times of a recorded track."""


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
        name = first_name(map(_text, [*map(fields.get, keys), feature.get("id")]))
        geometry = feature.get("geometry", feature if "coordinates" in feature else None)
        place = f"feature {quoted(name) if name else number}"
        if geometry := geometry or (feature if "geometries" in feature else None):
            _add(geometry, name, fields, content, reading, place)
        elif fields.get("class") != "Folder":  # CalTopo lists its folders as features
            content.others["empty feature"] += 1
            if "class" not in fields:  # and its other records, none of which is a zone
                content.unusable.append((place, "it has no geometry"))
    return content


def _text(value: Any) -> str:
    """Return a property as text. ED-318 gives a name as a list, with one for each language."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return text_of(value[0].get("text"))
    return text_of(value)


def _add(
    geometry: Any,
    name: str,
    fields: dict[str, Any],
    content: MapContent,
    reading: ReadOptions,
    place: str,
) -> None:
    kind = str(geometry.get("type")) if isinstance(geometry, dict) else ""
    if kind == "GeometryCollection":
        points, zones = len(content.points), len(content.zones)
        for part in _listed(geometry.get("geometries"), reading, place):
            _add(part, name, fields, content, reading, place)
        if len(content.zones) > zones:  # then its points only say where the name is drawn
            content.others["label"] += len(content.points) - points
            del content.points[points:]
        return
    if kind.removeprefix("Multi") not in ("Point", "LineString", "Polygon"):
        raise reading.error(f"{quoted(kind or geometry)} is no geometry of GeoJSON", place)
    given = _listed(geometry.get("coordinates"), reading, place)
    extent = geometry.get("extent")
    radius = extent.get("radius") if isinstance(extent, dict) and kind.endswith("Point") else None
    if radius is None and not kind.endswith("Polygon") and (key := _size_key(geometry, fields)):
        why = f"its {quoted(key)} says that it is an area, but it is no polygon or ED-318 circle"
        content.unusable.append((place, why))
    way = _Way(name, [], [])
    for part in given if kind.startswith("Multi") else [given]:
        if radius is not None:
            [centre] = _corners([part], reading, place)
            content.zones.append(Zone(name, _circle_around(centre, radius, reading, place)))
        elif kind.endswith("Point"):
            [degrees] = _corners([part], reading, place)
            raised = len(part) > 2 and part[2] is not None
            height = number_of(part[2], reading, place) if raised else math.nan
            content.points.append(Point(name, degrees, height))
        elif kind.endswith("LineString"):
            corners = _corners(part, reading, place)
            timed = bool(_TIMES & fields.keys()) or any(len(at) > 3 and at[3] for at in part)
            content.add_line(name, corners, recorded=timed)
            way.corners.extend(corners)
            way.stamps.extend(at[3] if len(at) > 3 else None for at in part)
        else:
            rings = [_corners(ring, reading, place) for ring in _listed(part, reading, place)]
            content.zones.append(Zone(name, rings[0] if rings else [], tuple(rings[1:])))
    if way.corners:  # CalTopo gives each point of a drawn line the time 0
        stamps = _stamps(fields) or (way.stamps if any(way.stamps) else [])
        content._ways.append(way._replace(stamps=stamps))


def _stamps(fields: dict[str, Any]) -> list[Any]:
    """Return the times in a line's properties. A MultiLineString has a list for each part."""
    for key in sorted(_TIMES & fields.keys()):
        times = fields[key].get("times") if isinstance(fields[key], dict) else fields[key]
        if isinstance(times, list) and times:
            return [each for part in times for each in (part if isinstance(part, list) else [part])]
    return []


def _size_key(geometry: dict[str, Any], fields: dict[str, Any]) -> str | None:
    """Return the key that gives a point or a line a size, in a unit that cannot be known."""
    keys = [key for key, value in (geometry | fields).items() if _SIZE.fullmatch(key) and value]
    # In ED-318 only a zone has these. Its layer is the heights that it spans.
    return next(iter(keys + [key for key in ("extent", "layer") if key in geometry]), None)


def _corners(positions: Any, reading: ReadOptions, place: str) -> list[Degrees]:
    for position in _listed(positions, reading, place):
        if not isinstance(position, list) or len(position) < 2:
            raise reading.error(f"expected [longitude, latitude], not {quoted(position)}", place)
    return [degrees_of(position[1], position[0], reading, place) for position in positions]


def _listed(value: Any, reading: ReadOptions, place: str) -> list[Any]:
    if not isinstance(value, list):
        raise reading.error(f"expected a list, not {quoted(value)}", place)
    return value
