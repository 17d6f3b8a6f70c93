"""Between latitude and longitude (WGS 84, degrees) and metres east and north of an origin."""

from collections.abc import Sequence

import numpy as np
import pymap3d
from numpy.typing import ArrayLike

from algconn_ros.graph.spectrum import Array

_FOOT = 0.3048
"""In metres. The US survey foot is longer by 2 mm in a kilometre, which no map resolves."""


def to_east_north(degrees: ArrayLike, origin: Sequence[float]) -> Array:
    """Return [latitude, longitude], or rows of them, on the plane that touches the origin."""
    latitude, longitude = np.asarray(degrees, dtype=np.float64).T
    east, north, _ = pymap3d.geodetic2enu(latitude, longitude, 0.0, origin[0], origin[1], 0.0)
    return np.stack([east, north], axis=-1)


def to_latitude_longitude(metres: ArrayLike, origin: Sequence[float]) -> Array:
    """Undo `to_east_north`."""
    east, north = np.asarray(metres, dtype=np.float64).T
    up = np.zeros_like(east)
    for _ in range(3):  # the ground curves away under the plane: find how far
        latitude, longitude, height = pymap3d.enu2geodetic(
            east, north, up, origin[0], origin[1], 0.0
        )
        up = up - height
    return np.stack([latitude, longitude], axis=-1)


def middle(degrees: ArrayLike) -> tuple[float, float]:
    """Return the place amid rows of [latitude, longitude], also across the date line."""
    latitude, longitude = np.radians(np.asarray(degrees, dtype=np.float64)).T
    around = (np.cos(latitude) * np.exp(1j * longitude)).mean()
    above_equator = np.arctan2(np.sin(latitude).mean(), abs(around))
    return float(np.degrees(above_equator)), float(np.degrees(np.angle(around)))


def within(degrees: ArrayLike, origin: Sequence[float] | None, metres: float) -> bool:
    """Say whether every row of [latitude, longitude] is this near the origin."""
    latitude, longitude = np.asarray(degrees, dtype=np.float64).T
    offsets = pymap3d.geodetic2enu(latitude, longitude, 0.0, *(origin or middle(degrees)), 0.0)
    return bool((np.linalg.norm(offsets, axis=0) <= metres).all())
