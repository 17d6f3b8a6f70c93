"""The topology and the teams' UAVs in; both out again and again, for the routers.

DDS repeats a lost message only when its reader asks, and a router that was cut off has no route
back to ask by. Each beacon gets at least one hop further along the new plan than the one before.
"""

from algconn_ros.msg import Beacon, Swarm, Topology
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import convert, topics
from algconn_ros.nodes.routing_topics import BEACON
from algconn_ros.routing.gateways import Gateways

TICK = 0.04
"""Seconds between beacons after a change: enough for a router to act on the one before."""
QUICK_BEACONS = 8
CALM_TICKS = 25
"""Otherwise one goes out each second."""


class BeaconNode(BackboneNode):
    """Wires `Gateways` to its topics."""

    def __init__(self) -> None:
        super().__init__("beacon")
        self._gateways = Gateways(self.scenario)
        self._topology: Topology | None = None
        self._ticks = 0
        self._beacon = self.create_publisher(Beacon, BEACON, topics.STREAM)
        self.listen(Topology, topics.TOPOLOGY, self._hear_topology, topics.LATCHED)
        if self._gateways.chosen:
            self.listen(Swarm, topics.SWARM, self._hear_swarm)
        self.create_wall_timer(TICK, self._tick)

    def _hear_topology(self, message: Topology) -> None:
        convert.to_plan(message, self.scenario)  # refuses one that makes no sense
        self._topology = Topology(revision=message.revision, uavs=message.uavs, links=message.links)
        self._ticks = 0

    def _hear_swarm(self, swarm: Swarm) -> None:
        uavs = {n: (p.x, p.y) for n, p in zip(swarm.uavs, swarm.positions, strict=False)}
        teams = {n: (p.x, p.y) for n, p in zip(swarm.teams, swarm.team_positions, strict=False)}
        if self._gateways.update(uavs, teams, dict(zip(swarm.teams, swarm.serving, strict=False))):
            self._ticks = 0

    def _tick(self) -> None:
        if self._topology and (self._ticks < QUICK_BEACONS or self._ticks % CALM_TICKS == 0):
            beacon = Beacon(header=self.header(), topology=self._topology)
            beacon.teams = list(self._gateways.chosen)
            beacon.gateways = list(self._gateways.chosen.values())
            self._beacon.publish(beacon)
        self._ticks += 1


def main() -> int:
    """Run the node."""
    return spin(BeaconNode)


if __name__ == "__main__":
    raise SystemExit(main())
