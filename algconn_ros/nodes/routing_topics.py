"""The names of the routers' topics, for programs that subscribe to them with rclpy."""

from algconn_ros.routing import topics
from algconn_ros.routing.hosts import Host

BEACON = topics.BEACON.name


def routes_topic(host: Host) -> str:
    """Return the topic of a host's table."""
    return topics.routes_topic(host).name


def gateway_topic(team: Host) -> str:
    """Return the topic on which a team hears from the UAV that carries its traffic."""
    return topics.gateway_topic(team).name
