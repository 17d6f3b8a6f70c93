"""Turns a wanted velocity into one that keeps clear of other UAVs and inside the fence.

A vehicle whose velocity lags the command by τ comes to rest at position + τ·velocity, and that
point moves at exactly the commanded velocity. Each UAV may approach another only so fast that it
can stop within its own half of the gap between their rest points. Neither relies on the other
giving way.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from algconn_ros.formation.geometry import limited, sunflower
from algconn_ros.formation.zones import Zone
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.vehicles import Vehicles

MARGIN = 1.0
"""Metres kept beyond the safe distance, for gusts and errors in the velocity estimate."""
REACTION = 0.6
"""Seconds allowed for hearing a pose and acting on it."""
COVERED_TIMEOUT = 0.5
"""`REACTION` covers a vehicle that keeps its last command this long (s). A longer one adds."""
ESCAPE_SPEED = 1.0
ZONE_ESCAPE_SPEED = 1.5
"""The speed (m/s) out of a zone: that of a stock autopilot's descent, which may be coming."""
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
    `delays` are the seconds by which each answers later than `REACTION` allows for. One whose
    position has jumped may also be at its position less its `jumps`. `zones` are further places
    to keep clear of, each with the row that it belongs to.
    """

    positions: Array
    velocities: Array
    doubt: Array
    known: np.ndarray
    spread: Array | None = None
    delays: Array | None = None
    jumps: Array | None = None
    zones: tuple[tuple[int, Zone], ...] = ()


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
    delays = (
        0.0 if traffic.delays is None else np.maximum.outer(traffic.delays[rows], traffic.delays)
    )
    speeds = np.maximum(stoppable(gap / 2, normals, vehicles, delays), -ESCAPE_SPEED)
    speeds[:, ~traffic.known] = np.inf
    speeds[np.arange(len(rows)), rows] = np.inf
    return HalfPlanes(normals, speeds)


def zone_walls(
    traffic: Traffic, rows: np.ndarray, safe_distance: float, vehicles: Vehicles, ceiling: Array
) -> HalfPlanes:
    """Return one wall for each steered UAV and each zone of another. There must be a zone."""
    points, to_rest = traffic.positions[rows], traffic.velocities[rows] * vehicles.lags
    delays = 0.0 if traffic.delays is None else traffic.delays[rows]
    all_normals, all_speeds = [], []
    for owner, zone in traffic.zones:
        needed = safe_distance + MARGIN + traffic.doubt[owner] + traffic.doubt[rows]
        normals, distance = zone.approach(points, ceiling - needed)
        gap = distance - np.einsum("ij,ij->i", normals, to_rest) - needed
        speeds = np.maximum(stoppable(gap / 2, normals, vehicles, delays), -ZONE_ESCAPE_SPEED)
        all_normals.append(normals)
        all_speeds.append(np.where(rows == owner, np.inf, speeds))
    return HalfPlanes(np.stack(all_normals, axis=1), np.stack(all_speeds, axis=1))


def walls_of_others(
    traffic: Traffic, rows: np.ndarray, safe_distance: float, vehicles: Vehicles, ceiling: Array
) -> HalfPlanes:
    """Return the walls that keep the steered UAVs from everywhere that another may be.

    They hold whether a jump was an error or the end of one, for the others and for a UAV itself.
    """

    def walls(traffic: Traffic) -> HalfPlanes:
        found = traffic_walls(traffic, rows, safe_distance, vehicles)
        if traffic.zones:
            found += zone_walls(traffic, rows, safe_distance, vehicles, ceiling)
        return found

    if traffic.jumps is None:
        return walls(traffic)
    return walls(traffic) + walls(replace(traffic, positions=traffic.positions - traffic.jumps))


def fence_walls(
    rest: Array, low: Array, high: Array, vehicles: Vehicles, delays: Array | float = 0.0
) -> HalfPlanes:
    """Return the six walls of a box. A UAV outside it may not go further out."""
    normals = np.broadcast_to(_BOX, (len(rest), 6, 3))
    gaps = np.maximum(np.hstack([high - rest, rest - low]), 0)
    return HalfPlanes(normals, stoppable(gaps, normals, vehicles, np.reshape(delays, (-1, 1))))


def fastest_turn(offsets: Array, safe_distance: float, vehicles: Vehicles) -> float:
    """Return the rate (rad/s) up to which a level formation can turn without breaking up.

    A UAV that follows closely behind another may fly only so fast that it could stop in the gap.
    """
    i, j = np.triu_indices(len(offsets), 1)
    distance = np.maximum(np.linalg.norm(offsets[i] - offsets[j], axis=1), 1e-9)
    # One of a pair flies towards the other at the rate times their line's distance from the centre.
    lever = np.abs(offsets[i, 0] * offsets[j, 1] - offsets[i, 1] * offsets[j, 0]) / distance
    gap = np.maximum(distance - safe_distance - MARGIN, 0) + TRAILING
    speeds = stoppable(gap / 2, _BOX[0], vehicles)
    return float((speeds / np.maximum(lever, 1e-9)).min(initial=np.inf))


def sidestep(wanted: Array, walls: HalfPlanes, dive: Array | float = 1.0) -> Array:
    """Add a turn to the right, and over or under, where another UAV is in the way.

    Two UAVs that meet choose opposite sides, so neither waits for the other. `dive` is the share
    of a step downwards that each may take, which is none near the floor.
    """
    normal, excess = walls.worst(wanted)
    if not excess.any():
        return wanted
    right = np.cross(normal, _UP)
    # Level UAVs part by heading, and stacked ones along the east axis.
    vertical = -np.tanh(20 * normal[:, 2:] + normal[:, :1] + 0.5 * normal[:, 1:2]) * _UP
    vertical = np.where(vertical < 0, vertical * np.reshape(dive, (-1, 1)), vertical)
    aside = 0.7 * right + 0.7 * vertical + normal[:, 2:] ** 3 * np.array([0.5, 0.0, 0.0])
    return wanted + np.minimum(excess, np.linalg.norm(wanted, axis=1, keepdims=True)) * aside


def safe_velocity(
    wanted: Array, previous: Array, walls: HalfPlanes, period: float, vehicles: Vehicles
) -> Array:
    """Return velocities near `wanted` that keep the vehicle's limits first, and then the walls.

    A UAV that is too close to another backs off, but never into a third or through the floor.
    """
    limits = np.array(vehicles.accelerations)

    def reachable(velocity: Array) -> Array:
        change = limited(velocity, vehicles.max_speed) - previous
        return previous + limits * limited(change / limits, period)

    velocity = reachable(wanted)
    for _ in range(2):
        for _ in range(_ROUNDS):
            normal, excess = walls.worst(velocity)
            if excess.max() < 1e-3:
                return velocity
            velocity = reachable(velocity - excess * normal)
        if walls.speeds.min() >= 0:
            break
        walls = HalfPlanes(walls.normals, np.maximum(walls.speeds, 0.0))  # a stop meets these
    return velocity


@cache
def _faint_pattern(count: int) -> Array:
    """Return tiny offsets, which give UAVs at the very same point opposite directions."""
    return 1e-6 * np.pad(sunflower(count), ((0, 0), (0, 1)))


def stoppable(
    room: Array, normals: Array, vehicles: Vehicles, delays: Array | float = 0.0
) -> Array:
    """Return the speed along `normals` from which half the acceleration stops within `room`."""
    level, _, vertical = vehicles.accelerations
    steep = normals[..., 2] ** 2
    braking = 0.5 / np.sqrt((1 - steep) / level**2 + steep / vertical**2)
    reaction = REACTION + max(0.0, vehicles.command_timeout - COVERED_TIMEOUT) + delays
    ahead = braking * (np.sqrt(reaction**2 + 2 * np.maximum(room, 0) / braking) - reaction)
    return ahead + np.minimum(room, 0) / (REACTION + delays)
