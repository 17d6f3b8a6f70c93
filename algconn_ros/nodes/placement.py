"""The placement node. Its logic is in backbone/placement/."""

from algconn_ros.backbone.placement.logic import PlacementLogic
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin


class PlacementNode(BackboneNode):
    """Runs a `PlacementLogic`."""

    def __init__(self) -> None:
        super().__init__("placement")
        self.logic = PlacementLogic(self, tracker=self.uses_tracker)


def main() -> int:
    """Run the node."""
    return spin(PlacementNode)


if __name__ == "__main__":
    raise SystemExit(main())
