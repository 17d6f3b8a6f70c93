"""The height of the ground, at places given in metres east and north of an origin.

The heights stay on the grid of the file that they came from, because resampling would round off
the ridges. A cubic polynomial leads from metres to that grid. This module needs no map library.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algconn_ros.graph.spectrum import Array

KILOMETRE = 1000.0
MOST_SLOPE_SAMPLES = 400
"""Along each side of an area whose steepest slope is asked for."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Ground:
    """A window of real ground. Heights are bilinear between the centres of cells.

    Attributes:
        cells: The heights above `base`. A void holds the highest height on its rim.
        known: Which cells have a measured height.
        polynomial: The coefficients that turn `cubic_terms` of a place into its row and column.
        cell: The length (m) of a cell's shorter side.
        box: The south-western and the north-eastern corner of the area that the data cover.
        origin: The latitude and longitude that east and north count from.
        base: The height above the datum that counts as 0.
        datum: What the file's heights count from, in words.
        clutter: Metres of trees or roofs. `height` leaves them out.
        sea_level: The height of the water above the datum, if it was given. `cells` are no lower.
    """

    cells: NDArray[np.float32]
    known: NDArray[np.bool_]
    polynomial: Array
    cell: float
    box: Array
    origin: tuple[float, float]
    base: float = 0.0
    datum: str = ""
    clutter: float = 0.0
    sea_level: float | None = None

    def height(self, places: ArrayLike) -> Array:
        """Return the height of the bare ground at [east, north, ...], or at an array of such rows.

        A place outside `box` gets the height of the nearest edge.
        """
        return bilinear(self.cells, self.grid_position(places))

    def above(self, places: ArrayLike, heights: Array | float) -> Array:
        """Return [east, north, up] for points at these heights above the ground."""
        level = np.asarray(places, dtype=np.float64)[..., :2]
        points = np.empty((*level.shape[:-1], 3))
        points[..., :2], points[..., 2] = level, self.height(level) + heights
        return points

    def covers(self, places: ArrayLike) -> NDArray[np.bool_]:
        """Say which places lie inside `box`, and not over a void."""
        level = np.asarray(places, dtype=np.float64)[..., :2]
        inside = ((level >= self.box[0]) & (level <= self.box[1])).all(axis=-1)
        nearest = np.clip(np.rint(self.grid_position(level)), 0, np.array(self.cells.shape) - 1)
        return inside & self.known[nearest[..., 0].astype(int), nearest[..., 1].astype(int)]

    def grid_position(self, places: ArrayLike) -> Array:
        """Return the row and the column of each place, with fractions."""
        level = np.asarray(places, dtype=np.float64)[..., :2]
        # Unlike `clip`, these two also give a place for NaN, and take a tenth of the time.
        return cubic_terms(np.fmin(np.fmax(level, self.box[0]), self.box[1])) @ self.polynomial

    def sampled(self, low: ArrayLike, high: ArrayLike, count: int) -> Array:
        """Return `count` × `count` heights from corner to corner; row 0 is the southern edge."""
        return self.height(lattice(low, high, count))

    def steepest(self, low: ArrayLike, high: ArrayLike) -> float:
        """Return the steepest slope (rise over run) between two corners."""
        sides = np.maximum(np.subtract(high, low), 1e-3)
        count = int(np.clip(2 * sides.max() / self.cell, 8, MOST_SLOPE_SAMPLES))
        heights, (east, north) = self.sampled(low, high, count), sides / (count - 1)
        rise = np.diff(heights, axis=1)[1:] / east, np.diff(heights, axis=0)[:, 1:] / north
        return float(np.hypot(*rise).max())

    @cached_property
    def voids(self) -> Array:
        """Places inside `box` where the data have no height."""
        if self.known.all():
            return np.zeros((0, 2))
        count = int(min(1.5 * np.ptp(self.box, axis=0).max() / self.cell + 2, 4000))
        rows = lattice(self.box[0], self.box[1], count)
        return np.concatenate([row[~self.covers(row)] for row in rows])


def lattice(low: ArrayLike, high: ArrayLike, count: int) -> Array:
    """Return `count` rows of `count` places each, from the south-western corner `low` to `high`."""
    east, north = np.linspace(np.asarray(low, float), np.asarray(high, float), count).T
    return np.stack(np.meshgrid(east, north), axis=-1)


def cubic_terms(places: Array) -> Array:
    """Return the ten products of east and north up to the third degree."""
    terms = np.empty((*places.shape[:-1], 10))
    terms[..., 0], terms[..., 1:3] = 1.0, places / KILOMETRE
    terms[..., 3:6] = terms[..., 1:3].take([0, 0, 1], -1) * terms[..., 1:3].take([0, 1, 1], -1)
    terms[..., 6:9] = terms[..., 3:6] * terms[..., 1:2]
    terms[..., 9] = terms[..., 5] * terms[..., 2]
    return terms


def bilinear(cells: NDArray[np.float32], positions: Array) -> Array:
    """Return the values between cells at [row, column]; past an edge, the edge's value."""
    last = np.array(cells.shape) - 1
    positions = np.minimum(np.maximum(positions, 0), last)
    first = np.minimum(positions.astype(np.intp), last - 1)
    share = positions - first
    width = cells.shape[1]
    corners = cells.take(first[..., :1] * width + first[..., 1:] + (0, 1, width, width + 1))
    between_rows = corners[..., :2] + (corners[..., 2:] - corners[..., :2]) * share[..., :1]
    west, east = between_rows[..., 0], between_rows[..., 1]
    return np.asarray(west + (east - west) * share[..., 1])
