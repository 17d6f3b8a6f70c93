"""The routers' topics, and the values that they carry."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.topics import Delivery, Topic
from algconn_ros.routing.hosts import Host
from algconn_ros.routing.table import Route


class Beacon(NamedTuple):
    """The plan, and the name of each team's UAV. `stamp` is 0 to have the present time put in."""

    plan: Plan
    gateways: Mapping[str, str]
    stamp: float = 0.0


class Gateway(NamedTuple):
    """The UAV that carries a team's traffic, or "", by a decision that was made at `stamp`."""

    uav: str
    stamp: float = 0.0


class MeshState(NamedTuple):
    """The `LinkState` of every pair of UAVs, and the name of each team's UAV."""

    links: np.ndarray
    gateways: Mapping[str, str]


class RouteTable(NamedTuple):
    """One router's routes, and the revision of the plan that they follow."""

    host: str
    revision: int
    routes: Sequence[Route]


BEACON = Topic("backbone/beacon", "Beacon", Delivery.LOSSY)
PLAN_WANTED = Topic("backbone/plan_wanted", "nothing", Delivery.LOSSY)
"""A router without a plan asks the routers that it can reach."""
PLAN_REPEATED = Topic("backbone/plan_repeated", "Beacon", Delivery.LOSSY)
MESH = Topic("backbone/own/mesh", "MeshState", Delivery.LATCHED)
"""The air link's word to the router of its computer."""


def routes_topic(host: Host) -> Topic:
    """Return the topic of a host's table."""
    owner = host.name if host.kind == "uav" else _prefix(host)
    return Topic(f"{owner}/routes", "RouteTable", Delivery.LATCHED)


def gateway_topic(host: Host) -> Topic:
    """Return the topic on which a team or the ground station hears of its gateway."""
    return Topic(f"{_prefix(host)}/gateway", "Gateway", Delivery.LOSSY)


def _prefix(host: Host) -> str:
    return f"backbone/team{host.row + 1}" if host.kind == "team" else "backbone/ground"
