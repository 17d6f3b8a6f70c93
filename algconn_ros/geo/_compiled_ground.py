"""The height of the ground in compiled code, which is ten times as quick for a few places.

Importing this loads the compiler, which takes a second and 100 MB. So it is for the nodes that work
out radio paths, and have loaded it anyway. The others keep the plain `Ground`.
"""

from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algconn_ros.geo.terrain import KILOMETRE, Ground
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.compiled import kernel


class CompiledGround(Ground):
    """A `Ground` with the same heights, up to rounding."""

    def height(self, places: ArrayLike) -> Array:
        # Always a fresh array, since any other kind would be compiled anew in mid-flight.
        points = np.array(places, dtype=np.float64, order="C")
        heights = np.empty(points.shape[:-1])
        rows = points.reshape(-1, points.shape[-1])
        _fill_heights(self.cells, self.polynomial, self.box, rows, heights.reshape(-1))
        return heights


def compiled(ground: Ground) -> CompiledGround:
    """Return the same ground, with its code loaded."""
    quick = CompiledGround(**{each.name: getattr(ground, each.name) for each in fields(ground)})
    quick.height([0.0, 0.0])
    return quick


@kernel
def row_and_column(polynomial: Array, box: Array, east: float, north: float) -> tuple[float, float]:
    """As `Ground.grid_position`, for one place."""
    x = np.fmin(np.fmax(east, box[0, 0]), box[1, 0]) / KILOMETRE
    y = np.fmin(np.fmax(north, box[0, 1]), box[1, 1]) / KILOMETRE
    terms = (1.0, x, y, x * x, x * y, y * y, x * x * x, x * x * y, x * y * y, y * y * y)
    row = column = 0.0
    for k in range(len(terms)):
        row, column = row + terms[k] * polynomial[k, 0], column + terms[k] * polynomial[k, 1]
    return row, column


@kernel
def _fill_heights(
    cells: NDArray[np.float32], polynomial: Array, box: Array, places: Array, heights: Array
) -> None:
    last_row, last_column = cells.shape[0] - 1, cells.shape[1] - 1
    for index in range(len(places)):
        at_row, at_column = row_and_column(polynomial, box, places[index, 0], places[index, 1])
        at_row, at_column = min(max(at_row, 0), last_row), min(max(at_column, 0), last_column)
        row, column = min(int(at_row), last_row - 1), min(int(at_column), last_column - 1)
        down, right = at_row - row, at_column - column
        west = cells[row, column] + (cells[row + 1, column] - cells[row, column]) * down
        east = cells[row, column + 1] + (cells[row + 1, column + 1] - cells[row, column + 1]) * down
        heights[index] = west + (east - west) * right
