"""Writes nodes, links and zones as GeoJSON (RFC 7946), KML 2.2 or GPX 1.1."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from algconn_ros.files.atomic import write_atomic
from algconn_ros.geo.geodesy import to_latitude_longitude
from algconn_ros.geo.polygons import Area
from algconn_ros.graph.spectrum import Array

FORMAT, VERSION = "algconn-map", 1
DIGITS = 7
"""Decimals of a degree: about a centimetre."""

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_COLOURS = {
    "team": "ff5a8a1b",
    "node": "ffc56f1f",
    "link": "ffeec78f",
    "fence": "0000a5ff",
    "keep-out": "553b3bcf",
}
"""As KML writes them: opacity, blue, green, red."""


class Node(NamedTuple):
    """`kind` is "team", "relay", "uav" or "node". `altitude` is above the ground, in metres."""

    name: str
    kind: str
    degrees: Sequence[float]
    altitude: float = 0.0


class Link(NamedTuple):
    """A link between two nodes, with what else is known of it."""

    a: Node
    b: Node
    gain: float
    fixed: bool | None = None

    @property
    def name(self) -> str:
        """What a map calls it."""
        return f"{self.a.name} - {self.b.name}"

    @property
    def facts(self) -> dict[str, Any]:
        """Its properties."""
        facts = {"kind": "link", "source": self.a.name, "target": self.b.name, "gain": self.gain}
        return facts if self.fixed is None else facts | {"fixed": self.fixed}


@dataclass(frozen=True)
class Map:
    """`zones` pairs "fence" or "keep-out" with rows of latitude and longitude."""

    title: str
    nodes: Sequence[Node]
    links: Sequence[Link]
    zones: Sequence[tuple[str, Array]] = ()


def zones_of(area: Area, origin: Sequence[float]) -> list[tuple[str, Array]]:
    """Return an area's polygons for a `Map`, each anticlockwise."""
    polygons = [("keep-out", zone) for zone in area.keep_out]
    polygons += [] if area.fence is None else [("fence", area.fence)]
    return [(kind, to_latitude_longitude(_anticlockwise(at), origin)) for kind, at in polygons]


def write_map(path: Path, content: Map) -> None:
    """Write a map in the format that the suffix names."""
    writer = {".geojson": _geojson, ".kml": _kml, ".gpx": _gpx}[path.suffix.lower()]
    write_atomic(path, writer(content))


def _anticlockwise(corners: Array) -> Array:
    east, north = (corners - corners[0]).T
    return corners if east @ np.roll(north, -1) > north @ np.roll(east, -1) else corners[::-1]


def _lon_lat(degrees: Sequence[float] | Array) -> list[float]:
    longitude = (round(float(degrees[1]), DIGITS) + 180) % 360 - 180  # GPX excludes +180
    return [round(longitude, DIGITS), round(float(degrees[0]), DIGITS)]


