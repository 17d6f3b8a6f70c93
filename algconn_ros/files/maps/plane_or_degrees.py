"""Tells whether numbers under x and y are metres or degrees, or asks the user."""

import numpy as np

from algconn_ros.files.link_table import Places, ReadOptions
from algconn_ros.files.tabular import place_headings
from algconn_ros.graph.spectrum import Array

NEAREST_SITES = 1.0
"""Radios do not typically stand closer together than this (m), but sites often do in degrees."""
_SAMPLE = 2_000


def settled(points: Array, headings: tuple[str, str], reading: ReadOptions) -> Places:
    """Return the places that two columns such as x and y stand for."""
    if reading.xy in ("lat-lon", "lon-lat"):
        return Places(points if reading.xy == "lat-lon" else points[:, ::-1], True)
    for heading in filter(place_headings.other_unit, headings):
        raise reading.error(f"{heading[:80]!r} is not in metres; convert it")
    if reading.xy or all(map(place_headings.says_metres, headings)):
        return Places(points, False)
    known = points[~np.isnan(points).any(axis=1)]
    x, y = (heading[:40] for heading in headings)
    choice = f"--xy lon-lat if {x!r} is the longitude, --xy lat-lon if it is the latitude"
    if any(map(place_headings.says_degrees, headings)) or look_like_degrees(known):
        example = ", ".join(f"{value:g}" for value in known[:1].ravel())
        raise reading.error(
            f"{x!r} and {y!r} look like degrees ({example}), not metres. The latitude is the one "
            f"that grows northwards, and lies within ±90: look the place up on a map. Then use "
            f"{choice}, or else --xy metres"
        )
    if _could_be_degrees(known) and np.mean(np.round(known, 2) != known) > 0.5:
        reading.warn(f"{x!r} and {y!r} were read as metres, but may be degrees; use {choice}")
    return Places(points, False)


def look_like_degrees(points: Array) -> bool:
    """Whether these pairs fit latitude and longitude, and lie too close together for metres."""
    if not _could_be_degrees(points):
        return False
    from scipy.spatial import KDTree  # slow to load

    sample = np.unique(points[:: len(points) // _SAMPLE + 1], axis=0)
    return bool(np.median(KDTree(sample).query(sample, 2)[0][:, 1]) < NEAREST_SITES)


def _could_be_degrees(points: Array) -> bool:
    if len(points) < 2:
        return False
    # Most of them: real maps have a few nodes at wild places. A unit square is a made-up layout.
    sizes = np.percentile(np.abs(points), 90, axis=0)
    return bool(sizes.min() <= 90 and 1.5 < sizes.max() <= 360)
