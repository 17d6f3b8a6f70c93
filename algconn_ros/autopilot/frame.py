"""The common frame on the globe, and whether typed origins agree with GPS."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from algconn_ros.geo.geodesy import to_east_north
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of

Geodetic = tuple[float, float, float]
"""Latitude and longitude in degrees, and metres above sea level."""

ORIGIN_TOLERANCE = 3.0
"""Two plain GPS receivers side by side can differ by this much (m)."""


def in_frame(place: Sequence[float], origin: Geodetic) -> Array:
    """Return a place as metres east, north and up of an origin."""
    return np.append(to_east_north(place[:2], origin[:2]), place[2] - origin[2])


def expected_ground(scenario: Scenario, row: int, place: Array) -> float:
    """Return the height at which the scenario expects a UAV that is parked at a place."""
    ground = ground_of(scenario)
    return float(ground.height(place)) if ground else scenario.uavs[row].origin[2]


def formation_height(scenario: Scenario, place: Array) -> float:
    """Return the height at which the formation would fly over a place."""
    ground = ground_of(scenario)
    return scenario.formation.centre[2] + (float(ground.height(place)) if ground else 0.0)


def contradiction(measured: Mapping[int, Array], scenario: Scenario) -> str:
    """Return a complaint if the typed origins do not lie to each other as the measured ones do.

    `measured` has metres east and north of any one point, by row. Heights are left out, since GPS
    knows them too poorly.
    """
    errors = {row: at[:2] - scenario.uavs[row].origin[:2] for row, at in measured.items()}
    pairs = list(itertools.combinations(sorted(errors), 2))
    if not pairs:
        return ""
    a, b = max(pairs, key=lambda pair: math.dist(errors[pair[0]], errors[pair[1]]))
    if math.dist(errors[a], errors[b]) <= ORIGIN_TOLERANCE:
        return ""
    first, second = scenario.uavs[a], scenario.uavs[b]
    east, north = np.round(measured[b][:2] - measured[a][:2]) + 0.0
    typed = np.subtract(second.origin, first.origin)
    return (
        f"by GPS the origin of {second.name} is {east:.0f} m east and {north:.0f} m north of "
        f"{first.name}'s, but the scenario says {typed[0]:.0f} and {typed[1]:.0f} m"
    )
