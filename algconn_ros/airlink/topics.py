"""The topics between the air link and the other nodes of its computer. None crosses a radio."""

from dataclasses import replace
from typing import NamedTuple

from algconn_ros.backbone.topics import (
    ESTIMATES,
    FORMATION,
    SILENT,
    TOPOLOGY,
    Delivery,
    Topic,
)
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.sections import Network


class Lead(NamedTuple):
    """Whether this computer plans, and under which limits if they are not the scenario's.

    `teams` is where each team was last heard, since it may not say so again soon. `unreached` has
    the rows of the UAVs that no link leads to, for which a new planner need not wait.
    """

    active: bool
    limits: Network | None = None
    teams: Array | None = None
    unreached: tuple[int, ...] = ()


LEAD = Topic("backbone/own/lead", "Lead", Delivery.LATCHED)
"""The air link's word to this computer's planner and placement."""
PULSE = Topic("backbone/own/pulse", "Lead", Delivery.LOSSY)
"""The planner's answer, once a second. A computer whose planner hangs gives up the lead."""
LEADERS_TOPICS = (TOPOLOGY, FORMATION, ESTIMATES, SILENT)
"""What the computer that plans tells all others."""


def own(topic: Topic) -> Topic:
    """Return where this computer's nodes publish what the air link then publishes for the swarm.

    A latched topic with two publishers would give a restarted node two answers in any order.
    """
    return replace(topic, name=topic.name.replace("backbone/", "backbone/own/"))
