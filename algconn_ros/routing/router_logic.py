"""The router node: the plan and the state of the links in; the kernel's routes out."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Protocol

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Diagnostic, GainReport, Level
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.routing.hosts import Host, mesh_hosts
from algconn_ros.routing.link_state import LinkStates
from algconn_ros.routing.own_radio import OwnRadio
from algconn_ros.routing.radio_logic import RadioLogic
from algconn_ros.routing.table import GroundTable, Kind, Route, UavTable, serving_rows
from algconn_ros.routing.topics import (
    BEACON,
    MESH,
    PLAN_REPEATED,
    PLAN_WANTED,
    Beacon,
    Gateway,
    MeshState,
    RouteTable,
    gateway_topic,
    routes_topic,
)

PERIOD = 0.25
"""Seconds between looks at what time alone changes. Messages take effect at once."""
REFRESH_PERIOD = 1.0
"""How often the kernel is checked. That is sooner than the planner calls a UAV lost."""
REPEAT_SECONDS = 1.0
"""How often a UAV tells its teams that it carries their traffic, or asks for the plan."""


class Kernel(Protocol):
    """What holds the routes; `KernelRoutes` describes the methods."""

    def apply(self, routes: Iterable[Route]) -> str: ...
    def refresh(self) -> None: ...
    def close(self) -> None: ...


class RouterLogic(NodeLogic):
    """What the routers of UAVs, teams and the ground station share. All keep wall time."""

    table: UavTable | GroundTable

    def __init__(self, port: Port, own: Host, open_kernel: Callable[[], Kernel]) -> None:
        """A subclass calls this last: nothing may fail between changing the kernel and `close`."""
        super().__init__(port)
        self.own, self.latest = own, RouteTable(own.name, -1, [])
        self._publish, self._refusal = port.publisher(routes_topic(own)), ""
        port.repeat(PERIOD, self.update, wall=True)
        port.repeat(REFRESH_PERIOD, lambda: self._kernel.refresh(), wall=True)
        self._kernel = open_kernel()

    def diagnostics(self) -> list[Diagnostic]:
        planned = {route.destination for route in self.latest.routes if route.kind is Kind.PLANNED}
        lacking = [
            host.name for host in mesh_hosts(self.scenario) if host not in {*planned, self.own}
        ]
        level, words = Level.OK, "all destinations are on planned links"
        if self._refusal:
            level, words = Level.ERROR, f"the kernel refused {self._refusal}"
        elif lacking:
            level, words = Level.WARN, f"no planned route to {', '.join(lacking)}"
        return [Diagnostic("routes", level, words, {"revision": self.latest.revision})]

    def close(self) -> None:
        self._kernel.close()
        self._publish(RouteTable(self.own.name, 0, []))

    def update(self) -> None:
        """Bring the kernel and the published table up to date."""
        plan = self.table.plan if isinstance(self.table, UavTable) else None
        table = RouteTable(
            self.own.name, plan.revision if plan else 0, self.table.routes(self.port.now())
        )
        refusal = self._kernel.apply(table.routes)
        if refusal and not self._refusal:
            self.port.log_event("warning", f"the kernel of {self.own} refused {refusal}")
        self._refusal = refusal
        if table != self.latest:
            self.latest = table
            self._publish(table)


class GroundRouter(RouterLogic):
    """With a team or on the ground station: everything goes to one UAV."""

    table: GroundTable

    def __init__(self, port: Port, own: Host, open_kernel: Callable[[], Kernel]) -> None:
        self.table = GroundTable(port.scenario, own)
        if own.kind == "team" or not port.scenario.routing.fixed_gateway:
            port.subscribe(gateway_topic(own), self._on_gateway)
        super().__init__(port, own, open_kernel)

    def _on_gateway(self, gateway: Gateway) -> None:
        # The air link is this computer's own, so its word is never out of order.
        stamp = gateway.stamp if self.scenario.routing.transport == "dds" else math.inf
        self.table.hear_gateway(gateway.uav, stamp, self.port.now())
        self.update()


class AirRouter(RouterLogic):
    """On a UAV with the air link, which says all that there is to know."""

    table: UavTable

    def __init__(self, port: Port, own: Host, open_kernel: Callable[[], Kernel]) -> None:
        self.table = UavTable(port.scenario, own)
        port.subscribe(topics.TOPOLOGY, self._on_plan)
        port.subscribe(MESH, self._on_mesh)
        super().__init__(port, own, open_kernel)

    def _on_plan(self, plan: Plan) -> None:
        self.table.hear_topology(plan, self.port.now())
        self.update()

    def _on_mesh(self, mesh: MeshState) -> None:
        self.table.serving = _serving(self.port, mesh.gateways)
        self.table.hear_links(mesh.links, self.port.now())
        self.update()


class DdsRouter(RouterLogic):
    """On a UAV where DDS is the transport. It hears the beacon, and every UAV's report."""

    table: UavTable

    def __init__(self, port: Port, own: Host, open_kernel: Callable[[], Kernel]) -> None:
        scenario = port.scenario
        self.table = UavTable(scenario, own)
        self._links = LinkStates(len(scenario.uavs), scenario.planning.gain_timeout)
        self._beacon: Beacon | None = None
        self._watched: set[Host] = set()
        self._answered_at = -math.inf
        self._gateways = {
            host: port.publisher(gateway_topic(host))
            for host in mesh_hosts(scenario)
            if host.kind == "team" or (host.kind == "ground" and not scenario.routing.fixed_gateway)
        }
        self._ask, self._answer = port.publisher(PLAN_WANTED), port.publisher(PLAN_REPEATED)
        self._radio = RadioLogic(port, own) if scenario.routing.gains else None
        port.subscribe(topics.TOPOLOGY, self._on_plan)
        port.subscribe(BEACON, self._on_beacon)
        port.subscribe(PLAN_WANTED, self._on_question)
        port.subscribe(PLAN_REPEATED, self._on_answer)
        for row, name in enumerate(scenario.names if scenario.gains.reported != "never" else ()):
            hear = partial(self._on_report, row, OwnRadio(scenario, name))
            port.subscribe(topics.gains(scenario, row), hear)
        port.repeat(REPEAT_SECONDS, self._repeat, wall=True)
        super().__init__(port, own, open_kernel)

    def diagnostics(self) -> list[Diagnostic]:
        return super().diagnostics() + (self._radio.diagnostics() if self._radio else [])

    def close(self) -> None:
        super().close()
        if self._radio:
            self._radio.close()

    def update(self) -> None:
        self.table.hear_links(self._links.matrix(self.port.now()), self.port.now())
        super().update()
        if self._radio and self.table.plan:
            self._radio.hear_plan(self.table.plan)
        # Other routers' tables are subscribed to only at need: all to all would fill the mesh.
        for uav in self.table.tables_wanted - self._watched:
            self._watched.add(uav)
            self.port.subscribe(routes_topic(uav), partial(self._on_table, uav))

    def _on_plan(self, plan: Plan) -> None:
        self.table.hear_topology(plan, self.port.now())
        self.update()

    def _on_beacon(self, beacon: Beacon) -> None:
        self.table.hear_beacon(beacon.plan, _serving(self.port, beacon.gateways), self.port.now())
        self._beacon = beacon
        self.update()
        self._tell_teams()

    def _on_question(self, _: None) -> None:
        if (
            self._beacon
            and self.table.plan
            and self.port.now() - self._answered_at >= REPEAT_SECONDS
        ):
            self._answered_at = self.port.now()
            self._answer(self._beacon._replace(plan=self.table.plan))

    def _on_answer(self, beacon: Beacon) -> None:
        if self._beacon is None:
            self._on_beacon(beacon)

    def _on_report(self, row: int, radio: OwnRadio, report: GainReport) -> None:
        now = self.port.now()
        down = radio.hear(*report, now)
        up = {self.scenario.row(peer) for peer in report.peers} - down
        news = self._links.hear(row, up, down, now)
        if (row == self.own.row and self.table.hear_down(down, now)) or news:
            self.update()

    def _on_table(self, uav: Host, table: RouteTable) -> None:
        next_hops = {route.destination.address: route.next_hop.address for route in table.routes}
        self.table.hear_table(uav, table.revision, next_hops)

    def _repeat(self) -> None:
        if self._beacon is None:
            self._ask(None)
        self._tell_teams()

    def _tell_teams(self) -> None:
        """This goes on without the ground, so the teams keep their UAVs."""
        for host, publish in self._gateways.items():
            if self._beacon and self.table.serves(host):
                publish(Gateway(self.own.name, self._beacon.stamp))


def router_for(port: Port, own: Host, open_kernel: Callable[[], Kernel]) -> RouterLogic:
    """Return the router that suits this host and the scenario's transport."""
    on_uav = DdsRouter if port.scenario.routing.transport == "dds" else AirRouter
    return (on_uav if own.kind == "uav" else GroundRouter)(port, own, open_kernel)


def _serving(port: Port, gateways: Mapping[str, str]) -> dict[int, int]:
    return serving_rows(port.scenario, list(gateways), list(gateways.values()))
