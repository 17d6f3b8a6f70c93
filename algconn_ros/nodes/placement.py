"""The placement node. Its logic is in backbone/placement/."""

from algconn_ros.airlink.deputy import ActingPlacement
from algconn_ros.backbone.placement.logic import PlacementLogic
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin


class PlacementNode(BackboneNode):
    """Runs a `PlacementLogic`."""

    def __init__(self) -> None:
        super().__init__("placement")
        if self.on_air:
            self.logic = ActingPlacement(self, on_ground=True)
        else:
            self.logic = PlacementLogic(self, tracker=self.uses_tracker)


def main() -> int:
    """Run the node."""
    return spin(PlacementNode)


if __name__ == "__main__":
    raise SystemExit(main())
