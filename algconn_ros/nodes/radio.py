"""Measures one UAV's links and publishes their gains: inside its router, or as a node alone."""

import os
import time
from collections.abc import Callable
from contextlib import suppress

from algconn_ros.backbone.messages import Diagnostic, Level
from algconn_ros.backbone.plan import Plan
from algconn_ros.errors import InputError
from algconn_ros.msg import LinkGains
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import topics
from algconn_ros.routing.hosts import Host, find_host
from algconn_ros.routing.link_gains import reported_gains
from algconn_ros.routing.probe_sockets import ProbeSockets
from algconn_ros.routing.probes import TICK, Probes
from algconn_ros.routing.wifi import StationTable

REPORT_SECONDS = 0.5
REPEATS = 3
"""A link that goes down or up is reported in so many ticks in a row, since reports get lost too."""


class GainSource:
    """Probes the peers on a timer of `node`. `plan` tells which links to watch most closely."""

    def __init__(self, node: BackboneNode, own: Host, plan: Callable[[], Plan | None]) -> None:
        scenario, routing = node.scenario, node.scenario.routing
        self._node, self._own, self._plan = node, own, plan
        self._probes = Probes(scenario, own.row)
        peers = [str(uav.address) for uav in scenario.uavs if uav.name != own.name]
        interface = str(routing.interface)
        self._stations = StationTable(interface) if routing.gains == "wifi" else None
        self._sockets = ProbeSockets(interface, own.address, routing.probe_port, peers)
        topic = scenario.vehicles.topic(scenario.uavs[own.row], "gains")
        self._gains = node.create_publisher(LinkGains, topic, topics.STREAM)
        self._up: set[int] = set()
        # A report before the first probes have come would call every link down.
        self._repeats, self._reported = 0, time.monotonic()
        self._started, self._trouble = False, ""
        node.create_wall_timer(TICK, self._tick)
        # A UAV whose probes wait for the processor looks dead to all its peers. So, where this is
        # allowed, the node's thread takes the lowest real-time priority.
        with suppress(PermissionError):
            os.sched_setscheduler(0, os.SCHED_RR | os.SCHED_RESET_ON_FORK, os.sched_param(1))

    def finding(self) -> Diagnostic:
        """Return the state of the links, with the counts of dropped probes."""
        peers = len(self._node.scenario.uavs) - 1
        level = Level.ERROR if self._trouble else Level.WARN if peers and not self._up else Level.OK
        words = self._trouble or f"{len(self._up)} of {peers} peers heard"
        return Diagnostic("probes", level, words, dict(self._probes.dropped))

    def close(self) -> None:
        """Close the sockets."""
        self._sockets.close()
        if self._stations:
            self._stations.close()

    def _tick(self) -> None:
        if plan := self._plan():
            self._probes.planned = plan.weights[self._own.row].nonzero()[0].tolist()
        for datagram in self._sockets.receive():
            self._probes.hear(*datagram)
        self._sockets.send(self._probes.tick())
        deliveries = self._probes.deliveries()
        if (up := {row for row, delivery in deliveries.items() if delivery}) != self._up:
            self._up, self._repeats = up, REPEATS * self._started
        if self._repeats or time.monotonic() - self._reported >= REPORT_SECONDS:
            self._repeats, self._reported = max(self._repeats - 1, 0), time.monotonic()
            self._started = True
            self._report(deliveries)

    def _report(self, deliveries: dict[int, float]) -> None:
        try:
            signals, self._trouble = self._stations.signals() if self._stations else None, ""
        except InputError as error:
            signals, self._trouble = {}, str(error)
        gains = reported_gains(self._node.scenario, self._own.row, deliveries, signals)
        report = LinkGains(header=self._node.header(), uav=self._own.name)
        report.peers, report.gains = list(gains), list(gains.values())
        self._gains.publish(report)


class RadioNode(BackboneNode):
    """A gain source for a UAV that has no router. It needs no privilege."""

    def __init__(self) -> None:
        super().__init__("radio")
        own = find_host(self.scenario, self.setting("uav", "", "the UAV that this radio is on"))
        if not self.scenario.routing.gains:
            raise InputError("say how to measure links, in routing.gains: probes or wifi")
        self.plan: Plan | None = None
        self.listen_to_plans(lambda plan: setattr(self, "plan", plan))
        self._source = GainSource(self, own, lambda: self.plan)

    def findings(self) -> list[Diagnostic]:
        return [self._source.finding()]

    def close(self) -> None:
        self._source.close()


def main() -> int:
    """Run the node."""
    return spin(RadioNode)


if __name__ == "__main__":
    raise SystemExit(main())
