"""The monitor: everything in; health, diagnostics, the swarm's positions and its status out."""

from collections.abc import Mapping, Sequence

from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._table import Behaviour
from algconn_ros.backbone.messages import Diagnostic, Level, Order, SwarmView, VehicleStates
from algconn_ros.backbone.monitoring.diagnostics import _relief, diagnose
from algconn_ros.backbone.monitoring.health import Health, HealthMonitor
from algconn_ros.backbone.monitoring.status import status
from algconn_ros.backbone.monitoring.team_connectivity import NO_UAV
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.backbone.relief._messages import Charge, Rota
from algconn_ros.backbone.state.inputs import (
    follow_estimates,
    follow_swarm,
    follow_team_reports,
    follow_teams,
)
from algconn_ros.backbone.state.last_heard import keep_teams
from algconn_ros.backbone.state.touchdown import STILL_SECONDS, Touchdown

HEALTH_PERIOD = 0.1
VIEW_PERIOD = 0.25
_COMING_DOWN = Behaviour.LAND, Behaviour.PARKED


class MonitorLogic(NodeLogic):
    """`health` is the latest look, and None until the swarm has been heard."""

    def __init__(self, port: Port, *, tracker: bool = False) -> None:
        super().__init__(port)
        # A second later than the mission, so that what the operator is told, the summary says too.
        self._touchdown = Touchdown(self.scenario, STILL_SECONDS + 1)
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
        self._rota = Rota()
        if self.scenario._returns_home:
            port.subscribe(topics._CHARGES, self._on_charges)
            port.subscribe(topics._ROTA, lambda rota: setattr(self, "_rota", rota))
        port.repeat(HEALTH_PERIOD, self._publish_health)
        port.repeat(VIEW_PERIOD, self._publish_view)

    def diagnostics(self) -> list[Diagnostic]:
        if self.health is None:
            return [Diagnostic("links", Level.OK, "starting: the swarm has not been heard yet")]
        found = diagnose(self.state, self.health, self.port.now())
        return found + ([_relief(self._rota, self.scenario.names)] if self.scenario.base else [])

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
            vehicles, order, now = self._vehicles.states, self._last_order, self.port.now()
            landed = self._landed(self.health, now) if self.scenario.terrain else None
            self._status(
                status(self.state, self.health, self.diagnostics(), vehicles, order, now, landed)
            )

    def _landed(self, health: Health, now: float) -> dict[int, bool]:
        """Say which of the landing UAVs are down. Over terrain, the map's height cannot tell."""
        told = [rule.behaviour in _COMING_DOWN for rule in self.state.decisions(now)]
        names, positions = self.scenario.names, health.positions
        down = {
            row: self._touchdown.is_down(names[row], positions[row], told[row], now)
            for row in health.heard
        }
        return {row: down[row] for row in down if told[row]}


def swarm_view(health: Health, names: Sequence[str], teams: Sequence[str]) -> SwarmView:
    """Return the positions of the UAVs that are heard, and of the teams that are named."""
    return SwarmView(
        uavs=[names[row] for row in health.heard],
        positions=health.positions[health.heard],
        teams=teams,
        team_positions=health.team_positions[: len(teams)],
        serving=["" if row == NO_UAV else names[row] for row in health.teams.serving[: len(teams)]],
    )
