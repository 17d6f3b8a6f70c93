"""Publishes what each vehicle on an autopilot does."""

import math
from collections.abc import Sequence

from algconn_ros.autopilot.states import VehicleState
from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import VehicleStates
from algconn_ros.backbone.port import Port

REPEAT_SECONDS = 1.0
DELAY_STEP = 0.25
"""Agents hear at once of a link's delay that has changed by about this many seconds."""


class StatePublisher:
    """Publishes the states when they change, and once a second for the battery."""

    def __init__(self, node: Port, topic: topics.Topic = topics.VEHICLES) -> None:
        self._publish = node.publisher(topic)
        self._sent: object = None
        self._sent_at = -math.inf

    def publish(self, states: Sequence[VehicleState], now: float, refusal: str = "") -> bool:
        """Publish if it is due, and say whether it was."""
        delays = [
            None if math.isnan(s.link_delay) else round(s.link_delay / DELAY_STEP) for s in states
        ]
        change_key = [state._change_key for state in states], delays, refusal
        if change_key == self._sent and now - self._sent_at < REPEAT_SECONDS:
            return False
        self._sent, self._sent_at = change_key, now
        self._publish(VehicleStates(states, refusal))
        return True
