"""What a run starts for the mesh that carries users' traffic."""

from typing import Any

from algconn_ros.errors import InputError
from algconn_ros.routing.hosts import find_host, mesh_hosts
from algconn_ros.routing.privilege import NEEDS_PRIVILEGE, may_route
from algconn_ros.scenario.model import Scenario

ROLES = ("router", "radio")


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


def routing_nodes(
    scenario: Scenario, role: str, uav: str, team: str
) -> list[tuple[str, str, dict[str, Any]]]:
    """Return the executable, name and parameters of each of a role's nodes."""
    wall_time = {"use_sim_time": False}  # packets do not follow a simulator's clock
    if role in ROLES:
        name = f"{role}_{find_host(scenario, uav, team).node_suffix}"
        return [(role, name, wall_time | ({"uav": uav} if uav else {"team": team}))]
    if role in ("all", "ground") and mesh_hosts(scenario):
        return [("beacon", "beacon", wall_time)]
    return []
