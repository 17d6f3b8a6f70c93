"""The tracker node. Its logic is in backbone/tracking/."""

from algconn_ros.backbone.tracking.logic import TrackerLogic
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin


class TrackerNode(BackboneNode):
    """Runs a `TrackerLogic`."""

    def __init__(self) -> None:
        super().__init__("tracker")
        self.logic = TrackerLogic(self)


def main() -> int:
    """Run the node."""
    return spin(TrackerNode)


if __name__ == "__main__":
    raise SystemExit(main())
