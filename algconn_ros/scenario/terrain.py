"""The ground under a flight: the `terrain` section, and the heights that it leads to."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from algconn_ros.errors import InputError
from algconn_ros.geo.terrain import Ground
from algconn_ros.scenario.base import Section

if TYPE_CHECKING:
    from algconn_ros.scenario.model import Scenario

FREQUENCIES = (30.0, 100_000.0)
"""In MHz. Below this range, radio waves follow the ground and the model does not hold."""
ANTENNA_HEIGHT = 2.0
"""Of a radio that a person carries (m)."""
MAP_ERROR = 5.0
"""One standard deviation (m) of a map's heights, unless it is stated."""
TERRAIN_MARGIN_DB = 3.0
"""Of relays' links, unless it is stated. With it, 99 % of placements survive such an error."""
ROOM = 2000.0
"""Metres of ground that are read around the teams and the formation. The best place for a relay
may be a summit beside them, and real teams walk where they like."""
FARTHEST_FENCE = 20_000.0
"""The ground is read out to each side of the fence that lies this near (m) to them."""


def _listed(files: Any) -> Any:
    return [files] if isinstance(files, str) else files


TerrainFiles = Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_listed)]
Places = tuple[tuple[str, tuple[float, ...]], ...]


class Terrain(Section):
    """Files of ground heights, and the metres of trees or roofs that stand on the ground."""

    file: TerrainFiles
    clutter: Annotated[float, Field(ge=0, le=200)] = 0.0
    error: Annotated[float, Field(ge=0, le=100)] = MAP_ERROR


def check_terrain(scenario: "Scenario") -> None:
    """Raise `ValueError` if a key that terrain needs is missing. No file is read."""
    if scenario.terrain is None:
        if scenario.simulation.terrain_file:
            raise ValueError("simulation.terrain_file needs a map to differ from: terrain.file")
        return
    if scenario.origin is None:
        raise ValueError(
            "terrain needs to know where: give 'origin' or formation.centre in degrees"
        )
    if scenario.radio.frequency_mhz is None:
        raise ValueError("terrain needs radio.frequency_mhz, to work out what hills take")
    lowest = scenario.fence.altitude[0] + scenario.terrain.clutter
    if scenario.formation.centre[2] < lowest:
        raise ValueError(
            f"formation.centre is {scenario.formation.centre[2]:g} m above the ground, but "
            f"terrain.clutter and the floor of fence.altitude take {lowest:g} m"
        )


def ground_of(scenario: "Scenario", *, true: bool = False) -> Ground | None:
    """Return the ground in the common frame; None if the scenario's world is flat.

    The files are read once, but keep the result where it is needed at every tick. Only simulators
    and judges ask for the `true` ground, which `simulation.terrain_file` may set apart.
    """
    if scenario.terrain is None or scenario.origin is None:
        return None
    origin, fence, places = scenario.origin, scenario.fence, _places(scenario)
    area = (origin.latitude, origin.longitude), places, (fence.east, fence.north)
    mapped = _read(scenario.terrain.file, *area, scenario.terrain.clutter, origin.altitude)
    if true and scenario.simulation.terrain_file:
        return _read(scenario.simulation.terrain_file, *area, mapped.clutter, mapped.base)
    return mapped


def _places(scenario: "Scenario") -> Places:
    """Return the places that must have a height, by name."""
    centre = scenario.formation.centre[:2]
    places: list[tuple[str, tuple[float, ...]]] = [("formation.centre", centre)]
    if scenario.origin and scenario.origin.altitude is None:
        places.append(("the origin", (0.0, 0.0)))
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
) -> Ground:
    from algconn_ros.geo.terrain_reader import read_ground, voids_in_words

    points = np.array([point for _, point in places])
    needed, sides = np.array([points.min(axis=0), points.max(axis=0)]), np.transpose(fence)
    outward = np.array([[-1], [1]])
    to_fence = (sides - needed) * outward
    room = np.where(to_fence <= FARTHEST_FENCE, np.maximum(to_fence, 0), ROOM)
    ground = read_ground(files, origin, dict(places), clutter=clutter, also=needed + room * outward)
    if words := voids_in_words(ground):
        raise InputError(
            f"{words}. No clearance can be kept there: fill them with `gdal_fillnodata.py`, add "
            "the tile, or draw fence.east and fence.north in"
        )
    base = float(ground.height([0.0, 0.0])) if base is None else base
    return replace(ground, cells=ground.cells - np.float32(base), base=base)
