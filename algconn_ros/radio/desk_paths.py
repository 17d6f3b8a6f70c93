"""The terrain arguments that the commands and functions at a desk share, checked in one place."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from algconn_ros.errors import InputError, is_number
from algconn_ros.geo._sea import warn_of_sea_floor
from algconn_ros.geo.terrain import Ground
from algconn_ros.geo.terrain_reader import Files, read_ground, warn_of_voids
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.paths import RadioPaths
from algconn_ros.scenario.sections import _SEA_LEVELS, ANTENNA_HEIGHT, FREQUENCIES

MAX_ANTENNA_HEIGHT = 20_000.0


def desk_paths(
    terrain: Files | Ground | None,
    origin: Sequence[float] | None,
    places: Mapping[str, ArrayLike],
    *,
    room: float = 0.0,
    frequency_mhz: float | None = None,
    antenna_height: float | None = None,
    clutter: float = 0.0,
    exponent: float = 2.0,
    sea_level: float | None = None,
) -> tuple[RadioPaths, float]:
    """Return the paths over the terrain around some places, and the height of antennas there.

    Without terrain the ground is flat, and the antennas are on it.
    """
    check_between("the path-loss exponent", exponent, 1, 8)
    if terrain is None:
        if frequency_mhz is not None or antenna_height is not None or clutter:
            raise InputError("a frequency, an antenna height and clutter apply only with terrain")
        if sea_level is not None:
            raise InputError("a sea level applies only with terrain")
        return RadioPaths(exponent=exponent), 0.0
    if frequency_mhz is None:
        raise InputError("terrain needs the radios' frequency in MHz, to work out what hills take")
    antenna_height = ANTENNA_HEIGHT if antenna_height is None else antenna_height
    check_between("the frequency in MHz", frequency_mhz, *FREQUENCIES)
    check_between("the antenna height in metres", antenna_height, 0, MAX_ANTENNA_HEIGHT)
    check_between("the clutter in metres", clutter, 0, 200)
    if sea_level is not None:
        check_between("the sea level in metres", sea_level, *_SEA_LEVELS)
    if isinstance(terrain, Ground):
        ground = terrain
        if clutter not in (0, ground.clutter):
            raise InputError("a Ground has its own clutter: give it to read_ground")
        if sea_level not in (None, ground.sea_level):
            raise InputError("a Ground has its own sea level: give it to read_ground")
        for name in (name for name, place in places.items() if not ground.covers(place)):
            raise InputError(f"{name} is outside the terrain that was read, or on a void")
    else:
        origin = _checked_origin(origin)
        ground = read_ground(terrain, origin, places, room, clutter=clutter, sea_level=sea_level)
        warn_of_voids(ground)
        warn_of_sea_floor(ground)
    return RadioPaths(ground, frequency_mhz, exponent), antenna_height


def _own_heights(names: Sequence[object], heights: ArrayLike | None, common: float) -> Array:
    """Return the height of each place's antenna: its own, or where that is NaN the common one."""
    try:
        own = np.array(np.full(len(names), np.nan) if heights is None else heights, dtype=float)
        pairs = list(zip(names, own.tolist(), strict=True))
    except (TypeError, ValueError):
        raise InputError(f"expected {len(names)} antenna heights, one for each place") from None
    for name, height in (pair for pair in pairs if not np.isnan(pair[1])):
        check_between(f"the antenna height of {name} in metres", height, 0, MAX_ANTENNA_HEIGHT)
    return np.where(np.isnan(own), common, own)


def check_between(name: str, value: Any, low: float, high: float) -> None:
    """Raise `InputError` unless the value is a number in this range."""
    if not (is_number(value) and low <= value <= high):
        raise InputError(f"{name} must be from {low:g} to {high:,g}, not {value!r}")


def _checked_origin(origin: Sequence[float] | None) -> Sequence[float]:
    if origin is None:
        raise InputError(
            "terrain needs to know where on Earth the places are: give them in latitude and "
            "longitude, or in Python give the origin that their metres count from"
        )
    try:
        latitude, longitude = origin
    except (TypeError, ValueError):
        raise InputError("origin must be a latitude and a longitude") from None
    check_between("the origin's latitude", latitude, -90, 90)
    check_between("the origin's longitude", longitude, -360, 360)
    return latitude, longitude
