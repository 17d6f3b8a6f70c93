"""Moves UAVs sideways until no two are too close.

The eigenvector layout puts UAVs with similar links on top of each other. They are separated in the
plane, not by height, so that none flies in another's downwash.
"""

import numpy as np

from algconn_ros.formation.geometry import closest_pair, sunflower
from algconn_ros.graph.spectrum import Array

_ROUNDS = 400
_OVERSHOOT = 1.02


def separate(points: Array, spacing: float, hint: Array | None = None) -> Array:
    """Return centred points in the plane near `points`, each pair at least `spacing` apart.

    Points that coincide part in the directions that they have in `hint`, such as the present
    positions, so that rounding noise never decides who goes where.
    """
    points = points - points.mean(axis=0)
    if closest_pair(points) >= spacing:
        return points
    nudge = 1e-2 * _unit_sized(sunflower(len(points)))
    if hint is not None:
        nudge += _unit_sized(hint)
    # As complex numbers, the differences of all pairs are one small matrix.
    z = (points + 0.02 * spacing * nudge) @ np.array([1, 1j])
    for _ in range(_ROUNDS):
        apart = z[:, None] - z[None]
        length = np.abs(apart)
        np.fill_diagonal(length, np.inf)
        if length.min() >= spacing:
            break
        overlap = np.maximum(_OVERSHOOT * spacing - length, 0)
        crowding = np.sqrt(np.maximum(np.count_nonzero(overlap, axis=1), 1))
        z = z + 0.7 * (apart * (overlap / np.maximum(length, 1e-12))).sum(axis=1) / crowding
    points = np.column_stack([z.real, z.imag])
    # Scaling closes whatever gap the rounds have left.
    return (points - points.mean(axis=0)) * max(1.0, spacing * (1 + 1e-9) / closest_pair(points))


def _unit_sized(points: Array) -> Array:
    centred = points - points.mean(axis=0)
    return centred / max(float(np.abs(centred).max()), 1e-3)
