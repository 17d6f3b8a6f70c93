"""Traffic between the hosts of an emulated mesh, and where it goes. Use it only inside one."""

import json
import selectors
import socket
import struct
import subprocess
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import numpy as np

from algconn_ros.routing.emulation.air import enter, on

PERIOD = 0.01
"""Seconds between the datagrams of a flow, and so the least gap."""


def socket_on(host: str, kind: int) -> socket.socket:
    """Return a socket that is bound to a free port on a host."""
    with ThreadPoolExecutor(1, initializer=enter, initargs=(host,)) as thread:
        made = thread.submit(socket.socket, socket.AF_INET, kind).result()
    made.bind((socket.gethostbyname(host), 0))
    return made


def path(source: str, target: str, hosts: Sequence[str]) -> list[str]:
    """Return the hosts that the kernels would pass a packet along. A loop ends at its repeat."""
    names, walked = {socket.gethostbyname(host): host for host in hosts}, [source]
    while walked[-1] != target and walked[-1] not in walked[:-1]:
        command = [*on(walked[-1]), "ip", "-json", "route", "get", socket.gethostbyname(target)]
        (route,) = json.loads(subprocess.check_output(command))
        walked.append(names[route.get("gateway", route["dst"])])
    return walked


def expired_in_transit(hosts: Sequence[str]) -> int:
    """Return how many packets have run out of TTL, as those in a loop do."""
    total = 0
    for host in hosts:
        lines = subprocess.check_output([*on(host), "cat", "/proc/net/snmp"], text=True).split("\n")
        total += int(lines[1].split()[lines[0].split().index("InHdrErrors")])
    return total


class Flow:
    """A stream of small datagrams, with the time at which each arrives."""

    def __init__(self, source: str, target: str) -> None:
        self.arrivals: list[float] = []
        self._sender, self._receiver = (socket_on(h, socket.SOCK_DGRAM) for h in (source, target))
        self._receiver.settimeout(0.1)
        self._ended = threading.Event()
        self._threads = [threading.Thread(target=f, daemon=True) for f in (self._send, self._take)]
        for thread in self._threads:
            thread.start()

    def gap(self, since: float) -> float:
        """Return the longest silence between a time and now."""
        times = [since, *(each for each in self.arrivals if each > since), time.monotonic()]
        return float(np.diff(times).max())

    def flowing(self, seconds: float = 1.0) -> bool:
        """Say whether nearly everything has arrived lately."""
        return self.gap(time.monotonic() - seconds) < 10 * PERIOD

    def close(self) -> None:
        """End the stream."""
        self._ended.set()
        for thread in self._threads:
            thread.join()
        self._sender.close()
        self._receiver.close()

    def _send(self) -> None:
        while not self._ended.wait(PERIOD):
            with suppress(OSError):  # no route, which shows as a gap
                self._sender.sendto(bytes(100), socket.MSG_DONTWAIT, self._receiver.getsockname())

    def _take(self) -> None:
        while not self._ended.is_set():
            with suppress(TimeoutError):
                self._receiver.recv(200)
                self.arrivals.append(time.monotonic())


def transfer(pairs: Sequence[tuple[str, str]], seconds: int) -> np.ndarray:
    """Send by TCP between all these pairs at once. Return the Mbit that each got in each second."""
    received, block = np.zeros((len(pairs), seconds)), bytes(1 << 16)
    with ExitStack() as sockets, selectors.DefaultSelector() as selector:
        for row, (source, target) in enumerate(pairs):
            with socket_on(target, socket.SOCK_STREAM) as listener:
                listener.listen()
                sender = sockets.enter_context(socket_on(source, socket.SOCK_STREAM))
                sender.settimeout(20)
                sender.connect(listener.getsockname())
                receiver = sockets.enter_context(listener.accept()[0])
            sender.setblocking(False)
            # Closing resets the connection, so that nothing unsent spills into the next trial.
            sender.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            selector.register(sender, selectors.EVENT_WRITE, (sender, row))
            selector.register(receiver, selectors.EVENT_READ, (receiver, row))
        began = time.monotonic()
        while (second := int(time.monotonic() - began)) < seconds:
            for key, event in selector.select(0):
                end, row = key.data
                if event == selectors.EVENT_WRITE:
                    end.send(block)
                else:
                    received[row, second] += len(end.recv(1 << 20)) * 8e-6
            time.sleep(0.005)  # spares the processor; the sockets buffer more than this
    return received
