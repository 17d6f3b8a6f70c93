"""Small measures of a set of points."""

import math

import numpy as np

from algconn_ros.graph.spectrum import Array


def distances(points: Array) -> Array:
    """Return the matrix of distances between the points."""
    apart = points[:, None] - points[None]
    return np.sqrt(np.vecdot(apart, apart))


def closest_pair(points: Array) -> float:
    """Return the least distance between two of the points; infinite with fewer than two."""
    apart = distances(points)
    np.fill_diagonal(apart, math.inf)
    return float(apart.min(initial=math.inf))


def power(weights: Array, points: Array) -> float:
    """Return Σ w·d² over the links."""
    return float(np.vdot(weights, distances(points) ** 2)) / 2


def turned(points: Array, angle: float) -> Array:
    """Return the points turned anticlockwise about the vertical through the origin."""
    if not angle:
        return points.copy()
    cos, sin, axes = math.cos(angle), math.sin(angle), points.shape[1]
    return points.dot(np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])[:axes, :axes])


def limited(vectors: Array, length: float | Array) -> Array:
    """Return the vectors (last axis), each shortened to at most `length`."""
    squares = np.vecdot(vectors, vectors)
    if isinstance(length, float) and squares.size and squares.item(squares.argmax()) < length**2:
        return vectors.astype(np.float64)  # mostly none is too long
    return vectors * np.minimum(1.0, length / np.maximum(np.sqrt(squares)[..., None], 1e-12))


def sunflower(count: int) -> Array:
    """Return points that fill a disc evenly, each at least 1 from the next."""
    index = np.arange(count) + 0.5
    angle = index * math.pi * (3 - math.sqrt(5))
    return 0.65 * np.sqrt(index)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
