"""Places given in latitude and longitude. They become metres as the scenario is read."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from algconn_ros.errors import InputError
from algconn_ros.geo.coordinates import NO_FIX, Axis, parse_angle, parse_place
from algconn_ros.geo.geodesy import to_east_north
from algconn_ros.scenario.base import Metres, Section
from algconn_ros.scenario.sections import Shape

MAX_ORIGIN_DISTANCE = 100_000.0
"""A place further (m) from the origin is taken for a typing error, such as swapped numbers."""
_EARTH_RADIUS = 6_371_000.0


def _typed(value: Any, parse: Callable[[str], Any]) -> Any:
    try:
        return parse(str(value))
    except InputError as error:
        raise ValueError(f"{value!r:.60} {error}") from None


def _angle(axis: Axis, value: Any) -> Any:
    is_text = isinstance(value, str) and not _is_number(value)
    return _typed(value, partial(parse_angle, axis=axis)) if is_text else value


Latitude = Annotated[float, Field(ge=-90, le=90), BeforeValidator(partial(_angle, "latitude"))]
Longitude = Annotated[float, Field(ge=-180, le=180), BeforeValidator(partial(_angle, "longitude"))]
Keys = TypeVar("Keys", bound=Section)


class Place(Section):
    """A point on the ground, in degrees (WGS 84)."""

    latitude: Latitude
    longitude: Longitude

    @model_validator(mode="before")
    @classmethod
    def _in_one_piece(cls, value: Any) -> Any:
        """Take a place as text, alone or under `at`: degrees as typed, UTM or MGRS."""
        keys = {"at": value} if isinstance(value, str) else value
        if not isinstance(keys, dict) or "at" not in keys:
            return value
        if keys.keys() & {"latitude", "longitude"}:
            raise ValueError("give 'at', or latitude and longitude, not both")
        latitude, longitude = _typed(keys["at"], parse_place)
        others = {key: each for key, each in keys.items() if key != "at"}
        return others | {"latitude": latitude, "longitude": (longitude + 180) % 360 - 180}


class Origin(Place):
    """Where the common frame starts. Without an `altitude` (m above sea level), on the ground."""

    altitude: Metres | None = None


class _Centre(Place):
    altitude: Metres = Shape().centre[2]


class _Position(Section):
    position: tuple[Metres, Metres]


class _Limits(Section):
    latitude: tuple[Latitude, Latitude] | None = None
    longitude: tuple[Longitude, Longitude] | None = None


def in_metres(values: Any) -> Any:
    """Return a scenario's unchecked values with its centre, fence, teams and base in metres.

    A centre in degrees stands in for a missing `origin`.
    """
    if not isinstance(values, dict):
        return values
    values = dict(values)
    if isinstance(values.get("origin"), dict | str):
        values["origin"] = _read(Origin, values["origin"], "origin").model_dump()
    formation, fence, clusters = (values.get(key) for key in ("formation", "fence", "clusters"))
    if isinstance(formation, dict) and isinstance(formation.get("centre"), dict | str):
        centre = _read(_Centre, formation["centre"], "formation.centre")
        if values.get("origin") is None:
            values["origin"] = {"latitude": centre.latitude, "longitude": centre.longitude}
        level = _metres(centre, _origin(values, "formation.centre"), "formation.centre")
        values["formation"] = formation | {"centre": [*level, centre.altitude]}
    if isinstance(fence, dict):
        if fence.keys() & _Limits.model_fields:
            fence = _fence(fence, _origin(values, "fence"))
        values["fence"] = _polygons(fence, values)
    if isinstance(clusters, list | tuple):
        values["clusters"] = [_team(each, row, values) for row, each in enumerate(clusters)]
    if isinstance(base := values.get("base"), dict) and "position" in base:
        values["base"] = base | {"position": _point(base["position"], "base.position", values)}
    return values


def _place_in_metres(text: str, origin: Origin | None) -> list[float]:
    """Return a typed place: two numbers in metres, or else as a scenario takes it in degrees."""
    try:
        words = text.strip("[]() ").replace(",", " ").split()
        in_metres = len(words) == 2 and all(map(_is_number, words))
        place = {"position": words if in_metres else text}
        if in_metres and origin and math.dist(map(float, words), _degrees(origin)) < 1:
            place = {"position": text}  # so near the origin's own degrees, they are degrees
        values = {"origin": origin and origin.model_dump()}
        return list(_read(_Position, _team(place, 0, values), "the place").position)
    except ValueError as error:
        raise InputError(str(error).replace("clusters[0].position", "the place")) from None


def _degrees(place: Place) -> tuple[float, float]:
    return place.latitude, place.longitude


def _team(team: Any, row: int, values: dict[str, Any]) -> Any:
    if not isinstance(team, dict):
        return team
    team, key = dict(team), f"clusters[{row}]"
    if "position" in team:
        team["position"] = _point(team["position"], f"{key}.position", values)
    if isinstance(walk := team.get("walk"), dict) and "waypoints" in walk:
        waypoints = _points(walk["waypoints"], f"{key}.walk.waypoints", values)
        team["walk"] = walk | {"waypoints": waypoints}
    return team


def _polygons(fence: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    fence = dict(fence)
    if "polygon" in fence:
        fence["polygon"] = _points(fence["polygon"], "fence.polygon", values)
    if isinstance(zones := fence.get("keep_out"), list | tuple):
        fence["keep_out"] = [
            _points(zone, f"fence.keep_out[{k}]", values) for k, zone in enumerate(zones)
        ]
    return fence


def _points(points: Any, key: str, values: dict[str, Any]) -> Any:
    if not isinstance(points, list | tuple):
        return points
    return [_point(point, f"{key}[{k}]", values) for k, point in enumerate(points)]


def _point(point: Any, key: str, values: dict[str, Any]) -> Any:
    """Return a place in degrees as metres. Anything else is left for its section to judge."""
    if not isinstance(point, dict | str) or _is_number(point):
        return point
    return _metres(_read(Place, point, key), _origin(values, key), key)


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return True


def _fence(fence: dict[str, Any], origin: Origin) -> dict[str, Any]:
    fence = dict(fence)
    limits = _read(_Limits, {key: fence.pop(key, None) for key in _Limits.model_fields}, "fence")
    for key, side, axis in (("longitude", "east", 0), ("latitude", "north", 1)):
        if (span := getattr(limits, key)) is None:
            continue
        if side in fence:
            raise ValueError(f"fence: give '{key}' or '{side}', not both")
        edges = [origin.model_copy(update={key: edge}) for edge in span]
        fence[side] = [_metres(edge, origin, f"fence.{key}")[axis] for edge in edges]
        if fence[side][0] >= fence[side][1]:
            raise ValueError(f"fence.{key}: give the {('western', 'southern')[axis]} limit first")
    return fence


def _origin(values: dict[str, Any], key: str) -> Origin:
    if values.get("origin") is None:
        raise ValueError(f"{key} is in degrees, so give 'origin' or formation.centre in degrees")
    return _read(Origin, values["origin"], "origin")


def _metres(place: Place, origin: Origin, key: str) -> list[float]:
    # Measured over the globe, since the far side of it also lies near the middle of the plane.
    first, second = math.radians(origin.latitude), math.radians(place.latitude)
    across = math.cos(math.radians(place.longitude - origin.longitude))
    cosine = math.sin(first) * math.sin(second) + math.cos(first) * math.cos(second) * across
    if (distance := _EARTH_RADIUS * math.acos(max(-1.0, min(cosine, 1.0)))) > MAX_ORIGIN_DISTANCE:
        if not (place.latitude or place.longitude):
            raise ValueError(f"{key} {NO_FIX}")
        raise ValueError(
            f"{key} is {distance / 1000:,.0f} km from the origin: check its signs, and that "
            "latitude and longitude are not swapped"
        )
    return to_east_north(_degrees(place), _degrees(origin)).tolist()


def _read(kind: type[Keys], value: Any, key: str) -> Keys:
    try:
        return kind.model_validate(value)
    except ValidationError as error:
        first = error.errors()[0]
        inner = first["loc"][0] if first["loc"] else first.get("ctx", {}).get("key", "")
        cause = first["msg"].removeprefix("Value error, ")
        raise ValueError(
            f"{key}.{inner}".rstrip(".") + f": {cause[0].lower()}{cause[1:]}"
        ) from None
