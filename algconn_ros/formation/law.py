"""The formation law (Nagarajan 2014, section 1.2.2), for vehicles that take velocities.

With e_i the error of UAV i from its setpoint,

    u_i = −k Σ_j w_ij (e_i − e_j) − anchor · e_i

shrinks the consensus error ‖e − mean(e)‖ at the rate k·λ2 + anchor.
"""

import math

import numpy as np

from algconn_ros.formation.geometry import limited
from algconn_ros.graph.spectrum import Array, laplacian

LARGEST_PULL = 10.0
"""A link pulls as if its error were at most this (m), so a stuck UAV cannot drag others far."""


def consensus_gain(weights: Array, lag: float, period: float) -> float:
    """Return k, such that the stiffest mode stays well damped despite lag and sampling."""
    stiffest = float(np.linalg.eigvalsh(laplacian(weights))[-1])
    return 1 / (stiffest * (max(lag, 0.2) + 4 * period)) if stiffest > 0 else 0.0


def formation_velocity(
    errors: Array, rows: np.ndarray, weights: Array, gain: float, anchor: float
) -> Array:
    """Return u for the UAVs in `rows`; `weights` has one row for each, over all UAVs."""
    own = errors.take(rows, axis=0)
    pulls = limited(own[:, None] - errors, LARGEST_PULL)
    return -gain * (weights[:, None] @ pulls)[:, 0] - anchor * own


def consensus_error(errors: Array) -> float:
    """Return ‖e − mean(e)‖ over all UAVs and axes."""
    if not len(errors):
        return 0.0
    centred = errors - errors.sum(axis=0) / len(errors)
    return math.sqrt(np.vdot(centred, centred))
