"""The topics of the routers. Names are relative to the namespace."""

from algconn_ros.routing.hosts import Host

BEACON = "backbone/beacon"


def routes_topic(host: Host) -> str:
    """Return the topic of a host's table."""
    if host.kind == "team":
        return f"backbone/team{host.row + 1}/routes"
    return f"{host.name}/routes" if host.kind == "uav" else "backbone/ground/routes"


def gateway_topic(team: Host) -> str:
    """Return the topic on which a team hears from the UAV that carries its traffic."""
    return f"backbone/team{team.row + 1}/gateway"
