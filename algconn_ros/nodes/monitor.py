"""The monitor node. Its logic is in backbone/monitoring/."""

from visualization_msgs.msg import MarkerArray

from algconn_ros.backbone.monitoring.logic import VIEW_PERIOD, MonitorLogic
from algconn_ros.backbone.monitoring.watchdog import _LastingHeartbeats
from algconn_ros.nodes.core.liveness import _NodeWatch
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.markers import markers


class MonitorNode(BackboneNode):
    """Runs a `MonitorLogic`, tells it which nodes are silent, and draws its health for RViz."""

    logic: MonitorLogic

    def __init__(self) -> None:
        super().__init__("monitor")
        self.logic = MonitorLogic(self, tracker=self.uses_tracker)
        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, topics.STREAM)
        self.repeat(VIEW_PERIOD, self._publish_markers)
        self._nodes = _NodeWatch(self, _LastingHeartbeats(self), lambda _: self._look_at_nodes())

    def _look_at_nodes(self) -> None:
        self._nodes.changes()
        self.logic._watch.silent_nodes = self._nodes.silent

    def _publish_markers(self) -> None:
        if self.logic.health and self._markers.get_subscription_count():
            self._markers.publish(markers(self.header(), self.logic.health, self.scenario))


def main() -> int:
    """Run the node."""
    return spin(MonitorNode, observer=True)


if __name__ == "__main__":
    raise SystemExit(main())
