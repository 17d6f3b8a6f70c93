"""Publishes what each vehicle on an autopilot does."""

import math
from collections.abc import Sequence

from algconn_ros.autopilot.states import VehicleState
from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import VehicleStates
from algconn_ros.backbone.port import Port

REPEAT_SECONDS = 1.0


class StatePublisher:
    """Publishes the states when they change, and once a second for the battery."""

    def __init__(self, node: Port) -> None:
        self._publish = node.publisher(topics.VEHICLES)
        self._sent: object = None
        self._sent_at = -math.inf

    def publish(self, states: Sequence[VehicleState], now: float, refusal: str = "") -> bool:
        """Publish if it is due, and say whether it was."""
        gist = [(state.phase, state.reason, state.airborne) for state in states], refusal
        if gist == self._sent and now - self._sent_at < REPEAT_SECONDS:
            return False
        self._sent, self._sent_at = gist, now
        self._publish(VehicleStates(states, refusal))
        return True
