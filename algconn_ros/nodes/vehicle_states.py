"""The topic that says what each vehicle on an autopilot does, from both of its ends."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from algconn_ros import msg
from algconn_ros.autopilot.states import Phase, VehicleState
from algconn_ros.backbone.state.tracks import ServiceState, Tracks
from algconn_ros.errors import InputError
from algconn_ros.nodes.interfaces import topics

if TYPE_CHECKING:
    from algconn_ros.nodes.core.node import BackboneNode

VEHICLES = "backbone/vehicles"
REPEAT_SECONDS = 1.0


class StatePublisher:
    """Publishes the states when they change, and once a second for the battery."""

    def __init__(self, node: "BackboneNode") -> None:
        self._node = node
        self._publisher = node.create_publisher(msg.VehicleStates, VEHICLES, topics.LATCHED)
        self._sent: object = None
        self._sent_at = -math.inf

    def publish(self, states: Sequence[VehicleState], now: float, refusal: str = "") -> bool:
        """Publish if it is due, and say whether it was."""
        gist = [(state.phase, state.reason, state.airborne) for state in states], refusal
        if gist == self._sent and now - self._sent_at < REPEAT_SECONDS:
            return False
        self._sent, self._sent_at = gist, now
        vehicles = [
            msg.VehicleState(
                uav=state.uav,
                duty=int(state.duty),
                phase=str(state.phase),
                reason=state.reason,
                airborne=state.airborne,
                battery=state.battery,
            )
            for state in states
        ]
        header = self._node.header()
        self._publisher.publish(
            msg.VehicleStates(header=header, vehicles=vehicles, refusal=refusal)
        )
        return True


def listen_to_states(
    node: "BackboneNode", callback: Callable[[list[VehicleState], str], object]
) -> None:
    """Call back with the states, in the scenario's order, and with why the take-off failed."""

    def hear(message: msg.VehicleStates) -> None:
        if tuple(each.uav for each in message.vehicles) != node.scenario.names:
            raise InputError("the UAVs are not this scenario's")
        try:
            states = [
                VehicleState(
                    each.uav,
                    ServiceState(each.duty),
                    Phase(each.phase),
                    each.reason,
                    each.airborne,
                    each.battery,
                )
                for each in message.vehicles
            ]
        except ValueError:
            raise InputError("a duty or a phase is unknown") from None
        callback(states, message.refusal)

    node.listen(msg.VehicleStates, VEHICLES, hear, topics.LATCHED)


def listen_to_duties(node: "BackboneNode", tracks: Tracks) -> None:
    """Keep the duties in `tracks` up to date. No vehicle on an autopilot serves unannounced."""
    if not node.scenario.vehicles.has_autopilot:
        return

    def hear(states: list[VehicleState], refusal: str) -> None:
        for row, state in enumerate(states):
            tracks.set_duty(row, state.duty, state.reason)

    for row in range(len(node.scenario.uavs)):
        tracks.set_duty(row, ServiceState.OFF, f"no word of it on /{VEHICLES}")
    listen_to_states(node, hear)
