"""The places in a scenario's file: those in the map files that it names, and doubtful lists."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.files.maps._walks import follow_track
from algconn_ros.files.maps._zone_shapes import Surroundings
from algconn_ros.files.maps.plane_or_degrees import look_like_degrees
from algconn_ros.files.maps.positions import Positions, read_positions
from algconn_ros.files.maps.zones import _read_zones, read_zones
from algconn_ros.files.plain_yaml import Document, Place
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.places import MAX_ORIGIN_DISTANCE, in_metres

MAX_TEAMS = 200
MAX_WAYPOINTS = 10_000
NEAR_ORIGIN = 0.9
"""Degrees: about the 100 km within which a scenario's places must lie."""
_ROOM = 5000.0
"""Where zones have to be dropped, a flight without a fence of its own gets one this far (m) around
its places. That is over an hour's walk for a team."""
_PLANE = (-0.7 * MAX_ORIGIN_DISTANCE, 0.7 * MAX_ORIGIN_DISTANCE)
"""The sides of the largest box whose corners a scenario can hold."""

Locate = Callable[[str], Path]


def read_maps(values: dict[str, Any], locate: Locate, document: Document) -> None:
    """Replace each name of a file of places by its places, so that the scenario stands alone."""
    if isinstance(teams := values.get("clusters"), str | dict):
        with _blaming(("clusters",), document):
            values["clusters"] = _teams(teams, values, locate)
    teams = _listed(values.get("clusters"))
    walkers = {row: team for row, team in enumerate(teams) if isinstance(_at(team, "walk"), dict)}
    for row, team in walkers.items():
        key = next((key for key in ("track", "track_name") if key in team["walk"]), "waypoints")
        with _blaming(("clusters", row, "walk", key), document):
            follow_track(team, values, locate, len(walkers))
        if isinstance(name := _at(team, "walk", "waypoints"), str):
            with _blaming(("clusters", row, "walk", "waypoints"), document):
                team["walk"]["waypoints"] = _places(locate(name), most=MAX_WAYPOINTS)[0]
    if not isinstance(fence := values.get("fence"), dict):
        return
    given, zones = fence.get("keep_out"), []
    if isinstance(fence.get("polygon"), str):
        with _blaming(("fence", "polygon"), document):
            read = read_zones(locate(fence["polygon"]), as_fence=True)
        assert read.fence is not None
        fence["polygon"] = _keys(read.fence, read.in_degrees)
        zones += [_keys(zone, read.in_degrees) for zone in read.keep_out]
    near, partial = _surroundings(values), False
    for zone in given if isinstance(given, list) else [given] if given else []:
        if isinstance(zone, str):
            with _blaming(("fence", "keep_out"), document):
                read = _read_zones(locate(zone), False, None, near, whole_if_possible=True)
            partial |= read.partial
            zones += [_keys(each, read.in_degrees) for each in read.keep_out]
        else:
            zones.append(zone)
    fence["keep_out"] = zones
    if near and partial:  # beyond this box, there are zones that the flight knows nothing of
        values["fence"] = {key: fence[key] for key in fence if key not in ("latitude", "longitude")}
        values["fence"]["east"], values["fence"]["north"] = near.box.T.tolist()


def _surroundings(values: dict[str, Any]) -> Surroundings | None:
    """Return the box of the fence, or else one around the places; None if that cannot be told."""
    try:
        known = in_metres(values | {"fence": values["fence"] | {"keep_out": []}})
        origin, fence = known["origin"], known["fence"]
        places = [_at(known, "formation", "centre") or [0, 0]]
        for team in _listed(known.get("clusters")):
            places += [team["position"], *_listed(_at(team, "walk", "waypoints"))]
        points = np.array([place[:2] for place in fence.get("polygon") or places], dtype=float)
        box = np.array([points.min(axis=0) - _ROOM, points.max(axis=0) + _ROOM])
        for axis, key in enumerate(("east", "north")):
            if fence.get(key) is not None:
                box[:, axis] = np.clip(np.array(fence[key], float), *_PLANE)
        if not np.isfinite(box).all():
            return None
        return Surroundings((origin["latitude"], origin["longitude"]), box)
    except (ValueError, KeyError, TypeError, IndexError):  # validation will say what is wrong
        return None


