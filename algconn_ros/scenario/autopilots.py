"""What the autopilot profiles fill in and demand, across the sections of a scenario."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from algconn_ros.scenario.base import MAX_UAVS
from algconn_ros.scenario.connection import Endpoint, endpoint
from algconn_ros.scenario.vehicles import PROFILES, Uav, Vehicles
from algconn_ros.words import abridged


def with_autopilot_defaults(values: Any) -> Any:
    """Return a scenario's unchecked values, with what its profile implies for other sections."""
    if not (isinstance(values, dict) and isinstance(values.get("vehicles"), dict)):
        return values
    profile, uavs = str(values["vehicles"].get("profile")).strip().lower(), values.get("uavs")
    if profile == "ardupilot":
        return values | {"uavs": _numbered(uavs, values["vehicles"])} if uavs else values
    gains = values.get("gains", {})
    if profile == "mavlink" and isinstance(gains, dict) and "reported" not in gains:
        # MAVLink carries no gains between peers. Unless told otherwise, all links are alike.
        rows = range(min(len(uavs), MAX_UAVS) if isinstance(uavs, list | tuple) else 0)
        alike = [[float(i != j) for j in rows] for i in rows]
        return values | {"gains": {"reported": "never", "table": alike or None} | gains}
    return values


def check_autopilots(uavs: Sequence[Uav], vehicles: Vehicles) -> None:
    """Raise `ValueError` unless every UAV can be reached, and told from the others."""
    owners: dict[int, str] = {}
    sharing: defaultdict[Endpoint, list[Uav]] = defaultdict(list)
    for uav in uavs:
        if uav.system_id and owners.setdefault(uav.system_id, uav.name) != uav.name:
            raise ValueError(
                f"{owners[uav.system_id]} and {uav.name} both have system_id {uav.system_id}"
            )
        if any("{id}" in vehicles.topic(uav, kind) for kind in ("pose", "gains", "command", "fix")):
            raise ValueError(f"a topic holds '{{id}}', so {uav.name} needs a system_id")
        if vehicles.profile == "mavlink" and not uav.connection:
            raise ValueError(f"{uav.name} needs a connection, such as tcp:127.0.0.1:5760")
        if uav.connection and vehicles.profile != "mavlink":
            raise ValueError(f"{uav.name} has a connection: add 'profile: mavlink' to 'vehicles'")
        if uav.connection:
            sharing[endpoint(uav.connection)].append(uav)
    for group in sharing.values():
        if len(group) > 1 and not all(uav.system_id for uav in group):
            raise ValueError(
                f"{group[0].name} and {group[1].name} share {group[0].connection}, "
                "so each UAV on it needs a system_id"
            )
    if all(uav.spare for uav in uavs):
        raise ValueError("every UAV is a spare")


def _numbered(uavs: Any, vehicles: dict[str, Any]) -> Any:
    """Give each UAV without a system id its place in the list, counted from 1."""
    if str(uavs).strip() in map(str, range(1, MAX_UAVS + 1)):
        uavs = [f"uav{number + 1}" for number in range(int(uavs))]
    if not isinstance(uavs, list | tuple):
        return uavs
    entries = [{"name": uav} if isinstance(uav, str) else uav for uav in uavs]
    guesses = []
    for place, uav in enumerate(entries, 1):
        if not isinstance(uav, dict) or uav.get("system_id") is not None:
            continue
        entries[place - 1] = uav | {"system_id": place}
        if not _found_by_id(uav, vehicles):
            continue
        name = str(uav.get("name"))
        number = re.search(r"\d{1,9}$", name)
        if number and int(number[0]) != place:
            raise ValueError(
                f"{name} has no system_id, and its place in the list would send its commands to "
                f"vehicle {place}. Give each UAV its autopilot's number as system_id"
            )
        guesses.append(f"{name} is vehicle {place}")
    if guesses:
        warnings.warn(
            "UAVs without a system_id are numbered by their place in the list: "
            f"{abridged(guesses, 5)}. ArduPilot's topics are /ap/v<system_id>/..., not "
            "<name>/ap/...; give each UAV its system_id to confirm this",
            stacklevel=1,
        )
    return entries


def _found_by_id(uav: dict[str, Any], vehicles: dict[str, Any]) -> bool:
    """Return whether a UAV's pose or command topic is made from its system id."""
    common = PROFILES["ardupilot"] | vehicles
    pose = uav.get("pose_topic") or common["pose_topic"]
    command = uav.get("command_topic") or common["velocity_topic"]
    return "{id}" in f"{pose} {command}"
