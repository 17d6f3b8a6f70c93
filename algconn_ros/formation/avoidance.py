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
_TOLERANCE = 1e-5
"""In m/s. A UAV that is pushed against a wall may creep through it so fast: 4 cm in an hour."""
_BOX = np.vstack([np.eye(3), -np.eye(3)])
_TO_THE_RIGHT = np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 0.0]])
_OVER_OR_UNDER = np.array([1.0, 0.5, 20.0])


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

    def _views(self) -> list["Traffic"]:
        """Return this, and the traffic without the jumps if there are any. Either may be true."""
        if self.jumps is None:
            return [self]
        return [self, replace(self, positions=self.positions - self.jumps)]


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
        return self._worst(self._excess(velocities))

    def _excess(self, velocities: Array) -> Array:
        return np.vecdot(self.normals, velocities[:, None]) - self.speeds

    def _worst(self, excess: Array) -> tuple[Array, Array]:
        pick = np.arange(len(excess)), excess.argmax(axis=1)
        return self.normals[pick], np.maximum(excess[pick], 0)[:, None]


def traffic_walls(
    traffic: Traffic, rows: np.ndarray, safe_distance: float, vehicles: Vehicles
) -> HalfPlanes:
    """Return one wall for each pair of a steered UAV and another."""
    points = traffic.positions + _faint_pattern(len(traffic.positions))
    apart = points - points.take(rows, axis=0)[:, None]
    if traffic.spread is not None and np.count_nonzero(traffic.spread):  # to each disc's edge
        apart[..., :2] -= limited(apart[..., :2], np.maximum(traffic.spread, 1e-12)[:, None])
        apart[..., 2] += 1e-9
    distance = np.sqrt(np.vecdot(apart, apart))
    normals = apart / np.maximum(distance, 1e-12)[..., None]
    to_rest = traffic.velocities * np.array(vehicles.lags)
    parting = np.vecdot(normals, to_rest - to_rest.take(rows, axis=0)[:, None])
    needed = traffic.doubt + (traffic.doubt[rows] + (safe_distance + MARGIN))[:, None]
    gap = distance + parting - needed
    delays = (
        0.0 if traffic.delays is None else np.maximum.outer(traffic.delays[rows], traffic.delays)
    )
    speeds = np.maximum(stoppable(gap / 2, normals, vehicles, delays), -ESCAPE_SPEED)
    speeds[(rows[:, None] == np.arange(len(points))) | ~traffic.known] = np.inf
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
    views = traffic._views()
    walls = [traffic_walls(view, rows, safe_distance, vehicles) for view in views]
    if traffic.zones:
        walls += [zone_walls(view, rows, safe_distance, vehicles, ceiling) for view in views]
    return sum(walls[1:], walls[0])


def fence_walls(
    rest: Array, low: Array, high: Array, vehicles: Vehicles, delays: Array | float = 0.0
) -> HalfPlanes:
    """Return the six walls of a box. A UAV outside it may not go further out."""
    normals = _BOX[None].repeat(len(rest), axis=0)
    gaps = np.maximum(np.concatenate([high - rest, rest - low], axis=1), 0)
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
    if not np.count_nonzero((excess := walls._excess(wanted)) > 0):
        return wanted
    normal, excess = walls._worst(excess)
    aside = 0.7 * normal.dot(_TO_THE_RIGHT)
    # Level UAVs part by heading, and stacked ones along the east axis.
    vertical = -0.7 * np.tanh(normal.dot(_OVER_OR_UNDER))
    aside[:, 2] = np.where(vertical < 0, vertical * dive, vertical)
    aside[:, 0] += 0.5 * normal[:, 2] ** 3
    return wanted + np.minimum(excess, np.sqrt(np.vecdot(wanted, wanted))[:, None]) * aside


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
            if not np.count_nonzero((excess := walls._excess(velocity)) >= _TOLERANCE):
                return velocity
            normal, excess = walls._worst(excess)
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
    braking: Array | float = 0.5 * level
    if vertical != level:
        steep = normals[..., 2] ** 2
        braking = 0.5 / np.sqrt((1 - steep) / level**2 + steep / vertical**2)
    lost = braking * (_reaction(vehicles) + delays)  # the speed that a late start costs
    ahead = np.sqrt(lost**2 + 2 * braking * np.maximum(room, 0.0)) - lost
    return ahead + np.minimum(room, 0.0) / (REACTION + delays)


def _stopping_distance(speed: float, vehicles: Vehicles, delay: float) -> float:
    """Return the room with which `stoppable` allows this speed in any direction."""
    return speed * (_reaction(vehicles) + delay) + speed**2 / min(vehicles.accelerations)


def _reaction(vehicles: Vehicles) -> float:
    return REACTION + max(0.0, vehicles.command_timeout - COVERED_TIMEOUT)
