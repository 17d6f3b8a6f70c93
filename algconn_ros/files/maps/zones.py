"""Reads a fence or keep-out zones: the polygons of a map file, or a table of one's corners."""

import logging
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from algconn_ros.errors import InputError
from algconn_ros.files.formats.registry import DELIMITED, Holds, Opened, detect
from algconn_ros.files.link_table import MAX_BYTES, ReadOptions, quoted
from algconn_ros.files.maps._zone_shapes import Surroundings, cut, is_simple, mended, reaches
from algconn_ros.files.maps.content import MapContent, Zone, degrees_of
from algconn_ros.files.maps.place_table import read_places
from algconn_ros.files.maps.plane_or_degrees import look_like_degrees
from algconn_ros.files.text import label, read_bytes
from algconn_ros.geo.coordinates import NO_FIX
from algconn_ros.geo.geodesy import middle, to_east_north, within
from algconn_ros.geo.polygons import _CROSSED, EVERYWHERE, MAX_CORNERS, Area, checked_polygon
from algconn_ros.graph.spectrum import Array
from algconn_ros.words import abridged, counted

MAX_DISTANCE = 1_000_000.0
"""A file with no zone this near (m) to the places that it is for is taken for a mistake."""
_WHOLE_WITHIN = 100_000.0
"""A zone that reaches further (m) is cut. Over such a distance, a plane bends its edges."""
_COARSENESS = (0.0, 1.0, 2.0, 5.0)
"""Metres of detail that zones lose, step by step, until they have few enough corners."""
_MOST_NAMED = 20
_PAIR = r"([-+]?\d+(?:[.,]\d+)?)[ \t]+([-+]?\d+(?:[.,]\d+)?)"


@dataclass(frozen=True, eq=False)
class Zones:
    """Polygons as rows of latitude and longitude if `in_degrees`, or else of metres.

    `partial` says that zones were dropped or cut, so that these hold only near the flying.
    """

    fence: Array | None
    keep_out: tuple[Array, ...]
    in_degrees: bool
    partial: bool = False


def read_zones(source: str | Path, *, as_fence: bool = False, encoding: str | None = None) -> Zones:
    """Read a file's polygons as keep-out zones, or its one polygon `as_fence`.

    A hole in a fence is a keep-out zone. So is what a mission's geofence excludes.
    """
    return _read_zones(source, as_fence, encoding)


def read_keep_out(
    sources: Sequence[str | Path],
    origin: Sequence[float] | None,
    encoding: str | None = None,
    box: ArrayLike | None = None,
) -> Area:
    """Return the ground outside these files' zones, in metres from `origin`.

    Without an origin the places are in metres, and so must the zones be. With a `box` of two
    corners, zones outside it are dropped, and then the area ends at it.
    """
    near = None if origin is None or box is None else Surroundings(origin, np.asarray(box, float))
    corners, limits = [], np.array(EVERYWHERE)
    for source in sources:
        zones = _read_zones(source, False, encoding, near)
        if zones.in_degrees != (origin is not None):
            units = ("metres", "degrees") if origin else ("degrees", "metres")
            raise InputError(f"{source}: the zones are in {units[0]}, but the places in {units[1]}")
        if origin and not all(within(zone, origin, MAX_DISTANCE) for zone in zones.keep_out):
            raise InputError(f"{source}: {_too_far('a zone')}")
        corners += [to_east_north(zone, origin) if origin else zone for zone in zones.keep_out]
        limits = near.box if near and zones.partial else limits
    return Area(corners, box=limits)


