"""The topics that go into a flight log."""

from dataclasses import dataclass

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile

from algconn_ros import msg
from algconn_ros.nodes import estimates
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.vehicle_states import VEHICLES
from algconn_ros.scenario.model import Scenario

NOT_LIVE = "/recorded"
"""What the log puts before the name of a topic that moves vehicles."""


@dataclass(frozen=True)
class Recorded:
    """A topic, with the quality of service that it is published with.

    Attributes:
        commands: Whether it moves vehicles. It is then logged under `NOT_LIVE`, so that playing
            the bag does not.
    """

    kind: type
    topic: str
    qos: QoSProfile
    commands: bool = False


def recorded_topics(scenario: Scenario) -> list[Recorded]:
    """Return the topics. Give `topics.INPUT` for one whose publisher is not ours."""
    listed = [
        Recorded(msg.Topology, topics.TOPOLOGY, topics.LATCHED),
        Recorded(msg.Formation, topics.FORMATION, topics.LATCHED, commands=True),
        Recorded(msg.RotationSchedule, topics.SCHEDULE, topics.LATCHED),
        Recorded(msg.Mode, topics.MODE, topics.LATCHED, commands=True),
        Recorded(msg.Event, topics.EVENTS, topics.HISTORY),
        Recorded(msg.LinkEstimates, estimates.TOPIC, topics.LATCHED),
        Recorded(msg.Health, topics.HEALTH, topics.STREAM),
        Recorded(msg.Swarm, topics.SWARM, topics.STREAM),
        Recorded(DiagnosticArray, topics.DIAGNOSTICS, topics.STREAM),
    ]
    teams = [cluster.pose_topic for cluster in scenario.clusters if cluster.pose_topic]
    listed += [Recorded(Odometry, topic, topics.INPUT) for topic in teams]
    if scenario.vehicles.has_autopilot:
        listed.append(Recorded(msg.VehicleStates, VEHICLES, topics.LATCHED, commands=True))
    kinds = topics.vehicle_types(scenario)
    for uav in scenario.uavs:
        for role in ("pose", "gains", "command"):
            topic = scenario.vehicles.topic(uav, role)
            listed.append(Recorded(kinds[role], topic, topics.INPUT, commands=role == "command"))
    return listed
