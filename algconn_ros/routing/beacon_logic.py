"""The beacon node: the topology and the teams' UAVs in; both out again and again, for the routers.

DDS repeats a lost message only when its reader asks, and a router that was cut off has no route
back to ask by. Each beacon gets at least one hop further along the new plan than the one before.
"""

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import SwarmView
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.routing.gateways import Gateways
from algconn_ros.routing.topics import BEACON, Beacon

TICK = 0.04
"""Seconds between beacons after a change: enough for a router to act on the one before."""
QUICK_BEACONS = 8
CALM_TICKS = 25
"""Otherwise one goes out each second."""


class BeaconLogic(NodeLogic):
    """Runs on the ground, where DDS is the transport."""

    def __init__(self, port: Port) -> None:
        super().__init__(port)
        self._gateways = Gateways(self.scenario)
        self._plan: Plan | None = None
        self._ticks = 0
        self._beacon = port.publisher(BEACON)
        port.subscribe(topics.TOPOLOGY, self._on_plan)
        if self._gateways.chosen:
            port.subscribe(topics.SWARM, self._on_swarm)
        port.repeat(TICK, self._tick, wall=True)

    def _on_plan(self, plan: Plan) -> None:
        self._plan, self._ticks = plan, 0

    def _on_swarm(self, swarm: SwarmView) -> None:
        uavs = dict(zip(swarm.uavs, swarm.positions.tolist(), strict=False))
        teams = dict(zip(swarm.teams, swarm.team_positions.tolist(), strict=False))
        if self._gateways.update(uavs, teams, dict(zip(swarm.teams, swarm.serving, strict=False))):
            self._ticks = 0

    def _tick(self) -> None:
        if self._plan and (self._ticks < QUICK_BEACONS or self._ticks % CALM_TICKS == 0):
            self._beacon(Beacon(self._plan, dict(self._gateways.chosen)))
        self._ticks += 1
