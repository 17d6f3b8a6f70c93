"""Reads named places: east and north in metres, or latitude and longitude."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from algconn_ros.files.link_table import MAX_NAME, ReadOptions, quoted, unescaped
from algconn_ros.files.tabular.columns import Columns, read_columns
from algconn_ros.files.text import label
from algconn_ros.geo.geodesy import middle, to_east_north
from algconn_ros.graph.spectrum import Array

HEADINGS = {
    "name": r"(?:team|node|uav|site|station|cluster)?(?:name|id|label)?(?<=.)",
    "east": r"(?:east|easting|x)m?",
    "north": r"(?:north|northing|y)m?",
    "latitude": r"(?:latitude|lat)(?:deg)?",
    "longitude": r"(?:longitude|long|lon|lng)(?:deg)?",
}
MAX_COORDINATE = 1e8

_LIMITS = {"east": MAX_COORDINATE, "north": MAX_COORDINATE, "latitude": 90.0, "longitude": 360.0}
_NOT_METRES = re.compile(r"[(\[]\s*(?:km|ft|feet|mi|miles)\s*[)\]]", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Positions:
    """Places on a plane.

    Attributes:
        names: Each place's name, or its number from 1 if the file has no names.
        points: Rows of metres east and north.
        origin: The latitude and longitude that `points` count from, if the file was in degrees.
        degrees: The file's rows of latitude and longitude, if it was.
    """

    names: tuple[str, ...]
    points: Array
    origin: tuple[float, float] | None = None
    degrees: Array | None = None


def read_positions(
    source: str | Path, *, decimal: str | None = None, encoding: str | None = None
) -> Positions:
    """Read a table with the columns name, east and north, or name, latitude and longitude."""
    reading = ReadOptions(source=label(source), decimal=decimal)
    table = read_columns(source, HEADINGS, reading, encoding)
    if {"east", "north"} <= table.found.keys():
        places = Positions(_names(table), _pair(table, "east", "north"))
    elif {"latitude", "longitude"} <= table.found.keys():
        degrees = _pair(table, "latitude", "longitude")
        origin = middle(degrees)
        places = Positions(_names(table), to_east_north(degrees, origin), origin, degrees)
    else:
        raise reading.error(
            "expected the headings name, east and north, or name, latitude and longitude",
            table.header.place if table.header else "",
        )
    for note in reading.warnings:
        warnings.warn(note, stacklevel=1)
    return places


def _pair(table: Columns, *names: str) -> Array:
    columns = [table.numbers(name) for name in names]
    for name, values in zip(names, columns, strict=True):
        if _NOT_METRES.search(heading := table.heading(name)):
            raise table.reading.error(f"{quoted(heading)} is not in metres; convert it")
        for index in np.flatnonzero(np.abs(values) > _LIMITS[name]):
            cause = f"the {name} {values[index]:g} is beyond ±{_LIMITS[name]:g}"
            raise table.reading.error(cause, table.rows[index].at(table.found[name]))
    return np.column_stack(columns)


def _names(table: Columns) -> tuple[str, ...]:
    column = table.found.get("name")
    if column is None and 0 not in table.found.values():
        column = 0  # under a heading of the user's own, such as "crew"
    if column is None:
        return tuple(str(number + 1) for number in range(len(table.rows)))
    seen: dict[str, str] = {}
    for row in table.rows:
        name = unescaped(row.cell(column))
        if not 0 < len(name) <= MAX_NAME:
            raise table.reading.error(f"a name needs 1 to {MAX_NAME} characters", row.at(column))
        if name in seen:
            raise table.reading.error(f"{quoted(name)} is also on {seen[name]}", row.place)
        seen[name] = row.place
    return tuple(seen)
