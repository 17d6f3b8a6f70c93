"""Keeps UAVs between a floor and a ceiling that follow the ground, within their rate of climb.

Around each UAV the ground is searched in all directions, as far as it needs to stop. The steepest
rise in each direction makes a tilted wall: flying that way, the UAV must climb as fast as that
slope rises, less what it could still brake within its height above the floor. One that cannot
climb so fast slows down. The ceiling is the same, upside down.
"""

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
    speed = vehicles.max_speed
    reach = speed * (REACTION + delays.max()) + speed**2 / vehicles.max_acceleration
    rings = int(np.clip(2 * reach / ground.cell, 3, RINGS))
    radii = np.append(MARGIN, reach * np.arange(1, rings + 1) / rings)
    around = rest[:, None, None, :2] + radii[:, None] * _HEADINGS[:, None]
    below = ground.height(rest)
    slopes = BETWEEN_DIRECTIONS * (ground.height(around) - below[:, None, None]) / radii
    # The floor's walls are those of rising ground, and the ceiling's those of falling ground.
    steepest = np.maximum(np.stack([slopes.max(axis=2), -slopes.min(axis=2)], axis=1), 0)
    up = np.broadcast_to(-_VERTICAL[:, None, 2:], (*steepest.shape, 1))
    normals = np.concatenate([steepest[..., None] * _HEADINGS, up], axis=-1)
    lengths = np.linalg.norm(normals, axis=-1)
    height = rest[:, 2] - below
    gaps = np.column_stack([height - spans[:, 0], spans[:, 1] - height])
    margins = MARGIN + errors[:, None] * steepest.max(axis=2)
    far_out = gaps < -np.clip(spans / 2, 0, PUSH_WITHIN)
    room = np.where(far_out, 0.0, gaps - margins)[..., None] / lengths
    normals = (normals / lengths[..., None]).reshape(len(rest), -1, 3)
    speeds = stoppable(room.reshape(len(rest), -1), normals, vehicles, delays[:, None])
    climb = np.full((len(rest), 2), vehicles.max_climb_rate)
    return HalfPlanes(normals, np.maximum(speeds, -ESCAPE_SPEED)) + HalfPlanes(
        np.broadcast_to(_VERTICAL, (len(rest), 2, 3)), climb
    )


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
    steps = np.linalg.norm((ends - starts)[:, :2], axis=1) / RINGS
    rises = np.abs(np.diff(ground.height(np.linspace(starts, ends, RINGS + 1)), axis=0)).max(axis=0)
    slopes = rises / np.maximum(steps, 1e-3)
    return np.minimum(speed / np.hypot(1, slopes), climb / np.maximum(slopes, 1e-9))
