"""What the ground takes from a radio path: the delta-Bullington method of ITU-R P.526, section 4.5.

All obstacles are replaced by one knife edge, where the horizons of the two antennas cross. A round
Earth takes more than an edge does, and the difference is added. Air bends radio waves downwards,
which is allowed for by a larger Earth. The model is for planning: it knows no reflections, and
trees only as a height.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from algconn_ros.geo._compiled_ground import row_and_column
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio._bulge import LOWEST_ANTENNA, smooth_ends, sphere_loss_db, surely_clear
from algconn_ros.synthesis.compiled import kernel

EFFECTIVE_EARTH_RADIUS = 4 / 3 * 6_371_000.0
LIGHT_SPEED = 299.8
"""In metres times MHz, rounded as in the ITU's reference programs."""
CLEARING = 50.0
"""Clutter is left out this near (m) to an antenna. The model does not hold among the trees."""


def bullington_loss_db(
    metres: ArrayLike,
    heights: ArrayLike,
    antennas: tuple[float, float],
    frequency_mhz: float,
    earth_radius: float = EFFECTIVE_EARTH_RADIUS,
) -> float:
    """Return what the knife edge of one profile takes, without the bulge's share (4.5.1).

    Args:
        metres: The distance of each point from the first antenna; the last is at the second.
        heights: The height of the ground at each point.
        antennas: The heights of the two antennas, from the same datum.
    """
    along, ground = np.array(metres, dtype=np.float64), np.array(heights, dtype=np.float64)
    first, second = map(float, antennas)
    wavelength = LIGHT_SPEED / frequency_mhz
    return _loss_db(along, ground, len(along), first, second, wavelength, float(earth_radius))


@kernel
def _loss_db(
    metres: Array,
    heights: Array,
    count: int,
    first: float,
    second: float,
    wavelength: float,
    earth_radius: float,
) -> float:
    length = metres[count - 1]
    slope, bulge = (second - first) / length, 0.5 / earth_radius
    # The steepest angles of the ground above the straight ray, seen from each end.
    from_first, from_second, closest = -1e30, -1e30, 1e30
    for k in range(1, count - 1):
        near, far = metres[k], length - metres[k]
        above_ray = heights[k] + bulge * near * far - first - slope * near
        share = above_ray / (near * far)
        from_first, from_second = max(from_first, share * far), max(from_second, share * near)
        closest = min(closest, share * above_ray)
    # How deep the edge reaches into the ray, in the usual measure: −√2 is the first Fresnel zone.
    if from_first > 0:
        depth = math.sqrt(2 * length / wavelength * from_first * from_second)
    else:
        depth = -math.sqrt(2 * length / wavelength * closest)
    if depth <= -0.78:
        return 0.0
    knife_edge = 6.9 + 20 * math.log10(math.sqrt((depth - 0.1) ** 2 + 1) + depth - 0.1)
    return knife_edge + (1 - math.exp(-knife_edge / 6)) * (10 + 0.02 * length / 1000)


@kernel
def _bulge_db(
    metres: Array,
    heights: Array,
    count: int,
    first: float,
    second: float,
    wavelength: float,
    earth_radius: float,
    upright: bool,
) -> float:
    """Return what a smooth Earth takes beyond what `_loss_db` would say of it (4.5.2).

    Args:
        heights: Of the bare ground.
        upright: Whether the antennas are, so that the polarisation is vertical.
    """
    length = metres[count - 1]
    # The smooth surface is never above the ground at the ends, so most paths are settled here.
    at_first = max(first - heights[0], LOWEST_ANTENNA)
    at_second = max(second - heights[count - 1], LOWEST_ANTENNA)
    if surely_clear(length, at_first, at_second, wavelength, earth_radius):
        return 0.0
    start, end = smooth_ends(metres, heights, count, first, second)
    first, second = max(first - start, LOWEST_ANTENNA), max(second - end, LOWEST_ANTENNA)
    if surely_clear(length, first, second, wavelength, earth_radius):
        return 0.0
    ghz = LIGHT_SPEED / wavelength / 1000
    sphere = sphere_loss_db(length, first, second, ghz, earth_radius, upright)
    if sphere <= 0:
        return 0.0
    # A tilt changes nothing, so the distances serve as the heights of a smooth profile.
    edge = _loss_db(metres, metres, count, first, length + second, wavelength, earth_radius)
    return max(sphere - edge, 0.0)


