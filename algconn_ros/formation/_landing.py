"""Where a UAV can descend without meeting another. The agent and the MAVLink bridge both ask."""

from collections.abc import Iterable

import numpy as np

from algconn_ros.formation.avoidance import MARGIN, Traffic
from algconn_ros.formation.geometry import sunflower
from algconn_ros.geo.terrain import Ground
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

_CANDIDATES = 0.5 * sunflower(4000)
"""Offsets to try for a landing spot, nearest first: about 0.6 m apart, out to 20 m."""


def clear_below(row: int, others: np.ndarray, traffic: Traffic, scenario: Scenario) -> bool:
    """Say whether a vehicle can descend where it is, however the `others` climb or sink."""
    others = others & (np.arange(len(others)) != row)
    room = _room(traffic.positions[[row]], row, traffic.positions, others, traffic, scenario)
    return bool(room[0] >= -MARGIN / 2)


def landing_spots(
    rows: Iterable[int],
    others: np.ndarray,
    traffic: Traffic,
    scenario: Scenario,
    ground: Ground | None = None,
) -> dict[int, Array]:
    """Return for each row the nearest point at its own height from which it can descend.

    The spots are clear of one another and of the `others`. Earlier rows choose first. A spot over
    falling `ground` is shunned where the ceiling would press the vehicle down on its way there.
    """
    rows = list(rows)
    spots = traffic.positions + np.array(scenario.vehicles.lags) * traffic.velocities
    taken = others.copy()
    taken[rows] = False
    low, high = np.array(scenario.fence.corners)[:, :2]
    for row in rows:
        here = spots[row, :2]
        if _room(spots[[row]], row, spots, taken, traffic, scenario)[0] < 0:
            # A wide safe distance needs a wide search. The extra margin makes the approach end.
            disc = 0.0 if traffic.spread is None else traffic.spread[taken].max(initial=0.0)
            scale = max(1.0, scenario.shape().safe_distance / 5 + disc / 15)
            candidates = here + scale * _CANDIDATES
            room = np.minimum(_room(candidates, row, spots, taken, traffic, scenario) - MARGIN, 0)
            if ground:
                under_the_ceiling = spots[row, 2] + 2 * MARGIN - scenario.fence.altitude[1]
                lowest = min(under_the_ceiling, float(ground.height(spots[row])))
                room += np.minimum(ground.height(candidates) - lowest, 0)
            inside = (candidates >= np.minimum(low, here)) & (candidates <= np.maximum(high, here))
            lack = np.where(inside.all(axis=1), -room, np.inf)
            ranked = candidates[np.argsort(lack, kind="stable")]
            spots[row, :2] = _first_reachable(ranked, here, scenario)
        taken[row] = True
    return {row: spots[row] for row in rows}


def _first_reachable(places: Array, here: Array, scenario: Scenario) -> Array:
    """Return the first place that no polygon is near or in the way of; else `here`."""
    if not scenario.fence.has_polygons:
        return places[0]
    area = scenario.fence.area
    for some in np.split(places, 40):  # all at once would take longer than a control period
        fine = (area.clearance(some) >= scenario.zone_margin) & area.clear_between(here, some)
        if fine.any():
            return some[fine.argmax()]
    return here


def _room(
    places: Array, row: int, spots: Array, others: np.ndarray, traffic: Traffic, scenario: Scenario
) -> Array:
    """Return by how much (m) a descent at each place clears the `others` and their zones."""
    needed = scenario.formation.safe_distance + MARGIN + traffic.doubt + traffic.doubt[row]
    apart = np.linalg.norm(places[:, None, :2] - spots[None, others, :2], axis=2)
    if traffic.spread is not None:
        apart -= traffic.spread[others]
    room = (apart - needed[others]).min(axis=1, initial=np.inf)
    for owner, zone in traffic.zones:
        if owner != row and zone.low < spots[row, 2] + needed[owner]:
            beside = np.linalg.norm(zone.from_axis(places), axis=1) - zone.radius
            room = np.minimum(room, beside - needed[owner])
    return room