def _read_zones(
    source: str | Path,
    as_fence: bool,
    encoding: str | None,
    near: Surroundings | None = None,
    *,
    whole_if_possible: bool = False,
) -> Zones:
    """As `read_zones`, but only those `near` the flying, unless all are wanted and can be used."""
    reading = ReadOptions(source=label(source), whole=True)
    opened = detect(read_bytes(source, max_bytes=MAX_BYTES), encoding, reading)
    zones, in_degrees = _zones_in(opened, reading)
    fences, closed = _by_kind(zones, as_fence, reading)
    given, partial = closed, False
    if not in_degrees or (near and whole_if_possible and _fit(closed, near)):
        near = None
    if near:
        closed = _near(closed, near, reading)
    fences = [_mended(zone, in_degrees, True, reading) for zone in fences]
    closed = [_mended(zone, in_degrees, False, reading) for zone in closed]
    if near:
        partial = len(closed) < len(given) or not _fit(closed, near)
        closed = _cut_to_fit(closed, near, reading)
    if holes := sum(len(zone.holes) for zone in closed):
        reading.note(f"{counted(holes, 'hole')} in the zones closed too")
    closed += [Zone(f"hole in {fence.name}", hole) for fence in fences for hole in fence.holes]
    reading.check_size(_corner_count(fences + closed), MAX_CORNERS, "corners")
    outlines = [_checked(zone, in_degrees, reading) for zone in fences + closed]
    for note in reading.remarks():
        warnings.warn(note, stacklevel=1)
    if closed:
        words = f"{counted(len(closed), 'keep-out zone')}: {_names(closed)}"
        logging.getLogger("algconn_ros.files").info("%s: %s", reading.source, words)
    return Zones(outlines[0] if as_fence else None, tuple(outlines[as_fence:]), in_degrees, partial)


def _zones_in(opened: Opened, reading: ReadOptions) -> tuple[list[Zone], bool]:
    """Return the polygons of a file, and whether they are in degrees."""
    if opened.format.holds is Holds.LINKS:
        raise reading.error(f"this is {opened.format.name}, and no map or table of corners")
    if opened.format.holds is Holds.MAP:
        return _zones_of(opened.read(reading), reading), True
    if opened.format is DELIMITED and (bare := _bare_corners(str(opened.content), reading)):
        return [Zone("", bare)], True
    corners = read_places(opened, reading, named=False)
    return [Zone("", corners.points.tolist())], corners.in_degrees


def _bare_corners(text: str, reading: ReadOptions) -> list[tuple[float, float]]:
    """Return the corners of Mission Planner's .poly or .fen; none if the text is neither.

    Each row is a latitude and a longitude, and the last repeats the first corner. A .fen has the
    place to return to in front.
    """
    lines = [(k, line.strip()) for k, line in enumerate(text.split("\n"), 1)]
    rows = {k: re.fullmatch(_PAIR, line) for k, line in lines if line and line[0] != "#"}
    pairs = [[x.replace(",", ".") for x in row.groups()] for row in rows.values() if row]
    if len(pairs) < len(rows) or not look_like_degrees(np.array(pairs, float)):
        return []
    corners = [
        degrees_of(north, east, reading, f"line {k}")
        for k, (north, east) in zip(rows, pairs, strict=True)
    ]
    if corners[-1] not in corners[:2]:
        raise reading.error(
            "the last row does not repeat the first corner, so the first row may be a corner or "
            "a place to return to. Repeat that corner, or add the headings latitude and longitude"
        )
    return corners if corners[-1] == corners[0] else corners[1:]


def _zones_of(content: MapContent, reading: ReadOptions) -> list[Zone]:
    for place, why in content.unusable:
        cure = "If it is a zone, give it as a polygon; if not, delete it"
        raise reading.error(f"a zone here would be lost, since {why}. {cure}", place)
    others = {"point": len(content.points)} | content.others
    rest = ", ".join(counted(count, kind) for kind, count in others.items() if count)
    if not content.zones:
        raise reading.error("there is no polygon" + f", only {rest}" * bool(rest))
    if rest:
        lines = abridged([quoted(name) for name in content.lines if name], _MOST_NAMED)
        reading.note(f"only polygons are zones: {rest} left out" + f" ({lines})" * bool(lines))
    if not 0 < len(content.loops) < len(content.zones):
        return content.zones
    reading.warn(
        f"{counted(len(content.loops), 'closed line')} left out ({_names(content.loops)}): beside "
        "polygons, that may be a round walk. If it is a zone, make it a polygon, or give it in a "
        "file of its own"
    )
    loops = set(map(id, content.loops))
    return [zone for zone in content.zones if id(zone) not in loops]


