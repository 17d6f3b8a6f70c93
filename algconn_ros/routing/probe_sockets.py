"""The UDP sockets that carry probes straight to each peer, whatever the routes say."""

import errno
import socket
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress

from algconn_ros.errors import InputError
from algconn_ros.routing.probes import ONE_HOP_TTL, PROBE

NETWORK_CONTROL = 0xC0
"""The traffic class CS6, which Wi-Fi and most queues send ahead of users' traffic."""
MOST_IN_A_TICK = 1000
"""Datagrams read at a time, so that a flood cannot keep our own probes from leaving."""
_IP_RECVTTL = 12


class ProbeSockets:
    """One socket to listen on, and one to send on for each peer.

    Datagrams for a dead peer wait for its hardware address and fill their socket's buffer. In a
    shared socket they would block the probes to the living.
    """

    def __init__(self, interface: str, address: str, port: int, peers: Iterable[str]) -> None:
        self._interface, self._port = interface, port
        with ExitStack() as opened:
            try:
                self._listener = opened.enter_context(_open(interface, address, port))
                self._senders = {
                    peer: opened.enter_context(_open(interface, address, 0)) for peer in peers
                }
            except OSError as error:
                raise InputError(
                    f"cannot probe from {address}:{port} on {interface}: {error.strerror}"
                ) from None
            self._opened = opened.pop_all()

    def receive(self) -> Iterator[tuple[bytes, str, int]]:
        """Yield each waiting datagram with its sender and TTL. A long one is cut, but too long."""
        for _ in range(MOST_IN_A_TICK):
            try:
                data, extras, _, sender = self._listener.recvmsg(PROBE.size + 1, 64)
            except BlockingIOError:
                return
            yield data, sender[0], int.from_bytes(extras[0][2], sys.byteorder)

    def send(self, probes: Iterable[tuple[str, bytes]]) -> None:
        """Send probes. One that cannot leave is lost like any other, and shows in the gains."""
        for peer, data in probes:
            try:
                self._senders[peer].sendto(data, (peer, self._port))
            except OSError as error:
                if error.errno in (errno.ENODEV, errno.ENXIO, errno.ENETUNREACH):
                    self._bind_again(self._senders[peer], self._listener)

    def close(self) -> None:
        """Close all sockets."""
        self._opened.close()

    def _bind_again(self, *sockets: socket.socket) -> None:
        """Follow the interface's name: a radio that was plugged in again has a new number."""
        for udp in sockets:
            with suppress(OSError):  # it is not back yet
                udp.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, self._interface.encode())


def _open(interface: str, address: str, port: int) -> socket.socket:
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    try:
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.encode())
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_DONTROUTE, 1)
        udp.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ONE_HOP_TTL)
        udp.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, NETWORK_CONTROL)
        udp.setsockopt(socket.IPPROTO_IP, _IP_RECVTTL, 1)
        udp.bind((address, port))
    except OSError:
        udp.close()
        raise
    return udp
