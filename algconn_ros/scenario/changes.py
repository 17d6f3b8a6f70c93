"""Validation with readable errors, and changed copies of a scenario."""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ValidationError

from algconn_ros.errors import InputError
from algconn_ros.scenario.model import Scenario, random_gains
from algconn_ros.scenario.sections import Network

Place = tuple[str | int, ...]

OVERRIDES = {
    "links": "network",
    "max_diameter": "network",
    "max_power": "network",
    "max_degree": "network",
    "survivable": "network",
    "method": "network",
    "time_limit": "network",
    "warm_start": "network",
    "speed": "simulation",
    "duration": None,
    "seed": None,
    "uavs": None,
}
"""The settings that an argument can replace, each with its section."""


def validate(values: Any, locate: Callable[[Place], str] = lambda place: "") -> Scenario:
    """Return the scenario, or raise an error that begins with `locate` of the faulty key."""
    try:
        return Scenario.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        place, message = first["loc"], first["msg"].removeprefix("Value error, ")
        if first["type"] == "unknown_key":
            place += (first["ctx"]["key"],)
        elif first["type"] in ("model_type", "tuple_type"):
            message = "expected " + ("a list" if first["type"] == "tuple_type" else "keys")
        elif first["type"] not in ("value_error", "missing", "too_long", "too_short"):
            message += f", not {first['input']!r:.60}"
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
        prefix = f"{key.lstrip('.')}: " if key else ""
        raise InputError(f"{locate(place)}{prefix}{message[0].lower()}{message[1:]}") from None


def overridden(scenario: Scenario, overrides: Mapping[str, Any]) -> Scenario:
    """Return the scenario with some of `OVERRIDES` replaced. The word "none" lifts a limit."""
    values = scenario.model_dump()
    if "uavs" in overrides:
        _resize(values, scenario, validate({"uavs": overrides["uavs"]}).names)
    for name, value in overrides.items():
        if name not in OVERRIDES:
            raise InputError(f"{name!r} cannot be overridden; choose from {', '.join(OVERRIDES)}")
        if name != "uavs":
            section = values[home] if (home := OVERRIDES[name]) else values
            section[name] = None if str(value).strip().lower() == "none" else value
    return validate(values)


def with_limits(scenario: Scenario, parameters: Mapping[str, Any]) -> Network:
    """Return the limits that ROS parameters ask for. One cannot be empty, so 0 lifts it."""
    for name, value in parameters.items():
        if value is None or (isinstance(value, bool) and name not in ("survivable", "warm_start")):
            raise InputError(f"{name} cannot be {'unset' if value is None else value}")
    lifted = {name: "none" for name in parameters if name[:4] == "max_" and parameters[name] == 0}
    return overridden(scenario, {**parameters, **lifted}).network


def _resize(values: dict[str, Any], old: Scenario, names: tuple[str, ...]) -> None:
    """Fit everything that depends on the UAVs to a new list of them."""
    n, kept = len(names), min(len(names), len(old.uavs))
    known = {uav["name"]: uav for uav in values["uavs"]}
    values["uavs"] = [known.get(name, name) for name in names]
    if old.gains.table is not None:
        if n > kept and old.gains.reported == "never":
            raise InputError(f"uavs: the fixed gain table has only {kept} rows")
        table = random_gains(n, old.seed)
        table[:kept, :kept] = old.gain_table()[:kept, :kept]
        values["gains"]["table"] = table.tolist()
    if old.base and old.base.packs:  # the aircraft each come with a pack
        values["base"]["packs"] = max(old.base.packs, n)
    if old.network.links is not None:
        values["network"]["links"] += n - len(old.uavs)
    values["network"]["fixed"] = [pair for pair in old.network.fixed if set(pair) <= set(names)]
    values["simulation"]["events"] = [
        event.model_dump() for event in old.simulation.events if set(event.names) <= set(names)
    ]