def warn_of_degrees_in_lists(values: dict[str, Any], document: Document) -> None:
    """Warn of a pair such as [46.5, 8.0], which is metres although it looks like degrees."""
    lists = dict(_pairs(values))
    if not lists:
        return
    doubted, origin = [], None
    with suppress(ValueError):  # validation will say what is wrong
        origin = in_metres({key: values.get(key) for key in ("origin", "formation")})["origin"]
    if isinstance(origin, dict):
        here = np.array([origin["latitude"], origin["longitude"]])
        for place, pair in lists.items() if np.abs(here).max() > 2 * NEAR_ORIGIN else ():
            near = min(np.abs(pair - here).max(), np.abs(pair[::-1] - here).max()) < NEAR_ORIGIN
            doubted += [place] * bool(near and (pair % 1).any())
    elif look_like_degrees(np.array(list(lists.values()))):
        doubted = list(lists)
    for place in doubted[:1]:
        east, north = lists[place]
        warnings.warn(
            f"{document.locate(place)}{_key(place)}: [{east:g}, {north:g}] looks like degrees, but "
            "a list is metres east and north of the origin. For degrees, write "
            "{latitude: ..., longitude: ...}",
            stacklevel=1,
        )


def _teams(given: str | dict[str, Any], values: dict[str, Any], locate: Locate) -> Any:
    """Return the teams of a file: its name, or `{file: NAME}` with the reader's options."""
    options = {"file": given} if isinstance(given, str) else dict(given)
    if "file" not in options:
        return given
    name = str(options.pop("file"))
    for key in options.keys() - {"name_column", "xy", "decimal", "encoding", "sheet"}:
        raise InputError(f"{key!r} is none of name_column, xy, decimal, encoding and sheet")
    if options.get("xy") not in (None, "metres", "lon-lat", "lat-lon"):
        raise InputError("xy must be metres, lon-lat or lat-lon")
    places, read = _places(locate(name), most=MAX_TEAMS, **options)
    if read.origin and not values.get("origin") and not _at(values, "formation", "centre"):
        values["origin"] = {"latitude": read.origin[0], "longitude": read.origin[1]}
    teams = [{"name": name, "position": at} for name, at in zip(read.names, places, strict=True)]
    if read.antenna_heights is not None:
        for row in np.flatnonzero(~np.isnan(read.antenna_heights)):
            teams[row]["antenna_height"] = float(read.antenna_heights[row])
    return teams


def _places(path: Path, **options: Any) -> tuple[list[Any], Positions]:
    """Return a file's places as a scenario has them, and as they were read."""
    read = read_positions(path, **options)
    if read.heights is not None:
        warnings.warn(f"{path}: the heights are not used: teams stand on the ground", stacklevel=1)
    points = read.points if read.degrees is None else read.degrees
    return _keys(points, read.degrees is not None), read


def _keys(points: Array, in_degrees: bool) -> list[Any]:
    if not in_degrees:
        return points.tolist()
    return [
        {"latitude": north, "longitude": east - 360 * round(east / 360)}
        for north, east in points.tolist()
    ]


def _pairs(values: dict[str, Any]) -> Iterator[tuple[Place, Array]]:
    """Yield every place that is written as a list of numbers."""
    found: dict[Place, Any] = {("formation", "centre"): _at(values, "formation", "centre")}
    lines: dict[Place, Any] = {("fence", "polygon"): _at(values, "fence", "polygon")}
    for k, zone in enumerate(_listed(_at(values, "fence", "keep_out"))):
        lines["fence", "keep_out", k] = zone
    for row, team in enumerate(_listed(values.get("clusters"))):
        found["clusters", row, "position"] = _at(team, "position")
        lines["clusters", row, "walk", "waypoints"] = _at(team, "walk", "waypoints")
    for place, line in lines.items():
        found |= {(*place, k): point for k, point in enumerate(_listed(line))}
    for place, point in found.items():
        # What a file of places gave is numbers already, and has been judged by its reader.
        if len(pair := _listed(point)[:2]) == 2 and all(isinstance(x, str) for x in pair):
            with suppress(ValueError):
                if np.isfinite(numbers := np.array(pair, dtype=np.float64)).all():
                    yield place, numbers


def _at(values: Any, *keys: str) -> Any:
    for key in keys:
        values = values.get(key) if isinstance(values, dict) else None
    return values


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _key(place: Place) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)[1:]


@contextmanager
def _blaming(place: Place, document: Document) -> Iterator[None]:
    """Put a reader's refusal in a scenario's terms."""
    try:
        yield
    except InputError as error:
        cause = str(error).replace("--name-column", "name_column").replace("--xy ", "xy: ")
        raise InputError(f"{document.locate(place)}{_key(place)}: {cause}") from None
