"""Keeps UAVs between a floor and a ceiling that follow the ground, within their rate of climb.

Around each UAV the ground is searched in all directions, as far as it needs to stop. The steepest
rise in each direction makes a tilted wall: flying that way, the UAV must climb as fast as that
slope rises, less what it could still brake within its height above the floor. One that cannot
climb so fast slows down. The ceiling is the same, upside down.
"""

from functools import lru_cache

import numpy as np

from algconn_ros.formation.avoidance import ESCAPE_SPEED, MARGIN, REACTION, HalfPlanes, stoppable
from algconn_ros.geo.terrain import Ground
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.vehicles import Vehicles

DIRECTIONS = 12
BETWEEN_DIRECTIONS = 1.1
"""A slope whose fall line lies between two directions seems up to 7 % gentler in both."""
RINGS = 8
"""The most distances at which each direction is sampled. They are half a cell apart or less."""
PUSH_WITHIN = 5.0
"""A UAV up to so far (m) past the floor or the ceiling is pushed back. One further out is taking
off or was put there by its pilot, and only may not go further."""
SLOPE_SECONDS = 1.0
"""The slope that a moving setpoint follows is averaged over this much of its way."""

_ANGLES = np.arange(DIRECTIONS) * 2 * np.pi / DIRECTIONS
_HEADINGS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_VERTICAL = np.array([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]])


def terrain_walls(
    ground: Ground, rest: Array, spans: Array, errors: Array, vehicles: Vehicles, delays: Array
) -> HalfPlanes:
    """Return the walls of the floor, of the ceiling and of the rate of climb.

    Args:
        rest: Where each UAV would come to rest.
        spans: Its lowest and its highest allowed height above the ground.
        errors: How far (m) each may be from where it is thought to be.
    """
    speed, count = vehicles.max_speed, len(rest)
    reach = speed * (REACTION + max(delays.tolist())) + speed**2 / vehicles.max_acceleration
    radii, offsets = _rings(reach, ground.cell)
    below = ground.height(rest)
    slopes = (
        (ground.height(rest[:, None, :2] + offsets) - below[:, None]) * BETWEEN_DIRECTIONS / radii
    )
    # The floor's walls are those of rising ground, and the ceiling's those of falling ground.
    steepest = np.array([slopes, -slopes]).max(axis=1, initial=0.0).swapaxes(0, 1)
    lengths = np.hypot(steepest, 1.0)
    normals = np.empty((count, 2, DIRECTIONS, 3))
    normals[..., :2], normals[..., 2] = steepest[..., None] * _HEADINGS, -_VERTICAL[:, 2:]
    gaps = ((rest[:, 2] - below)[:, None] - spans) * _VERTICAL[:, 2]
    margins = MARGIN + errors[:, None] * steepest.max(axis=2)
    far_out = gaps < -(spans / 2).clip(0, PUSH_WITHIN)
    room = np.where(far_out, 0.0, gaps - margins)[..., None] / lengths
    normals = (normals / lengths[..., None]).reshape(count, -1, 3)
    speeds = stoppable(room.reshape(count, -1), normals, vehicles, delays[:, None])
    climb = np.full((count, 2), vehicles.max_climb_rate)
    return HalfPlanes(normals, np.maximum(speeds, -ESCAPE_SPEED)) + HalfPlanes(
        _VERTICAL[None].repeat(count, axis=0), climb
    )


@lru_cache(maxsize=1)  # the reach changes only with the delays
def _rings(reach: float, cell: float) -> tuple[Array, Array]:
    """Return the radii at which the ground is sampled, and the offsets by ring and direction."""
    rings = int(np.clip(2 * reach / cell, 3, RINGS))
    radii = np.append(MARGIN, reach * np.arange(1, rings + 1) / rings)[:, None, None]
    return radii, radii[..., None] * _HEADINGS


def within_climb_rate(velocities: Array, vehicles: Vehicles) -> Array:
    """Return the velocities, slowed along their own direction if they climb or sink too fast."""
    vertical = np.maximum(np.abs(velocities[..., 2:]), vehicles.max_climb_rate)
    return velocities * (vehicles.max_climb_rate / vertical)


def climb_along(ground: Ground, places: Array, velocities: Array, lag: float) -> Array:
    """Return the climb to command, so that moving vehicles with this lag keep their height."""
    times = lag + SLOPE_SECONDS * np.array([-0.5, 0.5])
    before, after = ground.height(places + times[:, None, None] * velocities)
    return (after - before) / SLOPE_SECONDS


def level_speeds(ground: Ground, starts: Array, ends: Array, speed: float, climb: float) -> Array:
    """Return how fast each straight way can be flown at a steady height above the ground."""
    steps = (ends - starts) / RINGS
    heights = ground.height(starts + np.arange(RINGS + 1)[:, None, None] * steps)
    rises = np.abs(heights[1:] - heights[:-1]).max(axis=0)
    slopes = rises / np.maximum(np.hypot(steps[:, 0], steps[:, 1]), 1e-3)
    return np.minimum(speed / np.hypot(1, slopes), climb / np.maximum(slopes, 1e-9))
