"""What a run starts for the mesh: routers for users' traffic, and the air link for our own."""

from pathlib import Path
from typing import Any

from algconn_ros.airlink.keys import read_key
from algconn_ros.errors import InputError
from algconn_ros.routing.hosts import GROUND, find_host, mesh_hosts
from algconn_ros.routing.privilege import NEEDS_PRIVILEGE, may_route
from algconn_ros.scenario.model import Scenario

ROLES = ("router", "radio")
NO_KEY = (
    "the air link has no key, so anyone in radio range can command the swarm: "
    "run `algconn keygen FILE`, and set routing.key_file"
)


def on_air(scenario: Scenario, role: str) -> bool:
    """Say whether this role's computer talks to the others through the air link."""
    routing = scenario.routing
    has_radio = routing.transport == "broadcast" and bool(routing.interface)
    return has_radio and role in ("ground", "agent", "router")


def check_role(scenario: Scenario, role: str, uav: str, team: str) -> None:
    """Raise `InputError` if this computer cannot play its part on the mesh."""
    mesh_hosts(scenario)
    if team and role != "router":
        raise InputError("team:= needs role:=router")
    if role in ROLES:
        find_host(scenario, uav, team)
    if role == "radio" and not scenario.routing.gains:
        raise InputError("role:=radio needs routing.gains in the scenario: probes or wifi")
    if role == "router" and not may_route():
        raise InputError(NEEDS_PRIVILEGE)
    if role == "agent" and on_air(scenario, role) and not uav:
        raise InputError("with the air link each UAV has its own computer: give uav:=NAME")


def transport_notes(scenario: Scenario, role: str, discovery: str) -> list[str]:
    """Return what the start must say of the air link, or raise `InputError`."""
    routing = scenario.routing
    if on_air(scenario, role):
        if discovery == "subnet":
            raise InputError(
                "the air link keeps DDS inside each computer: leave out discovery:=subnet"
            )
        return key_notes(scenario)
    if role not in ("ground", "agent"):
        return []
    if routing.key_file:
        raise InputError("routing.key_file needs the radio's interface, in routing.interface")
    if routing.transport == "broadcast":
        return ["the scenario has no routing.interface, so DDS is used in place of the air link"]
    alone = scenario.planning.without_ground != type(scenario.planning)().without_ground
    return ["planning.without_ground has no effect without 'transport: broadcast'"] * alone


def key_notes(scenario: Scenario) -> list[str]:
    """Return the warning of an air link without a key, or raise `InputError` for a bad key."""
    if not scenario.routing.key_file:
        return [NO_KEY]
    read_key(Path(scenario.routing.key_file))
    return []


def routing_nodes(
    scenario: Scenario, role: str, uav: str, team: str
) -> list[tuple[str, str, dict[str, Any]]]:
    """Return the executable, name and parameters of each of a role's nodes."""
    # Packets do not follow a simulator's clock.
    wall_time: dict[str, Any] = {"use_sim_time": False}
    air = on_air(scenario, role)
    if role in ROLES:
        suffix = find_host(scenario, uav, team).node_suffix
        values = wall_time | ({"uav": uav} if uav else {"team": team})
        # A team's computer has no other role that could start its air link.
        nodes = [role, *["air_link"] * (air and team not in ("", GROUND))]
        return [(node, f"{node}_{suffix}", values) for node in nodes]
    if air and role == "agent":
        return [
            ("air_link", f"air_link_{uav}", wall_time | {"uav": uav}),
            ("deputy", f"deputy_{uav}", {}),
        ]
    if air:
        return [("air_link", "air_link", wall_time | {"team": GROUND})]
    if role in ("all", "ground") and mesh_hosts(scenario):
        return [("beacon", "beacon", wall_time)]
    return []
