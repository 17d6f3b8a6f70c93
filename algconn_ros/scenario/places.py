"""Places given in latitude and longitude. They become metres as the scenario is read."""

import math
from typing import Annotated, Any, TypeVar

from pydantic import Field, ValidationError

from algconn_ros.geo.geodesy import to_east_north
from algconn_ros.scenario.base import Metres, Section
from algconn_ros.scenario.sections import Shape

MAX_ORIGIN_DISTANCE = 100_000.0
"""A place further (m) from the origin is taken for a typing error, such as swapped numbers."""
_EARTH_RADIUS = 6_371_000.0

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Keys = TypeVar("Keys", bound=Section)


class Place(Section):
    """A point on the ground, in degrees (WGS 84)."""

    latitude: Latitude
    longitude: Longitude


class Origin(Place):
    """Where the common frame starts. Without an `altitude` (m above sea level), on the ground."""

    altitude: Metres | None = None


class _Centre(Place):
    altitude: Metres = Shape().centre[2]


class _Limits(Section):
    latitude: tuple[Latitude, Latitude] | None = None
    longitude: tuple[Longitude, Longitude] | None = None


def in_metres(values: Any) -> Any:
    """Return a scenario's unchecked values with its centre, fence and teams in metres.

    A centre in degrees stands in for a missing `origin`.
    """
    if not isinstance(values, dict):
        return values
    values = dict(values)
    formation, fence, clusters = (values.get(key) for key in ("formation", "fence", "clusters"))
    if isinstance(formation, dict) and isinstance(formation.get("centre"), dict):
        centre = _read(_Centre, formation["centre"], "formation.centre")
        if values.get("origin") is None:
            values["origin"] = {"latitude": centre.latitude, "longitude": centre.longitude}
        level = _metres(centre, _origin(values, "formation.centre"), "formation.centre")
        values["formation"] = formation | {"centre": [*level, centre.altitude]}
    if isinstance(fence, dict) and fence.keys() & _Limits.model_fields:
        values["fence"] = _fence(fence, _origin(values, "fence"))
    if isinstance(clusters, list | tuple):
        values["clusters"] = [_cluster(each, row, values) for row, each in enumerate(clusters)]
    return values


def _cluster(cluster: Any, row: int, values: dict[str, Any]) -> Any:
    if not (isinstance(cluster, dict) and isinstance(cluster.get("position"), dict)):
        return cluster
    key = f"clusters[{row}].position"
    place = _read(Place, cluster["position"], key)
    return cluster | {"position": _metres(place, _origin(values, key), key)}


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
        raise ValueError(
            f"{key} is {distance / 1000:,.0f} km from the origin: check its signs, and that "
            "latitude and longitude are not swapped"
        )
    degrees = (place.latitude, place.longitude)
    return to_east_north(degrees, (origin.latitude, origin.longitude)).tolist()


def _read(kind: type[Keys], value: Any, key: str) -> Keys:
    try:
        return kind.model_validate(value)
    except ValidationError as error:
        first = error.errors()[0]
        inner = first["loc"][0] if first["loc"] else first.get("ctx", {}).get("key", "")
        raise ValueError(f"{key}.{inner}".rstrip(".") + f": {first['msg'].lower()}") from None
