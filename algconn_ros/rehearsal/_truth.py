"""What is really so in a rehearsal, worked out without the nodes' own code."""

import math
from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

RAYLEIGH_DB = 5.57
"""The standard deviation of Rayleigh fading."""
SOLID_SIGMAS, SOLID_DB, SOLID_SHARE = 3.5, 1.0, 0.95
"""A solid link is this many standard deviations of its noise above the receiver's floor, at least
so many decibels, and within this share of the radio's range. It hardly ever fades out."""


def parts_of(linked: np.ndarray) -> np.ndarray:
    """Return, for each node of a graph, a number that it shares with those that it reaches."""
    return _parts(linked.tobytes(), len(linked))


@lru_cache(maxsize=32)  # the links change far less often than they are judged
def _parts(linked: bytes, n: int) -> np.ndarray:
    parts = connected_components(np.frombuffer(linked, bool).reshape(n, n), directed=False)[1]
    parts.flags.writeable = False
    return np.asarray(parts)


def count_parts(linked: np.ndarray, among: np.ndarray) -> int:
    """Return into how many parts the links join the nodes in the mask `among`."""
    return len(set(parts_of(linked & among & among[:, None])[among].tolist()))


def squared_distances(positions: Array) -> Array:
    """Return the matrix of them."""
    apart = positions[:, None] - positions
    return np.einsum("ijk,ijk->ij", apart, apart)


def algebraic_connectivity(weights: Array, among: np.ndarray) -> float:
    """Return λ2 of the nodes in the mask `among`; exactly 0 if they are split."""
    if among.sum() < 2 or count_parts(weights > 0, among) > 1:
        return 0.0
    weights = weights[among][:, among]
    return float(np.linalg.eigvalsh(np.diag(weights.sum(axis=1)) - weights)[1])


def parts_reached(contacts: np.ndarray, linked: np.ndarray) -> np.ndarray:
    """Return which team (rows) is in contact with which part of the `linked` UAVs."""
    parts = parts_of(linked)
    return np.asarray(contacts @ (parts[:, None] == np.arange(len(parts))))


def teams_joined(contacts: np.ndarray, linked: np.ndarray) -> bool:
    """Say whether one part of the `linked` UAVs is in contact with every team (rows)."""
    return bool(parts_reached(contacts, linked).all(axis=0).any())


def is_noisy(scenario: Scenario) -> bool:
    """Say whether the radios' reports are off by more than the 1 % of clean ones."""
    simulation = scenario.simulation
    noises = simulation.shadowing_db, simulation.fading_db, simulation.stray_share
    return any(noises) or bool(simulation.multipath) or simulation.gain_noise > 0.01


def solid_ranges(scenario: Scenario, gains: Array, stated_range: float) -> Array:
    """Return up to which length links of these true gains are solid."""
    simulation, radio = scenario.simulation, scenario.radio
    ranges = np.full_like(gains, SOLID_SHARE * stated_range)
    if scenario.gains.reported != "rssi":
        return ranges
    multipath_db = RAYLEIGH_DB if simulation.multipath == "rayleigh" else 0.0
    noise_db = math.hypot(simulation.shadowing_db, simulation.fading_db, multipath_db)
    spare_db = (
        radio.reference_dbm - scenario.gains.floor_db - max(SOLID_SIGMAS * noise_db, SOLID_DB)
    )
    return np.minimum(ranges, (gains * 10 ** (spare_db / 10)) ** (1 / radio.path_loss_exponent))
