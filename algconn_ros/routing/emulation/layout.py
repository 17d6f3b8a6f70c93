"""The hosts of an emulated mesh: their addresses and names."""

import re
from ipaddress import IPv4Network

from algconn_ros.routing.hosts import Host, mesh_hosts
from algconn_ros.routing.sources import SOURCES
from algconn_ros.scenario.changes import validate
from algconn_ros.scenario.model import Scenario

INTERFACE = "mesh0"
UAVS, TEAMS, GROUND_STATION = "10.77.0.0/24", "10.77.1.0/24", "10.77.2.0/24"
"""Where addresses that the scenario leaves open come from."""


def addressed(scenario: Scenario) -> Scenario:
    """Return the scenario with an interface, a ground station and an address for everyone."""
    values = scenario.model_dump()
    routing = values["routing"]
    routing["interface"] = routing["interface"] or INTERFACE
    gateway = scenario.names[0] if routing["transport"] == "dds" else None
    routing["ground"] = routing["ground"] or {"address": None, "uav": gateway}
    if routing["gains"] and not SOURCES[routing["gains"]].emulated:
        routing["gains"] = None
    groups = {UAVS: values["uavs"], TEAMS: values["clusters"], GROUND_STATION: [routing["ground"]]}
    taken = {each["address"] for group in groups.values() for each in group}
    for subnet, group in groups.items():
        free = (text for text in map(str, IPv4Network(subnet).hosts()) if text not in taken)
        for each in group:
            each["address"] = each["address"] or next(free)
    return validate(values)


def host_names(scenario: Scenario) -> dict[Host, str]:
    """Return a name for each host that is safe as a namespace's and in /etc/hosts."""
    names: dict[Host, str] = {}
    for host in sorted(mesh_hosts(scenario), key=lambda host: host.kind != "ground"):
        name = "-".join(re.findall(r"\w+", host.name, re.ASCII))[:60]
        if not name[:1].isalpha():
            name = f"team{host.row + 1}"
        while name.lower() in {"localhost", *map(str.lower, names.values())}:
            name += "-2"
        names[host] = name
    return {host: names[host] for host in mesh_hosts(scenario)}
