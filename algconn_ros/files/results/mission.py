"""A QGroundControl plan that takes one multirotor to a place, and waits there."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.files.results._flight_path import LEG as LEG
from algconn_ros.files.results._flight_path import FlightPath, checked_ceiling, over_ground
from algconn_ros.files.results.maps import DIGITS, zones_of
from algconn_ros.geo._sea import check_over_the_sea
from algconn_ros.geo.geodesy import to_latitude_longitude
from algconn_ros.geo.polygons import Area, length
from algconn_ros.geo.terrain import Ground
from algconn_ros.graph.spectrum import Array

ZONE_DISTANCE = 10.0
"""Metres that the route keeps from a zone. An autopilot rounds the corners of its mission."""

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
    ceiling: float | None = None,
) -> str:
    """Return the plan from the nearest of `starts` to `place`, `altitude` above the ground.

    Places are metres from `origin`. The zones become the plan's geofence.
    """
    path = _flight(place, starts, altitude, area, ground, checked_ceiling(ceiling, altitude))
    return _plan_text(path, altitude, origin, area, ground)


def _flight(
    place: Array, starts: Array, altitude: float, area: Area, ground: Ground | None, ceiling: float
) -> FlightPath:
    route = _route(place, starts, area)
    if ground is None:
        return FlightPath(np.column_stack([route, np.full(len(route), altitude)]), altitude)
    path = over_ground(route, ground, altitude, ceiling)
    check_over_the_sea(ground, route[:1], path.points, "it")
    return path


def _plan_text(
    path: FlightPath, altitude: float, origin: Sequence[float], area: Area, ground: Ground | None
) -> str:
    route = path.points[:, :2]
    home = float(ground.height(route[0])) if ground else 0.0
    degrees = to_latitude_longitude(route, origin).round(DIGITS).tolist()
    heights = (path.points[:, 2] - home).round(2)
    commands = [_TAKEOFF, *[_WAYPOINT] * (len(route) - 1)]
    steps = list(zip(commands, degrees, heights.tolist(), strict=True))
    there = float(ground.height(route[-1])) if ground else 0.0
    steps.append((_LOITER_UNLIMITED, degrees[-1], round(there - home + altitude, 2)))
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
