"""From an autopilot's local metres to ours.

Both firmwares take the earth for a sphere, so their metres differ from those of WGS 84 by up to
6.7 m in each km. This runs for every pose, so it uses plain floats.
"""

import math
from collections.abc import Sequence

from algconn_ros.scenario.model import Scenario

_ARDUPILOT_DEGREE = 111_318.845
"""Metres to a degree of latitude: LATLON_TO_M in its source."""
_PX4_RADIUS = 6_371_000.0
_EQUATOR_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3
"""Of WGS 84."""


def east_north(
    firmware: str, local: Sequence[float], own: Sequence[float], origin: Sequence[float]
) -> tuple[float, float]:
    """Return the metres from `origin` of what an autopilot calls `local`, from its `own` origin."""
    to_degrees = _as_px4 if firmware.lower() == "px4" else _as_ardupilot
    latitude, longitude = to_degrees(local[0], local[1], own)
    (across, up), (across_0, up_0) = _in_meridian(latitude), _in_meridian(origin[0])
    turn, tilt = math.radians(longitude - origin[1]), math.radians(origin[0])
    north = (up - up_0) * math.cos(tilt) - (across * math.cos(turn) - across_0) * math.sin(tilt)
    return across * math.sin(turn), north


def pose_scale(scenario: Scenario) -> tuple[float, float]:
    """Return our metres, east and north, in each that MAVROS or ArduPilot's DDS reports.

    That needs the latitude. Without an `origin` nothing is tied to the globe, and all is one.
    """
    if not (scenario.origin and scenario.vehicles.profile in ("mavros", "ardupilot")):
        return 1.0, 1.0
    origin = scenario.origin.latitude, scenario.origin.longitude
    return east_north(scenario.vehicles.firmware or "", (1.0, 1.0), origin, origin)


def _as_ardupilot(east: float, north: float, own: Sequence[float]) -> tuple[float, float]:
    """It scales longitude by the cosine of the mean latitude: Location::offset_latlng."""
    rise = north / _ARDUPILOT_DEGREE
    scale = max(math.cos(math.radians(own[0] + rise / 2)), 0.01)
    return own[0] + rise, own[1] + east / _ARDUPILOT_DEGREE / scale


def _as_px4(east: float, north: float, own: Sequence[float]) -> tuple[float, float]:
    """It keeps the bearing and the distance along a great circle: MapProjection::reproject."""
    arc, bearing = math.hypot(east, north) / _PX4_RADIUS, math.atan2(east, north)
    start, ahead = math.radians(own[0]), math.sin(arc) * math.cos(bearing)
    up = math.cos(arc) * math.sin(start) + ahead * math.cos(start)
    across = math.cos(arc) * math.cos(start) - ahead * math.sin(start)
    aside = math.sin(arc) * math.sin(bearing)
    latitude = math.atan2(up, math.hypot(across, aside))
    return math.degrees(latitude), own[1] + math.degrees(math.atan2(aside, across))


def _in_meridian(degrees: float) -> tuple[float, float]:
    """Return how far a latitude is from the earth's axis, and from the plane of the equator."""
    sine, cosine = math.sin(math.radians(degrees)), math.cos(math.radians(degrees))
    radius = _EQUATOR_RADIUS / math.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    return radius * cosine, radius * (1 - _ECCENTRICITY_SQUARED) * sine
