"""Between ROS messages and the values of the routers and the air link."""

from collections.abc import Sequence

import numpy as np
from pydantic import ValidationError
from rclpy.time import Time
from std_msgs.msg import Header

from algconn_ros import msg
from algconn_ros.airlink.topics import Lead
from algconn_ros.backbone.state.tracks import MAX_COORDINATE
from algconn_ros.errors import InputError
from algconn_ros.nodes.interfaces import convert
from algconn_ros.routing.hosts import mesh_hosts
from algconn_ros.routing.link_state import LinkState
from algconn_ros.routing.table import Kind, Route
from algconn_ros.routing.topics import Beacon, Gateway, MeshState, RouteTable
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Network


def beacon(header: Header, value: Beacon, scenario: Scenario) -> msg.Beacon:
    """Return a beacon's message, with only what routers need of the plan."""
    plan, names = value.plan, scenario.names
    topology = msg.Topology(
        revision=plan.revision,
        uavs=[names[row] for row in plan.members],
        links=convert.links(plan.weights, names),
    )
    return msg.Beacon(
        header=_stamped(header, value.stamp),
        topology=topology,
        teams=list(value.gateways),
        gateways=list(value.gateways.values()),
    )


def to_beacon(message: msg.Beacon, scenario: Scenario) -> Beacon:
    """Return the beacon in a message."""
    plan = convert.to_plan(message.topology, scenario)
    return Beacon(plan, _gateways(message.teams, message.gateways), _seconds(message.header))


def gateway(header: Header, value: Gateway, scenario: Scenario) -> msg.Gateway:
    """Return the message that names a team's UAV."""
    return msg.Gateway(header=_stamped(header, value.stamp), uav=value.uav)


def to_gateway(message: msg.Gateway, scenario: Scenario) -> Gateway:
    """Return the UAV that a message names."""
    return Gateway(message.uav, _seconds(message.header))


def mesh_state(header: Header, value: MeshState, scenario: Scenario) -> msg.MeshState:
    """Return the message of the links' states and the teams' UAVs."""
    return msg.MeshState(
        header=header,
        links=value.links.tobytes(),
        teams=list(value.gateways),
        gateways=list(value.gateways.values()),
    )


def to_mesh_state(message: msg.MeshState, scenario: Scenario) -> MeshState:
    """Return the states in a message."""
    n, links = len(scenario.uavs), np.array(message.links, dtype=np.uint8)
    if len(links) != n * n or links.max() > max(LinkState):
        raise InputError("each pair of the scenario's UAVs needs one state")
    links = links.reshape(n, n)
    return MeshState(np.maximum(links, links.T), _gateways(message.teams, message.gateways))


def routes(header: Header, table: RouteTable, scenario: Scenario) -> msg.Routes:
    """Return a router's table as a message."""
    listed = [
        msg.Route(
            destination=route.destination.name,
            address=route.destination.address,
            next_hop=route.next_hop.name,
            next_hop_address=route.next_hop.address,
            kind=str(route.kind),
        )
        for route in table.routes
    ]
    return msg.Routes(header=header, host=table.host, revision=table.revision, routes=listed)


def to_routes(message: msg.Routes, scenario: Scenario) -> RouteTable:
    """Return the table in a message."""
    hosts = {host.address: host for host in mesh_hosts(scenario)}
    try:
        listed = [
            Route(hosts[route.address], hosts[route.next_hop_address], Kind(route.kind))
            for route in message.routes
        ]
    except (KeyError, ValueError):
        raise InputError("a route's address or kind is unknown") from None
    return RouteTable(message.host, message.revision, listed)


def lead(header: Header, value: Lead, scenario: Scenario) -> msg.Lead:
    """Return the message that says whether this computer plans."""
    limits = value.limits.model_dump_json() if value.limits else ""
    teams = [] if value.teams is None else value.teams.ravel().tolist()
    return msg.Lead(
        header=header, active=value.active, limits=limits, teams=teams, unreached=value.unreached
    )


def to_lead(message: msg.Lead, scenario: Scenario) -> Lead:
    """Return the lead in a message."""
    try:
        limits = Network.model_validate_json(message.limits) if message.limits else None
    except ValidationError:
        raise InputError("the limits are out of range") from None
    teams = np.array(message.teams)
    if len(teams) not in (0, 2 * len(scenario.clusters)) or not (abs(teams) < MAX_COORDINATE).all():
        raise InputError("each team needs one finite place")
    if max(message.unreached, default=0) >= len(scenario.uavs):
        raise InputError("an unreached UAV is not in this scenario")
    places = teams.reshape(-1, 2) if len(teams) else None
    return Lead(message.active, limits, places, tuple(message.unreached))


def _gateways(teams: Sequence[str], uavs: Sequence[str]) -> dict[str, str]:
    if len(teams) != len(uavs):
        raise InputError("each team needs one UAV")
    return dict(zip(teams, uavs, strict=True))


def _stamped(header: Header, seconds: float) -> Header:
    if seconds <= 0:
        return header
    return Header(stamp=Time(nanoseconds=round(seconds * 1e9)).to_msg(), frame_id=header.frame_id)


def _seconds(header: Header) -> float:
    return float(header.stamp.sec + header.stamp.nanosec / 1e9)
