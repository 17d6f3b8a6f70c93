"""The monitor: everything in; health, diagnostics, the swarm's positions and its status out."""

from collections.abc import Mapping, Sequence

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Diagnostic, Level, Order, SwarmView, VehicleStates
from algconn_ros.backbone.monitoring._watch import Watch
from algconn_ros.backbone.monitoring.diagnostics import _relief, diagnose
from algconn_ros.backbone.monitoring.health import Health, HealthMonitor
from algconn_ros.backbone.monitoring.status import status
from algconn_ros.backbone.monitoring.team_connectivity import NO_UAV
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.backbone.relief._messages import Charge
from algconn_ros.backbone.state.inputs import (
    follow_estimates,
    follow_swarm,
    follow_team_reports,
    follow_teams,
)
from algconn_ros.backbone.state.last_heard import keep_teams

HEALTH_PERIOD = 0.1
VIEW_PERIOD = 0.25


class MonitorLogic(NodeLogic):
    """`health` is the latest look, and None until the swarm has been heard."""

    def __init__(self, port: Port, *, tracker: bool = False) -> None:
        super().__init__(port)
        self.state = follow_swarm(port, range(len(self.scenario.uavs)), tracker=tracker)
        self.health: Health | None = None
        self._monitor = HealthMonitor(self.state)
        self._health, self._swarm = port.publisher(topics.HEALTH), port.publisher(topics.SWARM)
        self._status = port.publisher(topics.STATUS)
        self._vehicles, self._last_order = VehicleStates(()), 0
        port.subscribe(topics.ORDERS, self._on_order)
        if self.scenario.vehicles.has_autopilot:
            port.subscribe(topics.VEHICLES, self._on_vehicles)
        follow_teams(port, self.state.teams)
        follow_team_reports(port, self.state.team_reports)
        follow_estimates(port, self.state)
        keep_teams(port, self.state.teams)
        port.subscribe(topics._BEHAVIOURS, lambda heard: self.state.hear_agent(heard, port.now()))
        self._watch = Watch(port, self.state)
        if self.scenario._returns_home:
            port.subscribe(topics._CHARGES, self._on_charges)
        port.repeat(HEALTH_PERIOD, self._publish_health)
        port.repeat(VIEW_PERIOD, self._publish_view)

    def diagnostics(self) -> list[Diagnostic]:
        if self.health is None:
            return [Diagnostic("links", Level.OK, "starting: the swarm has not been heard yet")]
        return self._diagnose(self.health)

    def _diagnose(self, health: Health) -> list[Diagnostic]:
        found, rota = diagnose(self.state, health, self.port.now()), self._watch.rota
        return found + ([_relief(rota, self.scenario.names)] if self.scenario.base else [])

    def _on_charges(self, charges: Mapping[int, Charge]) -> None:
        self.state._charges |= {row: charge.left for row, charge in charges.items()}

    def _on_order(self, order: Order) -> None:
        self._last_order = order.number

    def _on_vehicles(self, vehicles: VehicleStates) -> None:
        self._vehicles = vehicles

    def _publish_health(self) -> None:
        if self.state.reference:  # by then the agents have long been started
            self.state.reports_due_from = min(self.state.reports_due_from, self.port.now())
        if self._monitor.informed(now := self.port.now()):
            self.health = self._monitor.health(now)
            self._health(self.health)

    def _publish_view(self) -> None:
        if self.health:
            teams = [team.name for team in self.scenario.clusters]
            self._swarm(swarm_view(self.health, self.scenario.names, teams))
            self._publish_status(self.health, self.port.now())

    def _publish_status(self, health: Health, now: float) -> None:
        vehicles, order = self._vehicles.states, self._last_order
        landed = self._watch.landed(health, now) if self.scenario.terrain else None
        noticed = self._watch.look(health, vehicles, now)
        if not self._watch.awaits_cause(health, now):
            found = self._diagnose(health)
            self._status(status(self.state, health, found, vehicles, order, now, landed, noticed))


def swarm_view(health: Health, names: Sequence[str], teams: Sequence[str]) -> SwarmView:
    """Return the positions of the UAVs that are heard, and of the teams that are named."""
    return SwarmView(
        uavs=[names[row] for row in health.heard],
        positions=health.positions[health.heard],
        teams=teams,
        team_positions=health.team_positions[: len(teams)],
        serving=["" if row == NO_UAV else names[row] for row in health.teams.serving[: len(teams)]],
    )
