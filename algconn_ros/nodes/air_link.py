"""The air link node. Its logic is in airlink/."""

import time
from pathlib import Path
from random import SystemRandom

from algconn_ros.airlink.keys import read_key
from algconn_ros.airlink.logic import AirLinkLogic
from algconn_ros.airlink.roster import Roster, air_host
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.airlink.udp import BroadcastSocket
from algconn_ros.backbone.topics import Topic
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.routing.radio_logic import take_priority

MAVLINK_EPOCH = 1_420_070_400
"""The start of 2015, from which a signature's timestamp counts."""


class AirLinkNode(BackboneNode):
    """Runs an `AirLinkLogic` on the radio's interface."""

    def __init__(self) -> None:
        super().__init__("air_link")
        uav = self.setting("uav", "", "the UAV that this computer is on")
        team = self.setting("team", "", "or the team that it is with; 'ground' for the station")
        routing, roster = self.scenario.routing, Roster(self.scenario)
        host = air_host(self.scenario, uav, team)
        key = read_key(Path(routing.key_file)) if routing.key_file else None
        radio = BroadcastSocket(str(routing.interface), routing.air_port)
        ahead = max(time.time() - MAVLINK_EPOCH, 0.0) - time.monotonic()  # the time of day can step
        air = Transceiver(
            roster,
            roster.number(host),
            radio,
            key,
            SystemRandom(),
            lambda: time.monotonic() + ahead,
        )
        self._wanted: dict[str, bool] = {}
        self.logic = AirLinkLogic(self, host, air, self._has_subscriber)
        self.create_wall_timer(0.25, self._wanted.clear)
        take_priority(all_threads=True)

    def log_event(self, kind: str, text: str) -> None:
        """Print warnings here too: the trouble may be that they cannot reach the ground."""
        super().log_event(kind, text)
        if kind == "warning" and self.get_parameter("team").value != "ground":
            self.get_logger().warning(text)

    def _has_subscriber(self, topic: Topic) -> bool:
        if topic.name not in self._wanted:
            self._wanted[topic.name] = self.count_subscribers(topic.name) > 0
        return self._wanted[topic.name]


def main() -> int:
    """Run the node."""
    return spin(AirLinkNode)


if __name__ == "__main__":
    raise SystemExit(main())
