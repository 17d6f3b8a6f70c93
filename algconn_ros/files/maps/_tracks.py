"""Reads the way that a team walks, with its times, from a GPX, KML or GeoJSON file."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from algconn_ros.files.formats.registry import Holds, detect
from algconn_ros.files.link_table import MAX_BYTES, ReadOptions, quoted
from algconn_ros.files.maps.content import MapContent, _Way, degrees_of, first_name
from algconn_ros.files.text import label, read_bytes
from algconn_ros.geo.coordinates import NO_FIX
from algconn_ros.graph.spectrum import Array
from algconn_ros.words import abridged, counted

_MOST_NAMED = 20
_MILLISECONDS = 1e11
"""A time this large counts milliseconds since 1970. In seconds it would be past the year 5000."""
WITHOUT_TIMES = "To walk it at walk.speed instead, give the file as walk.waypoints"


class Track(NamedTuple):
    """Rows of latitude and longitude, and each one's time as the file has it, or None."""

    degrees: Array
    stamps: Sequence[Any]
    reading: ReadOptions

    @property
    def timed(self) -> bool:
        """Whether any point has a time."""
        return any(stamp is not None for stamp in self.stamps)

    def seconds(self) -> Array:
        """Return each point's time after the first one's, or raise `InputError`."""
        stamps, count = self.stamps, len(self.degrees)
        if len(stamps) != count:
            raise self._error(f"the line has {count:,} points, but {counted(len(stamps), 'time')}")
        if None in stamps:
            raise self._error("it has no time, but other points have", stamps.index(None))
        kinds, seconds = zip(*map(self._moment, range(count)), strict=True)
        for k in (k for k, kind in enumerate(kinds) if kind != kinds[0]):
            raise self._error(f"its time is {kinds[k]}, but the first point's is {kinds[0]}", k)
        for k in np.flatnonzero(np.diff(seconds) < 0)[:1].tolist():
            step = f"{quoted(stamps[k])} to {quoted(stamps[k + 1])}"
            raise self._error(f"the time goes backwards, from {step}", k + 1)
        return np.array(seconds) - seconds[0]

    def _moment(self, k: int) -> tuple[str, float]:
        """Return in words how a point's time is written, and that time in seconds."""
        stamp = self.stamps[k]
        if isinstance(stamp, float) and np.isfinite(stamp):
            in_ms = stamp >= _MILLISECONDS
            return ("in milliseconds", stamp / 1000) if in_ms else ("in seconds", stamp)
        try:
            moment = datetime.fromisoformat(str(stamp).strip().upper())
        except ValueError:
            raise self._error(f"{quoted(stamp)} is no time like 2025-06-01T08:30:00Z", k) from None
        if moment.tzinfo is None:  # only differences count, so any one zone will do
            return "a date without a time zone", moment.replace(tzinfo=UTC).timestamp()
        return "a date with a time zone", moment.timestamp()

    def _error(self, cause: str, k: int | None = None) -> Exception:
        return self.reading.error(
            f"{cause}. {WITHOUT_TIMES}", "" if k is None else f"point {k + 1}"
        )


def read_track(path: Path, name: str | None, *, or_points: bool = False) -> Track | None:
    """Return the file's only line, or the one with this name.

    With `or_points`, None says that the file is a list of places and not a drawn line.
    """
    reading = ReadOptions(source=label(path))
    opened = detect(read_bytes(path, max_bytes=MAX_BYTES), None, reading)
    content = opened.read(reading) if opened.format.holds is Holds.MAP else MapContent()
    ways = [way for way in content._ways if way.corners]
    # The points of a GPX file without waypoints are those of its routes.
    routes = [point.degrees for point in content.points] == [c for w in ways for c in w.corners]
    if or_points and name is None and (routes or not ways):
        return None
    if not ways:
        raise reading.error(
            f"this is {opened.format.name} without a line. A track is a GPX track or route, or a "
            "line in KML or GeoJSON; give a file of points as walk.waypoints"
        )
    way = _chosen(ways, name, reading)
    if or_points and content.points and not routes:
        reading.note(f"the team follows the line: {counted(len(content.points), 'point')} left out")
    degrees = np.array(
        [degrees_of(*corner, reading, f"point {k}") for k, corner in enumerate(way.corners, 1)]
    )
    for k in np.flatnonzero(~degrees.any(axis=1))[:1].tolist():
        raise reading.error(f"point {k + 1} {NO_FIX}; delete it")
    return Track(degrees, way.stamps, reading)


def _chosen(ways: list[_Way], name: str | None, reading: ReadOptions) -> _Way:
    """Return the one line that is meant. Those without a name of their own go by their numbers."""
    given = [way.name for way in ways]
    names = [
        each if each and given.count(each) == 1 else f"{each} ({number})".lstrip()
        for number, each in enumerate(given, 1)
    ]
    choice = abridged([repr(each) for each in names], _MOST_NAMED)
    if name is None and len(ways) > 1:
        raise reading.error(
            f"it has {len(ways):,} lines; choose with walk.track_name from {choice}"
        )
    if name is not None and first_name([name]) not in names:
        raise reading.error(f"no one line is named {quoted(name)}; choose from {choice}")
    return ways[0 if name is None else names.index(first_name([name]))]
