"""The topics that go into a flight log."""

from dataclasses import dataclass

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import QoSProfile

from algconn_ros.backbone.topics import recorded
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.codecs import CODECS, SUBSCRIBED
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
    """Return the topics."""
    listed = [
        Recorded(
            CODECS[each.carries].message, each.name, SUBSCRIBED[each.delivery], each.moves_vehicles
        )
        for each in recorded(scenario)
    ]
    return [*listed, Recorded(DiagnosticArray, topics.DIAGNOSTICS, topics.STREAM)]
