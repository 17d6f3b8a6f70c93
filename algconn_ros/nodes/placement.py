"""The topology in; the formation, setpoints and the rotation schedule out."""

from geometry_msgs.msg import PoseStamped

from algconn_ros.backbone.monitoring.team_connectivity import TeamTracks
from algconn_ros.backbone.placement.relay import placer_for
from algconn_ros.backbone.placement.sweep import Layout
from algconn_ros.backbone.plan import CAUTIOUS, Plan, Reference
from algconn_ros.backbone.state.swarm_state import Mode
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.msg import Formation, RotationSchedule
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.estimates import listen_to_estimates
from algconn_ros.nodes.interfaces import convert, topics
from algconn_ros.nodes.teams import listen_to_teams

SETPOINT_PERIOD = 0.5


class PlacementNode(BackboneNode):
    """Wires a placer to its topics."""

    def __init__(self) -> None:
        super().__init__("placement")
        self._tracks, self._teams = Tracks(self.scenario), TeamTracks(self.scenario)
        self._placer = placer_for(self.scenario)
        self._scheduled: Layout | None = None
        self._waiting: tuple[Plan, float] | None = None
        self._sent: Reference | None = None
        self._formation = self.create_publisher(Formation, topics.FORMATION, topics.LATCHED)
        self._schedule = self.create_publisher(RotationSchedule, topics.SCHEDULE, topics.LATCHED)
        self._setpoints = [
            self.create_publisher(PoseStamped, f"{name}/setpoint", topics.STREAM)
            for name in self.scenario.names
        ]
        self.listen_to_poses(self._tracks, every=self.scenario.planning.pose_timeout / 10)
        listen_to_teams(self, self._teams)
        listen_to_estimates(self, self._placer.hear_estimates)
        self.listen_to_plans(self._hear_plan)
        self.listen_to_mode(self._hear_mode)
        self.create_timer(1 / self.scenario.control.rate, self._tick)
        self.create_timer(SETPOINT_PERIOD, self._publish_setpoints)

    def _hear_plan(self, plan: Plan) -> None:
        self._waiting = plan, self.now() + self.scenario.planning.pose_timeout

    def _hear_mode(self, mode: Mode) -> None:
        self._placer.paused = mode is not Mode.FLY
        self._publish_schedule()

    def _tick(self) -> None:
        now = self.now()
        self._placer.observe(self._tracks, self._teams.positions, now)
        if self._waiting:
            plan, deadline = self._waiting
            # After a restart the plan comes before the poses that orient the formation.
            if self._tracks.alive(now)[list(plan.members)].all() or now >= deadline:
                self._waiting = None
                self._placer.adopt(plan, self._tracks.positions, now)
        reference = self._placer.reference(now)
        if self._placer.layout is not self._scheduled:
            self._publish_schedule()
        if reference and not (self._sent and reference.same_as(self._sent)):
            if reference.shortfall not in ("", self._sent and self._sent.shortfall):
                kind = "info" if reference.shortfall == CAUTIOUS else "warning"
                self.tell(kind, f"formation {reference.revision}: {reference.shortfall}")
            self._sent = reference
            self._formation.publish(
                convert.formation(self.header(), reference, self.scenario.names)
            )

    def _publish_schedule(self) -> None:
        self._scheduled = self._placer.layout
        if layout := self._scheduled:
            elapsed = self._placer.elapsed
            self._schedule.publish(convert.rotation_schedule(self.header(), layout, elapsed))

    def _publish_setpoints(self) -> None:
        if self._sent:
            header, points = self.header(), self._sent.on_the_way(0.0, self.scenario)
            for row in self._sent.members:
                self._setpoints[row].publish(convert.pose(header, points[row]))


def main() -> int:
    """Run the node."""
    return spin(PlacementNode)


if __name__ == "__main__":
    raise SystemExit(main())
