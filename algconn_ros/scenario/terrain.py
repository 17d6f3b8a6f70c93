"""The ground under a flight: the heights that the `terrain` section leads to."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.geo._sea import check_over_the_sea, extremes, warn_of_sea_floor
from algconn_ros.geo.terrain import Ground
from algconn_ros.scenario.model import Scenario

ROOM = 2000.0
"""Metres of ground that are read around the teams and the formation. The best place for a relay
may be a summit beside them, and real teams walk where they like."""
FARTHEST_FENCE = 20_000.0
"""The ground is read out to each side of the fence that lies this near (m) to them."""
Places = tuple[tuple[str, tuple[float, ...]], ...]


def ground_of(scenario: Scenario, *, true: bool = False) -> Ground | None:
    """Return the ground in the common frame; None if the scenario's world is flat.

    The files are read once, but keep the result where it is needed at every tick. Only simulators
    and judges ask for the `true` ground, which `simulation.terrain_file` may set apart.
    """
    if scenario.terrain is None or scenario.origin is None:
        return None
    origin, fence, places = scenario.origin, scenario.fence, _places(scenario)
    area = (origin.latitude, origin.longitude), places, (fence.east, fence.north)
    sea_level = scenario.terrain.sea_level
    mapped = _read(
        scenario.terrain.file, *area, scenario.terrain.clutter, origin.altitude, sea_level
    )
    if true and scenario.simulation.terrain_file:
        return _read(
            scenario.simulation.terrain_file, *area, mapped.clutter, mapped.base, sea_level
        )
    return mapped


def _check_sea(scenario: Scenario) -> None:
    """Refuse a flight that could lead into the sea, and warn of any ground that may be under it."""
    if (ground := ground_of(scenario)) is None:
        return
    lowest, highest = extremes(ground)
    stands = np.array([team.position for team in scenario.clusters] or [highest])
    flown = ground.above(lowest[None], scenario.formation.centre[2])
    check_over_the_sea(ground, stands, flown, "a UAV at the height of formation.centre")
    warn_of_sea_floor(ground)


def _places(scenario: Scenario) -> Places:
    """Return the places that must have a height, by name."""
    centre = scenario.formation.centre[:2]
    places: list[tuple[str, tuple[float, ...]]] = [("formation.centre", centre)]
    if scenario.origin and scenario.origin.altitude is None:
        places.append(("the origin", (0.0, 0.0)))
    if scenario.base:
        places.append(("base.position", scenario.base.position))
    for team in scenario.clusters:
        places.append((f"the team {team.name}", team.position))
        for number, point in enumerate(team.walk.waypoints if team.walk else ()):
            places.append((f"waypoint {number + 1} of {team.name}", point))
    return tuple(places)


@lru_cache(maxsize=4)
def _read(
    files: tuple[str, ...],
    origin: tuple[float, float],
    places: Places,
    fence: tuple[tuple[float, float], ...],
    clutter: float,
    base: float | None,
    sea_level: float | None,
) -> Ground:
    from algconn_ros.geo.terrain_reader import read_ground, voids_in_words

    points = np.array([point for _, point in places])
    needed, sides = np.array([points.min(axis=0), points.max(axis=0)]), np.transpose(fence)
    outward = np.array([[-1], [1]])
    to_fence = (sides - needed) * outward
    room = np.where(to_fence <= FARTHEST_FENCE, np.maximum(to_fence, 0), ROOM)
    also = needed + room * outward
    ground = read_ground(
        files, origin, dict(places), clutter=clutter, also=also, sea_level=sea_level
    )
    if words := voids_in_words(ground):
        raise InputError(
            f"{words}. No clearance can be kept there: fill them with `gdal_fillnodata.py`, add "
            "the tile, or draw fence.east and fence.north in"
            + (". If they are the sea, set terrain.sea_level" if sea_level is None else "")
        )
    base = float(ground.height([0.0, 0.0])) if base is None else base
    return replace(ground, cells=ground.cells - np.float32(base), base=base)
