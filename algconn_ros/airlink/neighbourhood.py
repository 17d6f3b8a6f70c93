"""Who hears whom, from every host's status: the links, this host's part, and the gateways."""

from functools import partial

import numpy as np

from algconn_ros.airlink.election import CLAIM_TIMEOUT
from algconn_ros.airlink.gossip import Kind, Record
from algconn_ros.airlink.status import Status, read_status
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.graph.spectrum import Array
from algconn_ros.routing.gateways import NEARER
from algconn_ros.routing.link_state import LinkStates

LEFT_SECONDS = 1.2
"""A UAV that no link leads to has left once its status is this old: two were missed. So nobody
waits out the whole `CLAIM_TIMEOUT` for a planner that is known to be gone."""


class Neighbourhood:
    """Keeps the statuses that are fresh, this host's among them.

    Attributes:
        part: Which hosts this one reaches, over any number of links that work both ways.
        links: What is known of the links between the UAVs, for the router.
    """

    def __init__(self, air: Transceiver) -> None:
        self.statuses: dict[int, Status] = {}
        self.part = np.arange(air.roster.hosts) == air.own
        self.links = LinkStates(air.roster.uavs, CLAIM_TIMEOUT)
        self._air, self._roster = air, air.roster
        self._made: dict[int, float] = {}
        self._renewed: set[int] = set()
        self._linked = b""
        air.on(Kind.STATUS, partial(read_status, roster=air.roster), self._on_status)

    @property
    def uavs_reached(self) -> int:
        """The number of UAVs in this host's part."""
        return int(self.part[: self._roster.uavs].sum())

    def others(self, now: float) -> dict[int, Status]:
        """Return the statuses of the other hosts, but for the UAVs that have left."""
        return {
            host: status
            for host, status in self.statuses.items()
            if host != self._air.own
            and (
                self.part[host]
                or host >= self._roster.uavs
                or now - self._made[host] <= LEFT_SECONDS
            )
        }

    def note(self, host: int, status: Status, made: float) -> None:
        """Take a host's status."""
        self.statuses[host], self._made[host] = status, made
        self._air.gossip.delivery[:, host] = status.shares
        if host < self._roster.uavs:
            up = status.peers_up(self._roster.uavs)
            self.links.hear(host, np.flatnonzero(up), np.flatnonzero(~up), made)

    def update(self, shares: Array, now: float) -> set[int]:
        """Take how well the others are heard here. Return the hosts with a new status."""
        delivery, own = self._air.gossip.delivery, self._air.own
        for host in [host for host, made in self._made.items() if now - made > CLAIM_TIMEOUT]:
            del self.statuses[host], self._made[host]
            delivery[:, host] = 0.0
        delivery[:, own] = shares
        linked = (delivery > 0) & (delivery.T > 0)
        if linked.tobytes() != self._linked:
            self._linked = linked.tobytes()
            linked[self._roster.uavs : self._roster.ground] = False  # teams pass nothing on
            self.part = np.arange(len(linked)) == own
            while (more := linked[self.part].any(axis=0) & ~self.part).any():
                self.part |= more
        renewed, self._renewed = self._renewed & self.statuses.keys(), set()
        return renewed

    def both_ways(self) -> Array:
        """Return the chance that a packet and its answer both cross the link to each host."""
        delivery, own = self._air.gossip.delivery, self._air.own
        return delivery[own] * delivery[:, own]

    def gateways(self) -> dict[int, int]:
        """Return the row of each team's and the ground station's UAV, by the host's number."""
        return {
            host: status.gateway
            for host, status in self.statuses.items()
            if status.gateway is not None and host >= self._roster.uavs
        }

    def best_gateway(self, distances: Array, present: int | None) -> int | None:
        """Return the UAV that this team or ground station should talk through.

        That is the nearest with a good link, but not one of a small part while a large is heard.
        """
        quality = self.both_ways()[: self._roster.uavs]
        sizes = {row: self.statuses[row].part_size for row in np.flatnonzero(quality).tolist()}
        costs = {
            row: (distances[row] + 1) / quality[row] ** 2 * (NEARER if row == present else 1)
            for row, size in sizes.items()
            if 2 * size >= max(sizes.values())
        }
        return min(costs, key=costs.__getitem__, default=None)

    def _on_status(self, record: Record, status: Status) -> None:
        self.note(record.origin, status, record.born)
        self._renewed.add(record.origin)
