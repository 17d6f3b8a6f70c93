"""The topology and the own radio's reports in; the kernel's routes out."""

import time
from functools import partial

from algconn_ros.backbone.messages import Diagnostic, Level
from algconn_ros.backbone.plan import Plan
from algconn_ros.msg import Beacon, Gateway, LinkGains, Route, Routes
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import convert, topics
from algconn_ros.nodes.radio import GainSource
from algconn_ros.nodes.routing_topics import BEACON, gateway_topic, routes_topic
from algconn_ros.routing import table
from algconn_ros.routing.hosts import Host, find_host, mesh_hosts
from algconn_ros.routing.kernel import KernelRoutes
from algconn_ros.routing.own_radio import OwnRadio

PERIOD = 0.25
"""Seconds between looks at what time alone changes. Messages take effect at once."""
REFRESH_PERIOD = 2.0


class RouterNode(BackboneNode):
    """Wires a host's table to its topics and to the kernel. It keeps wall time, as packets do."""

    def __init__(self) -> None:
        super().__init__("router")
        uav = self.setting("uav", "", "the UAV that this router is on")
        team = self.setting("team", "", "or the team that it is with; 'ground' for the station")
        self._own, self._hosts = find_host(self.scenario, uav, team), mesh_hosts(self.scenario)
        self._published = self.create_publisher(Routes, routes_topic(self._own), topics.LATCHED)
        self._latest: tuple[int, list[table.Route]] = (-1, [])
        self._refusal = ""
        self._source: GainSource | None = None
        self._table = self._on_uav() if uav else self._on_ground()
        self.create_wall_timer(PERIOD, self._update)
        # Last, so that nothing can fail between changing the kernel and being able to `close`.
        interface = str(self.scenario.routing.interface)
        self._kernel = KernelRoutes(interface, self._own.address, forward=bool(uav))
        self.create_wall_timer(REFRESH_PERIOD, self._kernel.refresh)

    def findings(self) -> list[Diagnostic]:
        planned = {r.destination for r in self._latest[1] if r.kind is table.Kind.PLANNED}
        lacking = [host.name for host in self._hosts if host not in {*planned, self._own}]
        level, words = Level.OK, "all destinations are on planned links"
        if self._refusal:
            level, words = Level.ERROR, f"the kernel refused {self._refusal}"
        elif lacking:
            level, words = Level.WARN, f"no planned route to {', '.join(lacking)}"
        routes = Diagnostic("routes", level, words, {"revision": self._latest[0]})
        return [routes, self._source.finding()] if self._source else [routes]

    def close(self) -> None:
        self._kernel.close()
        if self._source:
            self._source.close()
        self._published.publish(Routes(header=self.header(), host=self._own.name))

    def _on_ground(self) -> table.GroundTable:
        ground = table.GroundTable(self.scenario, self._own)

        def hear(message: Gateway) -> None:
            stamp = message.header.stamp
            ground.hear_gateway(message.uav, stamp.sec + stamp.nanosec / 1e9, time.monotonic())
            self._update()

        if self._own.kind == "team":
            self.listen(Gateway, gateway_topic(self._own), hear)
        return ground

    def _on_uav(self) -> table.UavTable:
        scenario, own = self.scenario, self._own
        uav, radio = table.UavTable(scenario, own), OwnRadio(scenario, own.name)
        self._watched: set[Host] = set()
        gateways = {
            team.row: self.create_publisher(Gateway, gateway_topic(team), topics.STREAM)
            for team in self._hosts
            if team.kind == "team"
        }

        def hear_plan(plan: Plan) -> None:
            uav.hear_topology(plan, time.monotonic())
            self._update()

        def hear_beacon(message: Beacon) -> None:
            serving = table.serving_rows(scenario, message.teams, message.gateways)
            uav.hear_beacon(convert.to_plan(message.topology, scenario), serving, time.monotonic())
            self._update()
            for team, publisher in gateways.items():
                if serving.get(team) == own.row:
                    publisher.publish(Gateway(header=message.header, uav=own.name))

        def hear_gains(message: LinkGains) -> None:
            now = time.monotonic()
            if uav.hear_down(radio.hear(message.uav, message.peers, message.gains, now), now):
                self._update()

        self.listen_to_plans(hear_plan)
        self.listen(Beacon, BEACON, hear_beacon)
        if scenario.gains.reported != "never":
            topic = scenario.vehicles.topic(scenario.uavs[own.row], "gains")
            self.listen(LinkGains, topic, hear_gains)
        if scenario.routing.gains:
            self._source = GainSource(self, own, lambda: uav.plan)
        return uav

    def _update(self) -> None:
        routes, revision = self._table.routes(time.monotonic()), 0
        refusal = self._kernel.apply(routes)
        if refusal and not self._refusal:
            self.get_logger().error(f"the kernel refused {refusal}")
        self._refusal = refusal
        if isinstance(self._table, table.UavTable):
            revision = self._table.plan.revision if self._table.plan else 0
            self._watch_tables(self._table)
        if (revision, routes) != self._latest:
            self._latest = revision, routes
            message = Routes(header=self.header(), host=self._own.name, revision=revision)
            message.routes = [_route_message(route) for route in routes]
            self._published.publish(message)

    def _watch_tables(self, own: table.UavTable) -> None:
        """Subscribe to other routers only once there is a need: all to all would fill the mesh."""

        def hear(uav: Host, message: Routes) -> None:
            next_hops = {route.address: route.next_hop_address for route in message.routes}
            own.hear_table(uav, message.revision, next_hops)

        for uav in own.tables_wanted - self._watched:
            self._watched.add(uav)
            self.listen(Routes, routes_topic(uav), partial(hear, uav), topics.LATCHED)


def _route_message(route: table.Route) -> Route:
    return Route(
        destination=route.destination.name,
        address=route.destination.address,
        next_hop=route.next_hop.name,
        next_hop_address=route.next_hop.address,
        kind=str(route.kind),
    )


def main() -> int:
    """Run the node."""
    return spin(RouterNode)


if __name__ == "__main__":
    raise SystemExit(main())
