"""What every map file becomes: named points and zones, in latitude and longitude."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from algconn_ros.files.link_table import ReadOptions, quoted
from algconn_ros.geo.coordinates import LIMITS, Degrees
from algconn_ros.geo.geodesy import to_latitude_longitude

CIRCLE_CORNERS = 32
"""A circle becomes a polygon of this many corners, which is within 0.5 % of its radius."""


class Point(NamedTuple):
    """`name` is empty and `height` is NaN where the file gives none."""

    name: str
    degrees: Degrees
    height: float = math.nan


class Zone(NamedTuple):
    """A polygon. `fly_inside` is None unless the file says whether it is a fence or a keep-out."""

    name: str
    outline: list[Degrees]
    holes: tuple[list[Degrees], ...] = ()
    fly_inside: bool | None = None


class _Way(NamedTuple):
    """A line that a team could follow. It is checked only if one does.

    Attributes:
        corners: Each point's latitude and longitude, as numbers or as text.
        stamps: Each point's time as the file has it, or None.
    """

    name: str
    corners: list[tuple[Any, Any]]
    stamps: list[Any]


@dataclass
class MapContent:
    """What a file holds.

    Attributes:
        others: Counts, by a noun for its kind, all that is neither a point nor a zone.
        loops: Those of the `zones` that were drawn as lines.
        lines: The names of the other lines.
        unusable: For each thing that may be a zone but gives no polygon: its place, and why.
    """

    points: list[Point] = field(default_factory=list)
    zones: list[Zone] = field(default_factory=list)
    others: Counter[str] = field(default_factory=Counter)
    loops: list[Zone] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    unusable: list[tuple[str, str]] = field(default_factory=list)
    _ways: list[_Way] = field(default_factory=list)

    def add_line(self, name: str, corners: list[Degrees], *, recorded: bool = False) -> None:
        """Take a line that ends where it began as a zone, which is how many people draw one.

        A line that was `recorded` has times, and is somebody's walk.
        """
        if len(corners) > 3 and corners[0] == corners[-1] and not recorded:
            self.zones.append(Zone(name, corners))
            self.loops.append(self.zones[-1])
        else:
            self.others["line"] += 1
            self.lines.append(name)


def degrees_of(latitude: Any, longitude: Any, reading: ReadOptions, place: str) -> Degrees:
    """Return two values of a file as a place on the Earth, or raise `InputError`."""
    pair = number_of(latitude, reading, place), number_of(longitude, reading, place)
    for (axis, limit), value in zip(LIMITS.items(), pair, strict=True):
        if abs(value) > limit:
            hint = "are the two swapped?" if abs(value) <= 180 else "it must be in degrees (WGS 84)"
            raise reading.error(f"the {axis} {value:g} is beyond ±{limit:g}: {hint}", place)
    return pair


def number_of(value: Any, reading: ReadOptions, place: str) -> float:
    """Return a value of a file as a finite number, or raise `InputError`."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise reading.error(f"{quoted(value)} is not a number", place)
    return number


def circle(centre: Degrees, radius: float, *, within: bool) -> list[Degrees]:
    """Return a polygon that lies `within` the circle, or else covers it."""
    angles = np.arange(CIRCLE_CORNERS) * math.tau / CIRCLE_CORNERS
    radius /= 1.0 if within else math.cos(math.pi / CIRCLE_CORNERS)
    corners = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return [(north, east) for north, east in to_latitude_longitude(corners, centre).tolist()]


def _circle_around(
    centre: Degrees, radius: Any, reading: ReadOptions, place: str, *, within: bool = False
) -> list[Degrees]:
    """Return the `circle` of a radius that a file gives in metres."""
    if not 0 < (metres := number_of(radius, reading, place)) <= 500e3:
        raise reading.error(f"the radius {metres:g} m is not between 0 and 500 km", place)
    return circle(centre, metres, within=within)


def first_name(texts: Iterable[str | None]) -> str:
    """Return the first text that says anything, as one line."""
    lines = (re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text or "").strip() for text in texts)
    return next(filter(None, lines), "")
