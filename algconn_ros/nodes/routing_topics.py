"""The topics of the routers. Names are relative to the namespace."""

from algconn_ros.routing.hosts import Host

BEACON = "backbone/beacon"


def routes_topic(host: Host) -> str:
    """Return the topic of a host's table."""
    return f"{host.name}/routes" if host.kind == "uav" else f"backbone/{host.ros_name}/routes"


def gateway_topic(team: Host) -> str:
    """Return the topic on which a team hears from the UAV that carries its traffic."""
    return f"backbone/{team.ros_name}/gateway"
