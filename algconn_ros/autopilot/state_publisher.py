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
        gist = [_gist(state) for state in states], refusal
        if gist == self._sent and now - self._sent_at < REPEAT_SECONDS:
            return False
        self._sent, self._sent_at = gist, now
        self._publish(VehicleStates(states, refusal))
        return True


def _gist(state: VehicleState) -> object:
    """Return what must go out at once when it changes. Figures in brackets can wait."""
    words = [each.partition(" (")[0] for each in (state.reason, *state.warnings)]
    delay = 0 if math.isnan(state.link_delay) else round(state.link_delay / DELAY_STEP)
    return state.phase, state.airborne, words, len(state.keep_clear), state.answer, delay
