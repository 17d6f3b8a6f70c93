"""Everything in; health, diagnostics and markers out."""

from visualization_msgs.msg import MarkerArray

from algconn_ros.backbone.monitoring.diagnostics import Diagnostic, Level, diagnose
from algconn_ros.backbone.monitoring.health import Health as HealthState
from algconn_ros.backbone.monitoring.health import HealthMonitor
from algconn_ros.msg import Health, Swarm
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.estimates import listen_to_estimates
from algconn_ros.nodes.interfaces import convert, topics
from algconn_ros.nodes.interfaces.markers import markers
from algconn_ros.nodes.teams import listen_to_teams

HEALTH_PERIOD = 0.1
PICTURE_PERIOD = 0.25


class MonitorNode(BackboneNode):
    """Wires a `HealthMonitor` to its topics."""

    def __init__(self) -> None:
        super().__init__("monitor")
        self._picture = self.follow(range(len(self.scenario.uavs)))
        listen_to_teams(self, self._picture.teams)
        listen_to_estimates(self, lambda heard: self._picture.hear_estimates(heard, self.now()))
        self._watch = HealthMonitor(self._picture)
        self._state: HealthState | None = None
        self._health = self.create_publisher(Health, topics.HEALTH, topics.STREAM)
        self._swarm = self.create_publisher(Swarm, topics.SWARM, topics.STREAM)
        self._markers = self.create_publisher(MarkerArray, topics.MARKERS, topics.STREAM)
        self.create_timer(HEALTH_PERIOD, self._publish_health)
        self.create_timer(PICTURE_PERIOD, self._publish_picture)

    def findings(self) -> list[Diagnostic]:
        if self._state is None:
            return [Diagnostic("links", Level.OK, "starting: the swarm has not been heard yet")]
        return diagnose(self._picture, self._state, self.now())

    def _publish_health(self) -> None:
        if self._watch.informed(self.now()):
            self._state = self._watch.health(self.now())
            self._health.publish(convert.health(self.header(), self._state, self.scenario.names))

    def _publish_picture(self) -> None:
        if self._state is None:
            return
        names, teams = self.scenario.names, [cluster.name for cluster in self.scenario.clusters]
        self._swarm.publish(convert.swarm(self.header(), self._state, names, teams))
        if self._markers.get_subscription_count():
            self._markers.publish(markers(self.header(), self._state, self.scenario))


def main() -> int:
    """Run the node."""
    return spin(MonitorNode, observer=True)


if __name__ == "__main__":
    raise SystemExit(main())
