"""Made-up ground for tests, as files and in memory."""

import numpy as np
import rasterio
from rasterio.transform import Affine

from algconn_ros.geo.geodesy import to_east_north
from algconn_ros.geo.terrain import Ground

ORIGIN = (47.5, 8.5)
ARC_SECOND = 1 / 3600


def ridge(east, north):
    """A ridge 150 m high that runs north and south through the origin, on a plain at 400 m."""
    return 400 + 150 * np.exp(-((east / 300) ** 2)) + 0 * north


def from_origin(west, north, width, height):
    return Affine(width, 0, west, 0, -height, north)


def write_tiff(path, heights, transform, crs="EPSG:4326", units=None, **settings):
    heights = np.asarray(heights).reshape(-1, *np.shape(heights)[-2:])
    count, rows, columns = heights.shape
    with rasterio.open(
        path, "w", "GTiff", columns, rows, count, crs, transform, heights.dtype, **settings
    ) as file:
        file.write(heights)
        if units:
            file.units = [units]
    return path


def in_degrees(shape=ridge, origin=ORIGIN, cells=240):
    """Return the heights and the transform of a square of arc seconds around the origin."""
    steps = (np.arange(cells) + 0.5 - cells / 2) * ARC_SECOND
    degrees = np.stack(np.meshgrid(origin[0] - steps, origin[1] + steps, indexing="ij"), axis=-1)
    heights = shape(*to_east_north(degrees.reshape(-1, 2), origin).T).reshape(cells, cells)
    half = cells / 2 * ARC_SECOND
    transform = from_origin(origin[1] - half, origin[0] + half, ARC_SECOND, ARC_SECOND)
    return heights.astype(np.float32), transform


def ground_like(shape=ridge, half=3000.0, cell=30.0, clutter=0.0):
    """Return a square of ground around the origin."""
    steps = np.arange(-half, half + cell, cell)
    cells = shape(*np.meshgrid(steps, steps)).astype(np.float32)
    polynomial = np.zeros((10, 2))
    polynomial[:3] = [[half / cell] * 2, [0, 1000 / cell], [1000 / cell, 0]]
    return Ground(
        cells=cells,
        known=np.ones(cells.shape, dtype=bool),
        polynomial=polynomial,
        cell=cell,
        box=np.array([[-half] * 2, [half] * 2]),
        origin=ORIGIN,
        clutter=clutter,
    )
