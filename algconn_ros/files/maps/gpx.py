"""The waypoints, routes and tracks of a GPX file."""

import math
from xml.etree.ElementTree import Element

from algconn_ros.files import safe_xml
from algconn_ros.files.link_table import ReadOptions
from algconn_ros.files.maps.content import (
    MapContent,
    Point,
    _Way,
    degrees_of,
    first_name,
    number_of,
)


def read(text: str, reading: ReadOptions) -> MapContent:
    """Read the waypoints; in a file without any, the points of its routes."""
    root, content = safe_xml.parse(text, reading), MapContent()
    marks = root.findall("wpt") or root.findall("rte/rtept")
    content.points += [_point(mark, number, reading) for number, mark in enumerate(marks, 1)]
    for way in (*root.findall("rte"), *root.findall("trk")):
        steps = (*way.iter("rtept"), *way.iter("trkpt"))
        corners = [_point(step, number, reading).degrees for number, step in enumerate(steps, 1)]
        name = first_name([way.findtext("name")])
        stamps = [step.findtext("time", "").strip() or None for step in steps]
        content._ways.append(_Way(name, corners, stamps))
        if way.tag == "trk" or root.find("wpt") is not None or corners[:1] == corners[-1:]:
            timed = way.find(".//trkpt/time") is not None
            content.add_line(name, corners, recorded=timed)
    return content


def _point(mark: Element, number: int, reading: ReadOptions) -> Point:
    place, height = f"<{mark.tag}> number {number}", mark.findtext("ele", "").strip()
    fields = {child.tag.casefold(): child.text for child in mark}
    return Point(
        first_name(map(fields.get, (str(reading.name_column).casefold(), "name"))),
        degrees_of(mark.get("lat"), mark.get("lon"), reading, place),
        number_of(height, reading, place) if height else math.nan,
    )
