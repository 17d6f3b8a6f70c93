"""A QGroundControl plan that takes one multirotor to a place, and waits there."""

import json
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.files.results.maps import DIGITS, zones_of
from algconn_ros.geo.geodesy import to_latitude_longitude
from algconn_ros.geo.polygons import Area, length
from algconn_ros.geo.terrain import Ground
from algconn_ros.graph.spectrum import Array

ZONE_DISTANCE = 10.0
"""Metres that the route keeps from a zone. An autopilot rounds the corners of its mission."""
LEG = 200.0
"""Over terrain there is a waypoint at least this often (m), so that the flight follows it."""

_WAYPOINT, _LOITER_UNLIMITED, _TAKEOFF = 16, 17, 22
_ABOVE_HOME_FRAME, _ABOVE_HOME_MODE = 3, 1
"""MAVLink's and QGroundControl's numbers for heights that count from the take-off spot."""


def mission_text(
    place: Array,
    starts: Array,
    altitude: float,
    origin: Sequence[float],
    area: Area,
    ground: Ground | None = None,
) -> str:
    """Return the plan from the nearest of `starts` to `place`, `altitude` above the ground.

    Places are metres from `origin`. The zones become the plan's geofence.
    """
    route = _route(place, starts, area)
    route, heights = _over(route, ground) if ground else (route, np.zeros(len(route)))
    home = float(ground.height(route[0])) if ground else 0.0
    degrees = to_latitude_longitude(route, origin).round(DIGITS).tolist()
    heights = (heights - home + altitude).round(1)
    commands = [_TAKEOFF, *[_WAYPOINT] * (len(route) - 1)]
    steps = list(zip(commands, degrees, heights.tolist(), strict=True))
    there = float(ground.height(place)) if ground else 0.0
    steps.append((_LOITER_UNLIMITED, degrees[-1], round(there - home + altitude, 1)))
    polygons = [
        {"inclusion": kind == "fence", "polygon": at[::-1].round(DIGITS).tolist(), "version": 1}
        for kind, at in zones_of(area, origin)
    ]
    plan = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "algconn",
        "mission": {
            "version": 2,
            "firmwareType": 0,  # any autopilot
            "vehicleType": 2,  # a multirotor
            "globalPlanAltitudeMode": _ABOVE_HOME_MODE,
            "cruiseSpeed": 15,  # these two only go into the estimate of the flying time
            "hoverSpeed": 5,
            "plannedHomePosition": [*degrees[0], round(home + ground.base, 1) if ground else 0],
            "items": [_item(number, *step) for number, step in enumerate(steps, 1)],
        },
        "geoFence": {"version": 2, "polygons": polygons, "circles": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, indent=4) + "\n"


def _route(place: Array, starts: Array, area: Area) -> Array:
    """Return the shortest way to the place from any of the starts."""
    if not area.has_polygons:
        return np.array([starts[np.linalg.norm(starts - place, axis=1).argmin()], place])
    routes = [area.route(start, place, ZONE_DISTANCE) for start in starts]
    # The place itself may be nearer to a zone than the route is.
    arriving = [route for route in routes if area.clear_between(route[-1], place)]
    if not arriving:
        raise InputError("the keep-out zones leave no way from any team to its place")
    route = min(arriving, key=length)
    return route if np.allclose(route[-1], place, rtol=0) else np.vstack([route, place])


def _over(route: Array, ground: Ground) -> tuple[Array, Array]:
    """Return the route in short legs, and for each waypoint the highest ground on its two legs."""
    legs = [np.linspace(a, b, math.ceil(math.dist(a, b) / LEG) + 1)[1:] for a, b in pairwise(route)]
    route = np.vstack([route[:1], *legs])
    samples = np.linspace(route[:-1], route[1:], math.ceil(2 * LEG / ground.cell) + 2)
    tops = ground.height(samples).max(axis=0)
    return route, np.maximum(np.append(tops, -np.inf), np.append(-np.inf, tops)).clip(
        ground.height(route)
    )


def _item(number: int, command: int, degrees: list[float], height: float) -> dict[str, Any]:
    return {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": command,
        "frame": _ABOVE_HOME_FRAME,
        "params": [0, 0, 0, None, *degrees, height],  # the fourth is the heading: any
        "autoContinue": True,
        "Altitude": height,
        "AltitudeMode": _ABOVE_HOME_MODE,
        "AMSLAltAboveTerrain": None,
    }
