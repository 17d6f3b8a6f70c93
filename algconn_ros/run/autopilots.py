"""What a run with autopilots adds to the launch arguments and to the processes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from algconn_ros.errors import InputError
from algconn_ros.run.arguments import choice, flag
from algconn_ros.run.routers import on_air
from algconn_ros.scenario.model import Scenario

_SIMULATORS = ("builtin", "gazebo")


def check_arguments(arguments: Mapping[str, str], scenario: Scenario) -> list[str]:
    """Raise `InputError` if the arguments do not suit the vehicles; else return notes on them."""
    takeoff = flag(arguments, "takeoff")
    if scenario.vehicles.profile != "mavlink":
        if takeoff:
            raise InputError("takeoff:=true needs a scenario with 'profile: mavlink'")
        return []
    role = arguments["role"].strip().lower()
    simulated = choice(arguments, "sim", "auto", "builtin", "gazebo", "none") in _SIMULATORS
    if simulated or role == "simulator":
        raise InputError("this scenario connects to autopilots, so it needs no simulator of ours")
    if on_air(scenario, role) and role != "router":
        return _notes_on_air(role, takeoff)
    if role not in ("all", "ground"):
        if takeoff:
            raise InputError("takeoff:=true belongs on the computer with role:=ground")
        return []
    # At a base the mission says who takes off, and the bridge's own service would be refused.
    call = "you say `algconn takeoff`" if scenario.base else "/backbone/takeoff is called"
    notes = [
        "the UAVs arm and take off once their checks pass"
        if takeoff
        else f"nothing arms until {call}",
        "Ctrl-C lands them where they are",
    ]
    if scenario.gains.reported == "never":
        notes.append("the links are planned on fixed gains, so a link that fails goes unnoticed")
    return notes


def _notes_on_air(role: str, takeoff: bool) -> list[str]:
    """With the air link, each UAV's computer holds its own autopilot's connection."""
    if role == "ground":
        if takeoff:
            raise InputError("with the air link, takeoff:=true belongs on each UAV's computer")
        return ["Ctrl-C here leaves the UAVs flying: `algconn land` lands them"]
    when = "once the planner is ready" if takeoff else "on `algconn takeoff`"
    return [f"this UAV arms and takes off {when}", "Ctrl-C lands it where it is"]


def autopilot_nodes(scenario: Scenario, folder: Path, *, takeoff: bool) -> dict[str, Any]:
    """Return the nodes that the ground needs for these vehicles, each with its parameters."""
    if scenario.vehicles.profile == "mavlink":
        return {"mavlink_bridge": {"takeoff": takeoff, "memory": str(folder / "fleet.json")}}
    return {"vehicle_watch": {}} if scenario.vehicles.has_autopilot else {}
