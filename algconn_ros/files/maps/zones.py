"""Reads a fence or keep-out zones: the polygons of a map file, or a table of one's corners."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.files.formats.registry import Holds, detect
from algconn_ros.files.link_table import MAX_BYTES, ReadOptions, quoted
from algconn_ros.files.maps.content import MapContent, Zone
from algconn_ros.files.maps.place_table import read_places
from algconn_ros.files.text import label, read_bytes
from algconn_ros.geo.coordinates import NO_FIX
from algconn_ros.geo.geodesy import middle, to_east_north, within
from algconn_ros.geo.polygons import MAX_CORNERS, Area, checked_polygon
from algconn_ros.graph.spectrum import Array
from algconn_ros.words import counted

MAX_DISTANCE = 1_000_000.0
"""A zone further (m) from the places that it is for is taken for a mistake."""


@dataclass(frozen=True, eq=False)
class Zones:
    """Polygons as rows of latitude and longitude if `in_degrees`, or else of metres."""

    fence: Array | None
    keep_out: tuple[Array, ...]
    in_degrees: bool


def read_zones(source: str | Path, *, as_fence: bool = False, encoding: str | None = None) -> Zones:
    """Read a file's polygons as keep-out zones, or its one polygon `as_fence`.

    A hole in a fence is a keep-out zone. So is what a mission's geofence excludes.
    """
    reading = ReadOptions(source=label(source))
    opened, in_degrees = detect(read_bytes(source, max_bytes=MAX_BYTES), encoding, reading), True
    if opened.format.holds is Holds.LINKS:
        raise reading.error(f"this is {opened.format.name}, and no map or table of corners")
    if opened.format.holds is Holds.MAP:
        zones = _zones_of(opened.read(reading), reading)
    else:
        corners = read_places(opened, reading, named=False)
        zones, in_degrees = [Zone("", corners.points.tolist())], corners.in_degrees
    is_fence = [as_fence if zone.fly_inside is None else zone.fly_inside for zone in zones]
    fences = [zone for zone, inside in zip(zones, is_fence, strict=True) if inside]
    closed = [zone for zone, inside in zip(zones, is_fence, strict=True) if not inside]
    if as_fence and len(fences) != 1:
        raise reading.error(f"a fence is one polygon to fly inside, but there are {len(fences)}")
    if not as_fence and not closed:
        raise reading.error("its geofence is one to fly inside, and has no zone to keep out of")
    if not as_fence and fences:
        reading.note(f"{counted(len(fences), 'fence')} to fly inside left out")
    if holes := sum(len(zone.holes) for zone in closed):
        reading.note(f"{counted(holes, 'hole')} in the zones closed too")
    if as_fence:
        closed += [Zone(f"hole in {fences[0].name}", hole) for hole in fences[0].holes]
    used = fences[:as_fence] + closed
    reading.check_size(sum(len(zone.outline) for zone in used), MAX_CORNERS, "corners")
    outlines = [_checked(zone, in_degrees, reading) for zone in used]
    for note in reading.remarks():
        warnings.warn(note, stacklevel=1)
    return Zones(outlines[0] if as_fence else None, tuple(outlines[as_fence:]), in_degrees)


def read_keep_out(
    sources: Sequence[str | Path], origin: Sequence[float] | None, encoding: str | None = None
) -> Area:
    """Return the ground outside these files' zones, in metres from `origin`.

    Without an origin the places are in metres, and so must the zones be.
    """
    corners = []
    for source in sources:
        zones = read_zones(source, encoding=encoding)
        if zones.in_degrees != (origin is not None):
            units = ("metres", "degrees") if origin else ("degrees", "metres")
            raise InputError(f"{source}: the zones are in {units[0]}, but the places in {units[1]}")
        if origin and not within(np.vstack(zones.keep_out), origin, MAX_DISTANCE):
            raise InputError(
                f"{source}: a zone is over {MAX_DISTANCE / 1000:,.0f} km away. Check for a wrong "
                "sign, or for latitude and longitude swapped"
            )
        corners += [to_east_north(zone, origin) if origin else zone for zone in zones.keep_out]
    return Area(corners)


def _zones_of(content: MapContent, reading: ReadOptions) -> list[Zone]:
    others = {"point": len(content.points)} | content.others
    rest = ", ".join(counted(count, kind) for kind, count in others.items() if count)
    if not content.zones:
        raise reading.error("there is no polygon" + f", only {rest}" * bool(rest))
    if rest:
        reading.note(f"only polygons are zones: {rest} left out")
    return content.zones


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
