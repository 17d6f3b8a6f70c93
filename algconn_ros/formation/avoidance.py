"""Turns a wanted velocity into one that keeps clear of other UAVs and inside the fence.

A vehicle whose velocity lags the command by τ comes to rest at position + τ·velocity, and that
point moves at exactly the commanded velocity. Each UAV may approach another only so fast that it
can stop within its own half of the gap between their rest points. Neither relies on the other
giving way.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from algconn_ros.formation.geometry import limited, sunflower
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.vehicles import Vehicles

MARGIN = 1.0
"""Metres kept beyond the safe distance, for gusts and errors in the velocity estimate."""
REACTION = 0.6
"""Seconds allowed for hearing a pose and acting on it."""
COVERED_TIMEOUT = 0.5
"""`REACTION` covers a vehicle that keeps its last command this long (s). A longer one adds."""
ESCAPE_SPEED = 1.0
TRAILING = 0.5
"""Metres by which avoidance may hold a UAV back in a turn: about the error of its position."""
_ROUNDS = 25
_BOX = np.vstack([np.eye(3), -np.eye(3)])
_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class Traffic:
    """Every UAV's position and velocity, and how far from there it may really be (m).

    `known` is false for a UAV that has never been heard. `spread` is how much further (m) the wind
    may have carried a silent one. That makes a level disc, which the others pass over or under.
    """

    positions: Array
    velocities: Array
    doubt: Array
    known: np.ndarray
    spread: Array | None = None


@dataclass(frozen=True)
class HalfPlanes:
    """For each steered UAV, conditions normal · velocity ≤ speed."""

    normals: Array
    speeds: Array

    def __add__(self, other: "HalfPlanes") -> "HalfPlanes":
        return HalfPlanes(
            np.concatenate([self.normals, other.normals], axis=1),
            np.concatenate([self.speeds, other.speeds], axis=1),
        )

    def worst(self, velocities: Array) -> tuple[Array, Array]:
        """Return the normal of the wall that each velocity breaks most, and by how much."""
        excess = np.einsum("ijk,ik->ij", self.normals, velocities) - self.speeds
        pick = np.arange(len(excess)), excess.argmax(axis=1)
        return self.normals[pick], np.maximum(excess[pick], 0)[:, None]


def traffic_walls(
    traffic: Traffic, rows: np.ndarray, safe_distance: float, vehicles: Vehicles
) -> HalfPlanes:
    """Return one wall for each pair of a steered UAV and another."""
    points = traffic.positions + _faint_pattern(len(traffic.positions))
    apart = points[None] - points[rows, None]
    if traffic.spread is not None and traffic.spread.any():  # to the nearest point of each disc
        apart[..., :2] -= limited(apart[..., :2], np.maximum(traffic.spread, 1e-12)[:, None])
        apart[..., 2] += 1e-9
    distance = np.sqrt(np.einsum("ijk,ijk->ij", apart, apart))
    normals = apart / np.maximum(distance, 1e-12)[..., None]
    to_rest = traffic.velocities * vehicles.lags
    parting = np.einsum("ijk,ijk->ij", normals, to_rest[None] - to_rest[rows, None])
    gap = distance + parting - safe_distance - MARGIN
    gap -= traffic.doubt[None] + traffic.doubt[rows, None]
    speeds = np.maximum(_stoppable(gap / 2, normals, vehicles), -ESCAPE_SPEED)
    speeds[:, ~traffic.known] = np.inf
    speeds[np.arange(len(rows)), rows] = np.inf
    return HalfPlanes(normals, speeds)


def fence_walls(rest: Array, low: Array, high: Array, vehicles: Vehicles) -> HalfPlanes:
    """Return the six walls of a box. A UAV outside it may not go further out."""
    normals = np.broadcast_to(_BOX, (len(rest), 6, 3))
    gaps = np.hstack([high - rest, rest - low])
    return HalfPlanes(normals, _stoppable(np.maximum(gaps, 0), normals, vehicles))


def fastest_turn(offsets: Array, safe_distance: float, vehicles: Vehicles) -> float:
    """Return the rate (rad/s) up to which a level formation can turn without breaking up.

    A UAV that follows closely behind another may fly only so fast that it could stop in the gap.
    """
    i, j = np.triu_indices(len(offsets), 1)
    distance = np.maximum(np.linalg.norm(offsets[i] - offsets[j], axis=1), 1e-9)
    # One of a pair flies towards the other at the rate times their line's distance from the centre.
    lever = np.abs(offsets[i, 0] * offsets[j, 1] - offsets[i, 1] * offsets[j, 0]) / distance
    gap = np.maximum(distance - safe_distance - MARGIN, 0) + TRAILING
    speeds = _stoppable(gap / 2, _BOX[0], vehicles)
    return float((speeds / np.maximum(lever, 1e-9)).min(initial=np.inf))


def sidestep(wanted: Array, walls: HalfPlanes) -> Array:
    """Add a turn to the right, and over or under, where another UAV is in the way.

    Two UAVs that meet choose opposite sides, so neither waits for the other.
    """
    normal, excess = walls.worst(wanted)
    if not excess.any():
        return wanted
    right = np.cross(normal, _UP)
    # Level UAVs part by heading, and stacked ones along the east axis.
    vertical = -np.tanh(20 * normal[:, 2:] + normal[:, :1] + 0.5 * normal[:, 1:2]) * _UP
    aside = 0.7 * right + 0.7 * vertical + normal[:, 2:] ** 3 * np.array([0.5, 0.0, 0.0])
    return wanted + np.minimum(excess, np.linalg.norm(wanted, axis=1, keepdims=True)) * aside


def safe_velocity(
    wanted: Array, previous: Array, walls: HalfPlanes, period: float, vehicles: Vehicles
) -> Array:
    """Return velocities near `wanted` that keep the vehicle's limits first, and then the walls."""
    limits = np.array(vehicles.accelerations)

    def reachable(velocity: Array) -> Array:
        change = limited(velocity, vehicles.max_speed) - previous
        return previous + limits * limited(change / limits, period)

    velocity = reachable(wanted)
    for _ in range(_ROUNDS):
        normal, excess = walls.worst(velocity)
        if excess.max() < 1e-3:
            break
        velocity = reachable(velocity - excess * normal)
    return velocity


@cache
def _faint_pattern(count: int) -> Array:
    """Return tiny offsets, which give UAVs at the very same point opposite directions."""
    return 1e-6 * np.pad(sunflower(count), ((0, 0), (0, 1)))


def _stoppable(room: Array, normals: Array, vehicles: Vehicles) -> Array:
    """Return the speed along `normals` from which half the acceleration stops within `room`."""
    level, _, vertical = vehicles.accelerations
    steep = normals[..., 2] ** 2
    braking = 0.5 / np.sqrt((1 - steep) / level**2 + steep / vertical**2)
    reaction = REACTION + max(0.0, vehicles.command_timeout - COVERED_TIMEOUT)
    ahead = braking * (np.sqrt(reaction**2 + 2 * np.maximum(room, 0) / braking) - reaction)
    return ahead + np.minimum(room, 0) / REACTION
