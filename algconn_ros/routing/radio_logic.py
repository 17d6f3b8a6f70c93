"""Probes one UAV's links and publishes their gains: in its router, or as a node alone."""

import os
from contextlib import suppress
from pathlib import Path

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Diagnostic, GainReport, Level
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.routing.hosts import Host
from algconn_ros.routing.probe_sockets import ProbeSockets
from algconn_ros.routing.probes import TICK, Probes
from algconn_ros.routing.sources import open_source

REPORT_SECONDS = 0.5
REPEATS = 3
"""A link that goes down or up is reported in so many ticks in a row, since reports get lost too."""


class RadioLogic(NodeLogic):
    """The air link needs none of this, since its own frames measure the links."""

    def __init__(self, port: Port, own: Host) -> None:
        super().__init__(port)
        scenario, routing = self.scenario, self.scenario.routing
        self._own, self._source = own, open_source(scenario, own.row)
        self._probes = Probes(scenario, own.row)
        peers = [str(uav.address) for uav in scenario.uavs if uav.name != own.name]
        self._sockets = ProbeSockets(str(routing.interface), own.address, routing.probe_port, peers)
        self._gains = port.publisher(topics.gains(scenario, own.row))
        self._up: set[int] = set()
        # A report before the first probes have come would call every link down.
        self._repeats, self._reported, self._started = 0, port.now(), False
        port.repeat(TICK, self._tick, wall=True)

    def hear_plan(self, plan: Plan) -> None:
        """Take the plan, whose links are watched most closely."""
        self._probes.planned = plan.weights[self._own.row].nonzero()[0].tolist()

    def diagnostics(self) -> list[Diagnostic]:
        peers, trouble = len(self.scenario.uavs) - 1, self._source.trouble
        level = Level.ERROR if trouble else Level.WARN if peers and not self._up else Level.OK
        words = trouble or f"{len(self._up)} of {peers} peers heard"
        return [Diagnostic("probes", level, words, dict(self._probes.dropped))]

    def close(self) -> None:
        self._sockets.close()
        self._source.close()

    def _tick(self) -> None:
        for datagram in self._sockets.receive():
            self._probes.hear(*datagram)
        self._sockets.send(self._probes.tick())
        deliveries, now = self._probes.deliveries(), self.port.now()
        if (up := {row for row, delivery in deliveries.items() if delivery}) != self._up:
            self._up, self._repeats = up, REPEATS * self._started
        if self._repeats or now - self._reported >= REPORT_SECONDS:
            self._repeats, self._reported, self._started = max(self._repeats - 1, 0), now, True
            gains = self._source.gains(deliveries)
            self._gains(GainReport(self._own.name, list(gains), list(gains.values())))


def take_priority(*, all_threads: bool = False) -> None:
    """Give this thread the lowest real-time priority, where that is allowed.

    A UAV whose probes or frames wait for the processor looks dead to all its peers. It also waits
    for the locks of DDS's threads, so `all_threads` suits a node whose DDS has little to do.
    """
    threads = [int(task.name) for task in Path("/proc/self/task").iterdir()] if all_threads else [0]
    for thread in threads:
        with suppress(PermissionError, ProcessLookupError):
            os.sched_setscheduler(thread, os.SCHED_RR | os.SCHED_RESET_ON_FORK, os.sched_param(1))
