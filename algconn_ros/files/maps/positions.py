"""Reads named places from a table or a map file, and puts them on a plane."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from algconn_ros.files.formats.registry import Holds, Opened, detect, seems_delimited
from algconn_ros.files.link_table import MAX_BYTES, MAX_NAME, ReadOptions, quoted
from algconn_ros.files.maps.content import MapContent
from algconn_ros.files.maps.place_table import PlaceTable, _read_sites
from algconn_ros.files.tabular.cells import TITLE_ROWS
from algconn_ros.files.text import label, read_bytes
from algconn_ros.geo.coordinates import NO_FIX
from algconn_ros.geo.geodesy import middle, to_east_north
from algconn_ros.graph.link_list import MAX_NODES
from algconn_ros.graph.spectrum import Array
from algconn_ros.words import counted

_POINT_MARKS = ("<Point", "<wpt", '"Point"')
"""How KML, GPX and GeoJSON begin a point."""


@dataclass(frozen=True, eq=False)
class Positions:
    """Places on a plane.

    Attributes:
        names: Each place's name, or its number from 1 if the file has no names.
        points: Rows of metres east and north.
        origin: The latitude and longitude that `points` count from, if the file was in degrees.
        degrees: The file's rows of latitude and longitude, if it was.
        heights: In metres, if the file has one for every place and they are not all the same.
        antenna_heights: In metres above the ground, if a table has that column. A blank is NaN.
    """

    names: tuple[str, ...]
    points: Array
    origin: tuple[float, float] | None = None
    degrees: Array | None = None
    heights: Array | None = None
    antenna_heights: Array | None = None


def read_positions(
    source: str | Path,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    name_column: str | int | None = None,
    xy: str | None = None,
    most: int = MAX_NODES,
) -> Positions:
    """Read up to `most` places in any form of docs/maps.md. What is left out raises a warning."""
    reading = ReadOptions(
        source=label(source), decimal=decimal, sheet=sheet, name_column=name_column, xy=xy
    )
    data = read_bytes(source, max_bytes=MAX_BYTES)
    refuse_too_many(data, reading, most)
    positions = positions_in(detect(data, encoding, reading), reading, most)
    for note in reading.remarks():
        warnings.warn(note, stacklevel=1)
    return positions


def refuse_too_many(data: bytes, reading: ReadOptions, most: int = MAX_NODES) -> None:
    """Refuse a file with far too many rows or points at once, before it is decoded and parsed."""
    reading.check_size(sum(data.count(mark.encode()) for mark in _POINT_MARKS), most, "positions")
    if len(data) > 2 * most and seems_delimited(data):
        rows = re.finditer(rb"(?m)^[^#%/\r\n\d]*+\d", data)  # lines with a number, but no comments
        count = sum(1 for _ in islice(rows, 2 * (most + TITLE_ROWS)))
        reading.check_size(count - TITLE_ROWS, most, "positions")


def positions_in(opened: Opened, reading: ReadOptions, most: int = MAX_NODES) -> Positions:
    """Return the places of an opened table or map."""
    if opened.format.holds is Holds.LINKS:
        raise reading.error(f"this is {opened.format.name}, and no map or table of positions")
    antennas = None
    if opened.format.holds is Holds.CELLS:
        (names, points, in_degrees, heights), antennas = _read_sites(opened, reading, True, most)
    else:
        reading.check_size(sum(map(str(opened.content).count, _POINT_MARKS)), most, "positions")
        names, points, in_degrees, heights = _of_map(opened.read(reading), reading, most)
    heights = heights if heights is not None and np.ptp(heights) else None
    if not in_degrees:
        return Positions(names, points, heights=heights, antenna_heights=antennas)
    origin = middle(points)
    return Positions(names, to_east_north(points, origin), origin, points, heights, antennas)


def _of_map(content: MapContent, reading: ReadOptions, most: int) -> PlaceTable:
    points, others = content.points, {"polygon": len(content.zones)} | content.others
    rest = ", ".join(counted(count, kind) for kind, count in others.items() if count)
    if not points:
        raise reading.error("there is no point" + f", only {rest}" * bool(rest))
    reading.check_size(len(points), most, "positions")
    if rest:
        reading.note(f"only points are positions: {rest} left out")
    names = [point.name[: MAX_NAME - 10] or str(number) for number, point in enumerate(points, 1)]
    counts = Counter(names)
    if twice := next((name for name in names if counts[name] > 1), None):
        reading.note(f"points of the same name, as {quoted(twice)}, got their numbers in brackets")
    while len(counts) < len(names):
        names = [name + f" ({k})" * (counts[name] > 1) for k, name in enumerate(names, 1)]
        counts = Counter(names)
    for name in (name for name, point in zip(names, points, strict=True) if not any(point.degrees)):
        raise reading.error(f"{quoted(name)} {NO_FIX}; give its place, or delete it")
    heights = np.array([point.height for point in points])
    known = np.nan_to_num(heights) != 0  # map programs write 0 where they know no height
    if known.any() and not known.all():
        reading.note(f"heights left out, since {quoted(names[known.argmin()])} has none")
    degrees = np.array([point.degrees for point in points])
    return PlaceTable(tuple(names), degrees, True, heights if known.all() else None)
