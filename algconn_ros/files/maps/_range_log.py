"""What the raw log of a range test has besides readings: positions, and counts of hops."""

import re
from dataclasses import replace

import numpy as np
import pymap3d

from algconn_ros.files.link_table import quoted
from algconn_ros.files.tabular import numbers, place_headings
from algconn_ros.files.tabular.columns import Columns
from algconn_ros.graph.spectrum import Array

_ANGLE = r"(\w*?)(?:{})(?:deg|degrees)?([\dab]|tx|rx)?"
HEADINGS = {
    "latitude": _ANGLE.format("latitude|lat"),
    "longitude": _ANGLE.format("longitude|long|lon|lng"),
    "hop start": r"hops?start",
    "hop limit": r"hops?limit",
    "hops": r"hops(?:away|taken)?|hopcount",
    "internet": r"(?:via)?mqtt",
}
"""What stands before or after an angle's name says whose position it is."""


def metres_between(table: Columns) -> Array | None:
    """Return the distance between each row's two positions; None unless the rows have two.

    It is NaN where one is blank or 0, 0, which loggers write without a GPS fix.
    """
    ends: dict[tuple[str, ...], dict[str, int]] = {}
    for column, heading in enumerate(table.header.cells if table.header else ()):
        for axis in ("latitude", "longitude"):
            if whose := re.fullmatch(HEADINGS[axis], place_headings.plain(heading)):
                ends.setdefault(whose.groups(), {})[axis] = column
    pairs = [replace(table, found=found) for found in ends.values() if len(found) == 2]
    if len(pairs) != 2:
        return None
    points = []
    for pair in pairs:
        north, east = (_degrees(pair, *each) for each in (("latitude", 90), ("longitude", 360)))
        north[(north == 0) & (east == 0)] = np.nan
        points.append(pymap3d.geodetic2ecef(north, east, np.zeros(len(north))))
    # Through the Earth, which within 300 km is 0.01 % short of the way over it.
    return np.linalg.norm(np.subtract(*points), axis=0)


def _degrees(table: Columns, axis: str, limit: float) -> Array:
    values = table.numbers(axis, blanks=True)
    for row in np.flatnonzero(np.abs(values) > limit):
        cause = f"the {axis} {values[row]:g} is beyond ±{limit:g}; give decimal degrees"
        raise table.reading.error(cause, table.rows[row].at(table.found[axis]))
    return values


def relayed(table: Columns) -> np.ndarray:
    """Say which packets, by the log's own word, did not come straight from their sender."""
    found = np.isin([text.lower() for text in table.texts("internet")], ["true", "yes", "1"])
    if {"hop start", "hop limit"} <= table.found.keys():  # each relay takes one off the limit
        found |= table.numbers("hop start", blanks=True) > table.numbers("hop limit", blanks=True)
    if "hops" in table.found:
        found |= table.numbers("hops", blanks=True) > 0
    return found


def refuse_shifted_rows(table: Columns) -> None:
    """Refuse a log whose last cell of each row stands at the start of the next line."""
    if table.header is None or len(table.rows) < 3:
        return
    first, second, last = table.rows[0], table.rows[1], table.rows[-1]
    lone_reading = last.extent == 1 and numbers.is_number(last.cells[0])
    if lone_reading and first.extent + 1 == second.extent == table.header.extent > 2:
        raise table.reading.error(
            f"the rows are shifted by one cell: each {quoted(table.header.cells[first.extent])} "
            "stands at the start of the next line, as some firmware of Meshtastic writes it. Move "
            "it back to the end of its row",
            second.place,
        )
