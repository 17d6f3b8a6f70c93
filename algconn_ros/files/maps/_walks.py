"""Turns the track that a scenario names for a team into plain waypoints and times."""

import heapq
import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.files.maps._tracks import WITHOUT_TIMES, Track, read_track
from algconn_ros.geo.geodesy import to_east_north, within
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.places import MAX_ORIGIN_DISTANCE, in_metres
from algconn_ros.scenario.sections import _FASTEST_TEAM

_MOST_POINTS = 2000
"""Of one track. Every node reads them at its start, and this is one in 5 s for three hours."""
_MOST_IN_ALL = 20_000
"""Of all tracks. A point takes 5 of the 200,000 values that a scenario's text may hold."""
_CLOSE_ENOUGH = 0.25
"""Metres from the recorded place at which thinning needs no more points."""
_GPS_ERROR = 15.0
"""Metres that a handheld receiver is off under trees. Less than this is not worth a warning."""


def follow_track(
    team: dict[str, Any], values: dict[str, Any], locate: Callable[[str], Path], walkers: int
) -> None:
    """Replace a line in `walk.track` or `walk.waypoints` by its points in metres.

    `values` is the whole scenario, which has so many `walkers`. Only a `track` keeps its times.
    """
    walk = team["walk"]
    file, name = walk.pop("track", None), walk.pop("track_name", None)
    if not isinstance(file, str | None) or not isinstance(name, str | None):
        raise InputError("track is the name of one file, and track_name that of a line in it")
    if file is not None and (walk.get("waypoints") or walk.get("times")):
        raise InputError("a track gives the waypoints and the times, so leave those out")
    if not isinstance(source := walk.get("waypoints") if file is None else file, str):
        if name is not None:
            raise InputError("track_name chooses a line in a file, so give walk.track too")
        return
    if (track := read_track(locate(source), name, or_points=file is None)) is None:
        return
    known = _in_metres(team, values)
    points, reading = _on_the_plane(track, known["origin"]), track.reading
    timed = track.timed and file is not None
    clock = _times(track, points) if timed else _distances(points)
    kept, off = thinned(points, clock, min(_MOST_POINTS, _MOST_IN_ALL // walkers))
    if off > _GPS_ERROR:
        reading.note(f"cut down to {len(kept):,} points, which miss it by up to {off:,.0f} m")
    if track.timed and not timed and "speed" not in walk:
        reading.note("its times count only if it is given as walk.track")
    walk["waypoints"] = points[kept].tolist()
    position = known["clusters"][0].get("position")
    if timed:
        walk["times"] = clock[kept].tolist()
        if (away := _metres_apart(position, points[0])) > _GPS_ERROR:
            reading.note(f"the team starts where the track does, {away:,.0f} m from its position")
    if timed or position is None:
        team["position"] = points[0].tolist()
    for note in reading.remarks():
        warnings.warn(note, stacklevel=1)


def _in_metres(team: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """Return the scenario's origin, and this team's position in metres."""
    frame = {key: values.get(key) for key in ("origin", "formation")}
    try:
        return dict(in_metres(frame | {"clusters": [{"position": team.get("position")}]}))
    except ValueError as error:
        raise InputError(str(error).replace("clusters[0].", "the team's ")) from None


def _metres_apart(position: Any, start: Array) -> float:
    try:
        return 0.0 if position is None else math.dist(list(map(float, position)), start)
    except (TypeError, ValueError):
        raise InputError("the team's position is not [east, north]; it can be left out") from None


def _on_the_plane(track: Track, origin: Any) -> Array:
    if not isinstance(origin, dict):
        raise track.reading.error(
            "it is in degrees, so give 'origin' or formation.centre in degrees"
        )
    degrees = origin["latitude"], origin["longitude"]
    if not within(track.degrees, degrees, MAX_ORIGIN_DISTANCE):
        raise track.reading.error(
            f"it leads over {MAX_ORIGIN_DISTANCE / 1000:g} km from the origin: check the origin's "
            "signs, and that latitude and longitude are not swapped"
        )
    return to_east_north(track.degrees, degrees)


def _distances(points: Array) -> Array:
    """Return how far along the line each point lies."""
    return np.cumsum(np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1))


def _times(track: Track, points: Array) -> Array:
    """Return the track's seconds. Some programs stamp a drawn line with when it was saved."""
    seconds, metres = track.seconds(), _distances(points)[-1]
    if metres > _FASTEST_TEAM * seconds[-1]:
        raise track.reading.error(
            f"by its times the team covers {metres:,.0f} m in {seconds[-1]:g} s, which is over "
            f"{_FASTEST_TEAM:g} m/s. {WITHOUT_TIMES}"
        )
    return seconds


def thinned(points: Array, clock: Array, most: int) -> tuple[list[int], float]:
    """Return the rows of at most so many points, and the most metres by which they miss the rest.

    This is Douglas and Peucker's method, which always adds the point that is missed most. A miss is
    measured from where the team would be at that point's `clock`, so that pauses stay.
    """
    if len(points) <= most:
        return list(range(len(points))), 0.0
    places = points @ np.array([1, 1j])

    def stretch(first: int, last: int) -> tuple[float, int, int, int]:
        ends, rows = [first, last], slice(first, last + 1)
        misses = np.abs(places[rows] - np.interp(clock[rows], clock[ends], places[ends]))
        misses[[0, -1]] = 0
        return -float(misses.max()), first + int(misses.argmax()), first, last

    kept, stretches = [0, len(points) - 1], [stretch(0, len(points) - 1)]
    while len(kept) < most and -stretches[0][0] > _CLOSE_ENOUGH:
        _, worst, first, last = heapq.heappop(stretches)
        kept.append(worst)
        heapq.heappush(stretches, stretch(first, worst))
        heapq.heappush(stretches, stretch(worst, last))
    return sorted(kept), -stretches[0][0]
