"""The air between the computers of a rehearsal, and what stands in for their radios and kernels."""

from collections.abc import Callable, Iterable

import numpy as np

from algconn_ros.airlink.logic import TICK
from algconn_ros.routing.table import Route

HEADERS = 42
"""Bytes of Ethernet, IP and UDP around each datagram."""


class Ether:
    """The air between the hosts. Its owner sets `delivery`, the chance that a frame crosses."""

    def __init__(self, hosts: int, seed: int) -> None:
        self.delivery = np.ones((hosts, hosts))
        self.inboxes: list[list[bytes]] = [[] for _ in range(hosts)]
        self.bytes_sent = 0
        self.listeners: list[Callable[[int, bytes], None]] = []
        self._random = np.random.default_rng([seed, 21])

    def send(self, sender: int, datagram: bytes) -> None:
        """Broadcast from a host, which hears itself too."""
        self.bytes_sent += len(datagram) + HEADERS
        arrives = self._random.random(len(self.inboxes)) < self.delivery[sender]
        arrives[sender] = True
        for hearer in np.flatnonzero(arrives).tolist():
            self.inboxes[hearer].append(datagram)
        for listener in self.listeners:
            listener(sender, datagram)


class ModelRadio:
    """One host's `Medium`."""

    trouble = ""

    def __init__(self, ether: Ether, host: int) -> None:
        self._ether, self._host = ether, host
        ether.inboxes[host] = []

    def receive(self) -> list[tuple[bytes, float]]:
        waiting, self._ether.inboxes[self._host] = self._ether.inboxes[self._host], []
        return [(datagram, TICK / 2) for datagram in waiting]

    def send(self, datagram: bytes) -> None:
        self._ether.send(self._host, datagram)

    def close(self) -> None:
        pass


class NoKernel:
    """Routes are read from the routers' tables."""

    def apply(self, routes: Iterable[Route]) -> str:
        return ""

    def refresh(self) -> None:
        pass

    def close(self) -> None:
        pass
