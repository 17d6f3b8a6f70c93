"""The radio node. Its logic is in routing/radio_logic.py."""

from algconn_ros.backbone import topics
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.routing.hosts import find_host
from algconn_ros.routing.radio_logic import RadioLogic, take_priority


class RadioNode(BackboneNode):
    """Measures the links of a UAV that has no router. It needs no privilege."""

    def __init__(self) -> None:
        super().__init__("radio")
        own = find_host(self.scenario, self.setting("uav", "", "the UAV that this radio is on"))
        self.logic = logic = RadioLogic(self, own)
        self.subscribe(topics.TOPOLOGY, logic.hear_plan)
        take_priority()


def main() -> int:
    """Run the node."""
    return spin(RadioNode)


if __name__ == "__main__":
    raise SystemExit(main())