@kernel
def _sample(
    cells: NDArray[np.float32],
    path: Array,
    clutter: float,
    rise: float,
    wavelength: float,
    profile: Array,
) -> float:
    """Fill in the profile of one path of `path_losses_db`, and return its `_bulge_db`."""
    metres, heights = profile[0], profile[1]
    last_row, last_column = cells.shape[0] - 1.001, cells.shape[1] - 1.001
    one = np.uint32(1)  # unsigned indices spare a test for negative ones
    length, steps = path[6], int(path[7])
    stride = length / steps
    per_row, per_column = (path[3] - path[0]) / steps, (path[4] - path[1]) / steps
    for k in range(steps + 1):
        at_row = min(max(path[0] + k * per_row, 0.0), last_row)
        at_column = min(max(path[1] + k * per_column, 0.0), last_column)
        row, column = np.uint32(at_row), np.uint32(at_column)
        down, right = at_row - row, at_column - column
        upper = cells[row, column] * (1 - right) + cells[row, column + one] * right
        lower = cells[row + one, column] * (1 - right) + cells[row + one, column + one] * right
        heights[k] = upper + (lower - upper) * down
    for k in range(steps):  # in loops of their own, these are done four at a time
        metres[k] = k * stride
    metres[steps] = length
    bulge_db = _bulge_db(
        metres, heights, steps + 1, path[2], path[5], wavelength, EFFECTIVE_EARTH_RADIUS, True
    )
    for k in range(steps if clutter or rise else 0):
        from_end = min(k, steps - k)
        heights[k] += clutter * (from_end * stride > CLEARING) + rise * min(from_end / 2, 1.0)
    return bulge_db


@kernel
def path_losses_db(
    cells: NDArray[np.float32],
    paths: Array,
    clutter: float,
    rise: float,
    wavelength: float,
    profile: Array,
    losses: Array,
) -> None:
    """Fill in the loss of each path over a grid of heights.

    Args:
        paths: Rows of the row, column and height of each end, the level length, and the number
            of steps to sample.
        rise: Metres by which the ground is raised, from two steps past each end.
        profile: Room for the distances and the heights of the longest path.
    """
    for index in range(len(paths)):
        path = paths[index]
        bulge_db = _sample(cells, path, clutter, rise, wavelength, profile)
        losses[index] = bulge_db + _edge_db(path, wavelength, profile)


@kernel
def _edge_db(path: Array, wavelength: float, profile: Array) -> float:
    """Return the `_loss_db` of a path whose profile has been filled in."""
    count = int(path[7]) + 1
    return _loss_db(
        profile[0], profile[1], count, path[2], path[5], wavelength, EFFECTIVE_EARTH_RADIUS
    )


@kernel
def _fill_lengths(
    ground: tuple[NDArray[np.float32], Array, Array, float, float],
    radio: tuple[float, float],
    rises: tuple[float, float],
    within: float,
    antennas: Array,
    room: Array,
    lengths: Array,
) -> None:
    """Fill in the equivalent length of each path, and its length over ground that is raised more.

    Args:
        ground: The cells, the polynomial, the box, the cell and the clutter of a `Ground`.
        radio: The wavelength, and the path-loss exponent.
        rises: As in `path_losses_db`, for the first row of `lengths` and for the second.
        within: A length that is found to be longer than this is not worked out further.
        antennas: For each path, [east, north, up] of both ends.
        room: Three rows: for the profile of the longest path, and for one path's description.
    """
    (cells, polynomial, box, cell, clutter), (wavelength, exponent) = ground, radio
    profile, heights, path = room[:2], room[1], room[2, :8]
    for index in range(len(antennas)):
        start, end = antennas[index, 0], antennas[index, 1]
        level = math.sqrt((end[0] - start[0]) ** 2 + (end[1] - start[1]) ** 2)
        metres = math.sqrt(level**2 + (end[2] - start[2]) ** 2)
        lengths[0, index] = lengths[1, index] = metres
        if not 0 < metres <= within:
            continue
        steps = int(min(level * (2 / cell) + 1, room.shape[1] - 1))
        path[0], path[1] = row_and_column(polynomial, box, start[0], start[1])
        path[3], path[4] = row_and_column(polynomial, box, end[0], end[1])
        path[2], path[5], path[6], path[7] = start[2], end[2], max(level, 1e-3), steps
        bulge_db = _sample(cells, path, clutter, rises[0], wavelength, profile)
        loss_db = bulge_db + _edge_db(path, wavelength, profile)
        lengths[0, index] = lengths[1, index] = metres * 10 ** (loss_db / (10 * exponent))
        if rises[1] != rises[0] and lengths[0, index] <= within:
            for k in range(steps):
                heights[k] += (rises[1] - rises[0]) * min(min(k, steps - k) / 2, 1.0)
            raised_db = bulge_db + _edge_db(path, wavelength, profile)
            lengths[1, index] = metres * 10 ** (raised_db / (10 * exponent))
