"""The beacon node. Its logic is in routing/beacon_logic.py."""

from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.routing.beacon_logic import BeaconLogic


class BeaconNode(BackboneNode):
    """Runs a `BeaconLogic`."""

    def __init__(self) -> None:
        super().__init__("beacon")
        self.logic = BeaconLogic(self)


def main() -> int:
    """Run the node."""
    return spin(BeaconNode)


if __name__ == "__main__":
    raise SystemExit(main())
