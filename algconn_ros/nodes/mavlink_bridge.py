"""Makes MAVLink autopilots look like any other vehicles, and takes them up and down."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from std_srvs.srv import Trigger

from algconn_ros.airlink.keys import read_key
from algconn_ros.autopilot.logic import BridgeLogic, Reply
from algconn_ros.backbone.port import Saved
from algconn_ros.entry import CANNOT_GO_ON
from algconn_ros.files.checkpoint import part_of
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin

TAKEOFF = "backbone/takeoff"
LAND = "backbone/land"


class MavlinkBridgeNode(BackboneNode):
    """The shell of `BridgeLogic`."""

    logic: BridgeLogic

    def __init__(self) -> None:
        self._began = time.monotonic()
        super().__init__("mavlink_bridge")
        name = self.setting("uav", "", "the one UAV whose connection it holds; empty for all")
        key_file = self.scenario.vehicles.key_file
        self.logic = BridgeLogic(
            self,
            row=self.scenario.row(name) if name else None,
            takeoff=self.setting("takeoff", False, "whether to arm and take off without a call"),
            key=read_key(Path(key_file).expanduser(), "vehicles.key_file") if key_file else None,
        )
        self._serve_later(TAKEOFF, self.logic.take_off)
        self._serve_later(LAND, self.logic.land)

    def now(self) -> float:
        """Return wall time: an autopilot flies on while this process is held up."""
        return time.monotonic() - self._began

    def load(self, name: str) -> Saved | None:
        """Tell a damaged memory from none, since only a first start may take off unasked."""
        damaged = Saved({"json": np.zeros(0, np.uint8)}, 0.0)
        exists = name == "fleet" and self._memory and part_of(self._memory, name).exists()
        return super().load(name) or (damaged if exists else None)

    def close(self) -> None:
        self.logic.close()
        if descending := self.logic.descending:
            self.get_logger().warning(f"landing by themselves now: {', '.join(descending)}")
        for line in self.logic.stranded:
            self.get_logger().error(line)
            self.exit_status = CANNOT_GO_ON

    def _serve_later(self, name: str, begin: Callable[[Reply], None]) -> None:
        """Offer a service that answers seconds later, while everything else goes on.

        The events executor has no coroutines for services, so the response is held back on its
        way out.
        """
        service = self.create_service(Trigger, name, lambda request, response: response)
        send = service.send_response
        service.send_response = lambda response, caller: begin(
            lambda success, words: send(Trigger.Response(success=success, message=words), caller)
        )


def main() -> int:
    """Run the node."""
    return spin(MavlinkBridgeNode)


if __name__ == "__main__":
    raise SystemExit(main())