def _geojson(content: Map) -> bytes:
    def feature(kind: str, coordinates: Any, facts: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": facts}

    # A third coordinate would be a height above the ellipsoid, which is not known here.
    features = [
        feature(
            "Point",
            _lon_lat(node.degrees),
            facts={"name": node.name, "kind": node.kind, "altitude": node.altitude},
        )
        for node in content.nodes
    ]
    features += [
        feature(*_line(link), facts={"name": link.name} | link.facts) for link in content.links
    ]
    features += [
        feature("Polygon", [list(map(_lon_lat, [*at, at[0]]))], facts={"name": kind, "kind": kind})
        for kind, at in content.zones
    ]
    head = {
        "type": "FeatureCollection",
        "name": content.title,
        "format": FORMAT,
        "version": VERSION,
    }
    return json.dumps(head | {"features": features}, indent=1, allow_nan=False).encode() + b"\n"


def _line(link: Link) -> tuple[str, Any]:
    """Return a link's geometry, cut in two if it crosses the date line."""
    west, east = sorted([_lon_lat(link.a.degrees), _lon_lat(link.b.degrees)])
    if east[0] - west[0] <= 180:
        return "LineString", [_lon_lat(link.a.degrees), _lon_lat(link.b.degrees)]
    latitude = float(np.interp(180, [east[0], west[0] + 360], [east[1], west[1]]))
    return "MultiLineString", [[east, [180, latitude]], [[-180, latitude], west]]


def _kml(content: Map) -> bytes:
    return _xml(_kml_tree(content))


def _kml_tree(content: Map) -> Element:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document", name=content.title)
    for kind, colour in _COLOURS.items():
        style = SubElement(document, "Style", id=kind)
        _add(style, "IconStyle", color=colour)
        _add(style, "LineStyle", color=f"ff{colour[2:]}", width=2)
        _add(style, "PolyStyle", color=colour)

    def placemark(name: str, style: str, facts: dict[str, Any]) -> Element:
        # There is no description, since a viewer would show that as HTML.
        mark = _add(document, "Placemark", name=name, styleUrl=f"#{style}")
        data = SubElement(mark, "ExtendedData")
        for key, value in facts.items():
            _add(data, "Data", value=value).set("name", key)
        return mark

    def geometry(mark: Element, kind: str, *nodes: Node) -> None:
        mode = "relativeToGround" if any(node.altitude for node in nodes) else "clampToGround"
        at = _kml_coordinates([node.degrees for node in nodes], [node.altitude for node in nodes])
        _add(mark, kind, altitudeMode=mode, coordinates=at)

    for node in content.nodes:
        look = "team" if node.kind == "team" else "node"
        geometry(placemark(node.name, look, {"kind": node.kind}), "Point", node)
    for link in content.links:
        geometry(placemark(link.name, "link", link.facts), "LineString", link.a, link.b)
    for kind, at in content.zones:
        outline = _add(_add(placemark(kind, kind, {"kind": kind}), "Polygon"), "outerBoundaryIs")
        _add(outline, "LinearRing", coordinates=_kml_coordinates([*at, at[0]], [0] * (len(at) + 1)))
    return root


def _kml_coordinates(places: Sequence[Any], heights: Sequence[float]) -> str:
    rows = zip(map(_lon_lat, places), heights, strict=True)
    return " ".join(f"{x:.{DIGITS}f},{y:.{DIGITS}f},{z:g}" for (x, y), z in rows)


def _gpx(content: Map) -> bytes:
    root = Element(
        "gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1", creator="algconn"
    )
    _add(root, "metadata", name=content.title)

    def point(parent: Element, tag: str, degrees: Any, **children: Any) -> None:
        longitude, latitude = (f"{value:.{DIGITS}f}" for value in _lon_lat(degrees))
        _add(parent, tag, **children).attrib.update(lat=latitude, lon=longitude)

    # GPX's <ele> is above sea level, so the height above the ground goes in words.
    for node in content.nodes:
        above = {"desc": f"{node.altitude:g} m above the ground"} if node.altitude else {}
        point(root, "wpt", node.degrees, name=node.name, **above, type=node.kind)
    for link in content.links:
        route = _add(root, "rte", name=link.name, desc=f"gain {link.gain:.6g}", type="link")
        for node in (link.a, link.b):
            point(route, "rtept", node.degrees, name=node.name)
    for kind, at in content.zones:
        segment = _add(_add(root, "trk", name=kind, type=kind), "trkseg")
        for corner in (*at, at[0]):
            point(segment, "trkpt", corner)
    return _xml(root)


def _add(parent: Element, tag: str, /, **children: Any) -> Element:
    """Add an element whose children, in this order, each hold a value as text."""
    element = SubElement(parent, tag)
    for name, value in children.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        SubElement(element, name).text = _NOT_XML.sub("\ufffd", text)
    return element


def _xml(root: Element) -> bytes:
    ElementTree.indent(root)
    return ElementTree.tostring(root, "UTF-8", xml_declaration=True) + b"\n"