def _by_kind(
    zones: list[Zone], as_fence: bool, reading: ReadOptions
) -> tuple[list[Zone], list[Zone]]:
    """Return the fence, if one is asked for, and the zones to keep out of."""
    is_fence = [as_fence if zone.fly_inside is None else zone.fly_inside for zone in zones]
    fences = [zone for zone, inside in zip(zones, is_fence, strict=True) if inside]
    closed = [zone for zone, inside in zip(zones, is_fence, strict=True) if not inside]
    if as_fence and len(fences) != 1:
        raise reading.error(f"a fence is one polygon to fly inside, but there are {len(fences)}")
    if not as_fence and not closed:
        raise reading.error("its geofence is one to fly inside, and has no zone to keep out of")
    if not as_fence and fences:
        reading.note(f"{counted(len(fences), 'fence')} to fly inside left out")
    return fences[:as_fence], closed


def _near(zones: list[Zone], near: Surroundings, reading: ReadOptions) -> list[Zone]:
    area, kept, far = near.shape(), list[Zone](), list[Zone]()
    for zone in zones:
        (kept if reaches(zone, area) else far).append(zone)
    rings = (ring for zone in far for ring in (zone.outline, *zone.holes) if ring)
    if not kept and not any(within(ring[:1], near.origin, MAX_DISTANCE) for ring in rings):
        raise reading.error(_too_far("every zone"))
    if far:
        east, north = np.ptp(near.box, axis=0) / 1000
        reading.note(
            f"{counted(len(far), 'zone')} left out ({_names(far, 3)}), outside the {east:.0f} by "
            f"{north:.0f} km to which the flying is held"
        )
    return kept


def _too_far(what: str) -> str:
    return (
        f"{what} is over {MAX_DISTANCE / 1000:,.0f} km away. Check for a wrong sign, or for "
        "latitude and longitude swapped"
    )


def _mended(zone: Zone, in_degrees: bool, inside: bool, reading: ReadOptions) -> Zone:
    if whole := mended(zone, in_degrees, inside):
        reading.note(f"edges that cross by a sliver were mended ({_names([zone])})")
    return whole or zone


def _fit(zones: list[Zone], near: Surroundings) -> bool:
    """Say whether zones can be used whole."""
    return _corner_count(zones) <= MAX_CORNERS and all(
        within(zone.outline, near.origin, _WHOLE_WITHIN) for zone in zones if zone.outline
    )


def _cut_to_fit(zones: list[Zone], near: Surroundings, reading: ReadOptions) -> list[Zone]:
    if _fit(zones, near):
        return zones
    for zone in zones:  # cutting would hide these faults
        if not all(map(any, zone.outline)):
            raise reading.error(f"a corner {NO_FIX}", f"polygon {_names([zone])}")
        if not is_simple(zone):
            raise reading.error(_CROSSED, f"polygon {_names([zone])}")
    area = near.shape()
    for coarseness in _COARSENESS:
        parts = [part for zone in zones for part in cut(zone, area, coarseness)]
        if _corner_count(parts) <= MAX_CORNERS:
            break
    grown = f", and simplified, which adds up to {4 * coarseness:g} m" if coarseness else ""
    reading.note(f"the zones were cut to the area of the flying{grown}")
    return parts


def _corner_count(zones: list[Zone]) -> int:
    return sum(len(zone.outline) for zone in zones)


def _names(zones: list[Zone], most: int = _MOST_NAMED) -> str:
    """Return the zones by name. One without any is told by its first corner."""
    names = [
        quoted(zone.name)
        if zone.name or not zone.outline
        else "one at {:g}, {:g}".format(*zone.outline[0])
        for zone in zones
    ]
    return abridged(list(dict.fromkeys(names)), most, "; ")


def _checked(zone: Zone, in_degrees: bool, reading: ReadOptions) -> Array:
    place = f"polygon {quoted(zone.name)}" if zone.name else ""
    corners = np.reshape(zone.outline, (-1, 2))
    if in_degrees and not corners.any(axis=1).all():
        raise reading.error(f"a corner {NO_FIX}", place)
    try:
        projected = in_degrees and len(corners)
        checked_polygon(to_east_north(corners, middle(corners)) if projected else corners)
    except InputError as error:
        raise reading.error(str(error), place) from None
    return corners
