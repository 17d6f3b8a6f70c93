"""The places and fences in QGroundControl's .plan and in a waypoint file ("QGC WPL 110")."""

from typing import Any

from algconn_ros.files.formats.json_graphs import parse
from algconn_ros.files.link_table import ReadOptions
from algconn_ros.files.maps.content import (
    MapContent,
    Point,
    Zone,
    _circle_around,
    degrees_of,
    number_of,
)

_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
"""MAV_FRAME: those whose x and y are latitude and longitude."""
_GO_THERE = (16, 17, 18, 19, 21, 22, 31, 82, 84, 85, 5100)
"""MAV_CMD: waypoints, loiters, landings, take-offs and rally points."""
_FENCE_CORNERS, _FENCE_CIRCLES = {5001: True, 5002: False}, {5003: True, 5004: False}
"""MAV_CMD: the parts of a fence, and whether each is one to fly inside."""


def read_plan(text: str, reading: ReadOptions) -> MapContent:
    """Read the mission's places, the rally points and the geofence. Its home is left out."""
    root, content = parse(text, reading), MapContent()
    try:
        for number, item in enumerate(root.get("mission", {}).get("items", []), 1):
            if item.get("type") == "ComplexItem":
                content.others["survey pattern"] += 1
            else:
                where = item.get("coordinate") or item["params"][4:]  # the former is older
                _add_item(number, item["frame"], item["command"], where, content, reading)
        for number, point in enumerate(root.get("rallyPoints", {}).get("points", []), 1):
            name = f"rally{number}"
            content.points.append(Point(name, degrees_of(point[0], point[1], reading, name)))
        _add_fence(root.get("geoFence", {}), content, reading)
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        what = f"{error} is missing" if isinstance(error, KeyError) else "a list or key is amiss"
        raise reading.error(f"not a valid QGroundControl plan: {what}") from None
    return content


def _add_fence(fence: dict[str, Any], content: MapContent, reading: ReadOptions) -> None:
    older = [fence | {"inclusion": True}] if fence.get("polygon") else []
    for number, each in enumerate(older + fence.get("polygons", []), 1):
        name = f"polygon {number}"
        corners = [degrees_of(at[0], at[1], reading, name) for at in each["polygon"]]
        content.zones.append(Zone(name, corners, fly_inside=bool(each["inclusion"])))
    for number, each in enumerate(fence.get("circles", []), 1):
        name, given = f"circle {number}", each["circle"]
        content.zones.append(
            _circle(name, given["center"], given["radius"], bool(each["inclusion"]), reading)
        )


def read_waypoints(text: str, reading: ReadOptions) -> MapContent:
    """Read a mission, or the fence that Mission Planner saves in the same form."""
    content, missing = MapContent(), 0.0
    lines = [(k, line.split()) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    for number, words in (line for line in lines[1:] if not line[1][0].startswith("#")):
        place = f"line {number}"
        if len(words) != 12:
            raise reading.error(f"{len(words)} values where a waypoint has 12", place)
        # Mission Planner once wrote the decimal mark of the computer's language.
        index, frame, command, first = (
            number_of(words[k].replace(",", "."), reading, place) for k in (0, 2, 3, 4)
        )
        where = [word.replace(",", ".") for word in words[8:10]]
        if command in _FENCE_CORNERS:
            inside = _FENCE_CORNERS[int(command)]
            if missing <= 0:  # each corner says how many its polygon has
                content.zones.append(Zone(f"from {place}", [], fly_inside=inside))
                missing = first
            content.zones[-1].outline.append(degrees_of(where[0], where[1], reading, place))
            missing -= 1
        elif missing > 0:
            break
        elif command in _FENCE_CIRCLES:
            zone = _circle(f"on {place}", where, first, _FENCE_CIRCLES[int(command)], reading)
            content.zones.append(zone)
        else:
            _add_item(int(index), frame, command, where, content, reading)
    if missing > 0:
        raise reading.error(
            f"the polygon {content.zones[-1].name} lacks {missing:g} of its corners"
        )
    return content


def _add_item(
    number: int, frame: Any, command: Any, where: Any, content: MapContent, reading: ReadOptions
) -> None:
    """Add a mission item as a point. Its altitude is one to fly at, and no height of a place."""
    place = f"item {number}"
    # A take-off or a landing at 0, 0 means wherever the vehicle is.
    placed = command in _GO_THERE and any(str(x).lower() not in ("none", "nan") for x in where[:2])
    degrees = degrees_of(where[0], where[1], reading, place) if placed else (0.0, 0.0)
    if not any(degrees):
        content.others["placeless command"] += 1
    elif frame not in _GLOBAL_FRAMES:
        raise reading.error(f"its frame, {frame:g}, is not latitude and longitude", place)
    else:
        content.points.append(Point(f"wp{number}", degrees))


def _circle(name: str, centre: Any, radius: Any, inside: bool, reading: ReadOptions) -> Zone:
    middle = degrees_of(centre[0], centre[1], reading, name)
    outline = _circle_around(middle, radius, reading, name, within=inside)
    return Zone(name, outline, fly_inside=inside)
