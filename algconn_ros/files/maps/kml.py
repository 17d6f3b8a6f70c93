"""The placemarks of a KML file, as Google Earth, Google My Maps and ATAK write them."""

import math
import re
from xml.etree.ElementTree import Element

from algconn_ros.files import safe_xml
from algconn_ros.files.link_table import ReadOptions, quoted
from algconn_ros.files.maps.content import (
    MapContent,
    Point,
    Zone,
    _Way,
    degrees_of,
    first_name,
    number_of,
)
from algconn_ros.geo.coordinates import Degrees

_OTHERS = {
    "Track": "track",
    "Model": "model",
    "GroundOverlay": "picture",
    "NetworkLink": "link to another file",
}


def read(text: str, reading: ReadOptions) -> MapContent:
    """Read the points and polygons in every folder. No link is followed."""
    root, content = safe_xml.parse(text, reading), MapContent()
    content.others.update(_OTHERS[each.tag] for each in root.iter() if each.tag in _OTHERS)
    for link in root.iter("NetworkLink"):
        why = "it is a link to another file, which is not followed"
        content.unusable.append((quoted(first_name([link.findtext("name"), "NetworkLink"])), why))
    for number, mark in enumerate(root.iter("Placemark"), 1):
        name = first_name([_field(mark, reading.name_column), mark.findtext("name")])
        name = name or first_name([_field(mark, "name")])
        place = f"placemark {quoted(name) if name else number}"
        points = list(mark.iter("Point"))
        if any(part.tag in ("LinearRing", "LineString") for part in mark.iter()):
            content.others["label"] += len(points)  # they only say where the name is drawn
            points = []
        for point in points:
            if len(found := _coordinates(point, reading, place)) != 1:
                raise reading.error("a point needs one longitude,latitude", place)
            # Without a mode, KML puts a point on the ground whatever its third number says.
            raised = (point.findtext("altitudeMode") or "").strip() == "absolute"
            content.points.append(Point(name, found[0][0], found[0][1] if raised else math.nan))
        for polygon in mark.iter("Polygon"):
            outlines, holes = (
                [_corners(ring, reading, place) for ring in polygon.findall(f"{side}/LinearRing")]
                for side in ("outerBoundaryIs", "innerBoundaryIs")
            )
            if len(outlines) != 1:
                raise reading.error("a polygon needs one outerBoundaryIs", place)
            content.zones.append(Zone(name, outlines[0], tuple(holes)))
        drawn = []
        for line in (*mark.iter("LineString"), *mark.findall("LinearRing")):
            content.add_line(name, corners := _corners(line, reading, place))
            drawn += corners
        recorded = _recorded(mark, name)
        content._ways.append(recorded if recorded.corners else _Way(name, drawn, []))
    return content


def _recorded(mark: Element, name: str) -> _Way:
    """Return a placemark's gx:Track, or all parts of its gx:MultiTrack in turn."""
    places = [(each.text or "").split() for each in mark.iterfind(".//Track/coord")]
    stamps = [(each.text or "").strip() or None for each in mark.iterfind(".//Track/when")]
    if len(stamps) == len(places):  # an empty place stands for a time without a fix
        stamps = [stamp for stamp, words in zip(stamps, places, strict=True) if words]
    return _Way(name, [("".join(words[1:2]), words[0]) for words in places if words], stamps)


def _field(mark: Element, key: str | int | None) -> str | None:
    """Return a value of the placemark's extended data."""
    for each in mark.iterfind("ExtendedData//*[@name]") if key else ():
        if each.attrib["name"].casefold() == str(key).casefold():
            return each.findtext("value", each.text)
    return None


def _corners(geometry: Element, reading: ReadOptions, place: str) -> list[Degrees]:
    return [degrees for degrees, _ in _coordinates(geometry, reading, place)]


def _coordinates(
    geometry: Element, reading: ReadOptions, place: str
) -> list[tuple[Degrees, float]]:
    found = []
    for word in re.sub(
        " ?, ?", ",", " ".join(geometry.findtext("coordinates", "").split())
    ).split():
        numbers = word.rstrip(",").split(",")
        if len(numbers) not in (2, 3):
            raise reading.error(f"{quoted(word)} is not longitude,latitude,height", place)
        height = number_of(numbers[2], reading, place) if numbers[2:] else math.nan
        found.append((degrees_of(numbers[1], numbers[0], reading, place), height))
    return found
