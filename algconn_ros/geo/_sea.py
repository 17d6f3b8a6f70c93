"""Water in a map of heights. Many maps hold the sea floor, and others have voids for the sea.

No map says whether ground below sea level is wet, so the user does, by giving the sea's level.
"""

import warnings

import numpy as np
from numpy.typing import NDArray

from algconn_ros.errors import InputError
from algconn_ros.geo.terrain import Ground, lattice
from algconn_ros.graph.spectrum import Array

SUNKEN = -2.0
"""Ground under this height (m) may be sea floor. Noise puts many a shore a metre or two under 0."""
LEAST_OVER_THE_SEA = 10.0
"""Metres that tides, waves and the error of a height can take."""
HIGHEST_SHORE = 50.0
"""A void whose whole rim is higher (m) above the water is more likely a gap in the hills."""
_SAMPLES = 400
"""Along each side of an area, to find its lowest place."""
_CURE = (
    "If it is under water, give the water's height with --sea-level 0 (in a scenario, "
    "terrain.sea_level); if it is dry land, give a level below it, such as -500"
)


def flooded(cells: NDArray[np.float32], voids: np.ndarray, level: float) -> NDArray[np.float32]:
    """Return the cells with the `voids`, and all that is lower, as water at this level.

    A void that high ground encloses stays one: to take it for the sea would lead into the hill.
    """
    from scipy import ndimage

    labels, count = ndimage.label(voids)
    rims = np.full(count + 1, np.inf, dtype=np.float32)
    beside = ndimage.minimum_filter(np.nan_to_num(cells, nan=np.inf, posinf=np.inf), size=3)
    np.minimum.at(rims, labels[voids], beside[voids])
    high = (rims > level + HIGHEST_SHORE) & (rims < np.finfo(np.float32).max)
    at_edge = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    if high[at_edge].any():
        warnings.warn(
            f"a void counts as water at {level:g} m, although its shore is at least "
            f"{rims[at_edge][high[at_edge]].max():.0f} m high. If it is a gap in the hills, fill "
            "it with `gdal_fillnodata.py`",
            stacklevel=1,
        )
    high[at_edge] = False
    return np.where(voids & ~high[labels], np.float32(level), np.maximum(cells, np.float32(level)))


def extremes(ground: Ground) -> Array:
    """Return the lowest and the highest place of the area."""
    places = lattice(ground.box[0], ground.box[1], _SAMPLES).reshape(-1, 2)
    heights = ground.height(places)
    return places[[heights.argmin(), heights.argmax()]]


def warn_of_sea_floor(ground: Ground) -> None:
    """Say so if there is ground below sea level, and the user has not said whether it is wet."""
    if ground.sea_level is not None or ground.base + ground.cells.min() >= SUNKEN:
        return
    if (lowest := ground.base + float(ground.height(extremes(ground)[0]))) < SUNKEN:
        warnings.warn(
            f"the terrain goes down to {-lowest:.0f} m below sea level, which may be the sea "
            f"floor, and heights count from there. {_CURE}",
            stacklevel=2,
        )


def check_over_the_sea(ground: Ground, stands: Array, flown: Array, who: str) -> None:
    """Refuse a flight that would be in the water, if the ground below sea level is the sea floor.

    Args:
        stands: Where people stand. If one does below sea level, such ground may well be dry.
        flown: Rows of [east, north, up].
    """
    if ground.sea_level is not None or (ground.base + ground.height(stands) < SUNKEN).any():
        return
    heights = ground.base + flown[ground.base + ground.height(flown) < SUNKEN, 2]
    if (lowest := heights.min(initial=np.inf)) < LEAST_OVER_THE_SEA:
        raise InputError(
            f"{who} would fly {abs(lowest):.0f} m {'below' if lowest < 0 else 'above'} sea level, "
            f"over ground that may be the sea floor. {_CURE}"
        )
