"""The socket that carries frames to everyone within range, whatever the routes say."""

import errno
import socket
import struct
import time
from collections.abc import Iterator
from contextlib import suppress

from algconn_ros.errors import InputError
from algconn_ros.routing.probe_sockets import MOST_IN_A_TICK, NETWORK_CONTROL

EVERYONE = "255.255.255.255"
"""No router forwards this address, so a frame travels one hop."""
_SO_TIMESTAMP = 29
_TIMEVAL = struct.Struct("@ll")


class BroadcastSocket:
    """Sends and receives on one interface. `trouble` says why the last frame could not leave."""

    def __init__(self, interface: str, port: int) -> None:
        self.trouble = ""
        self._interface, self._port = interface, port
        self._socket = udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        try:
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.encode())
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            udp.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
            udp.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, NETWORK_CONTROL)
            udp.bind(("", port))
        except OSError as error:
            udp.close()
            raise InputError(
                f"cannot broadcast on routing.interface {interface}:{port}: {error.strerror}"
            ) from None

    def receive(self) -> Iterator[tuple[bytes, float]]:
        """Yield each waiting datagram, and the seconds for which it has waited."""
        for _ in range(MOST_IN_A_TICK):
            try:
                data, extras, _, _ = self._socket.recvmsg(1 << 16, 64)
            except BlockingIOError:
                return
            seconds, microseconds = _TIMEVAL.unpack(extras[0][2])
            yield data, max(time.time() - seconds - microseconds / 1e6, 0.0)

    def send(self, datagram: bytes) -> None:
        """Broadcast. A frame that cannot leave is lost like any other."""
        try:
            self._socket.sendto(datagram, (EVERYONE, self._port))
            self.trouble = ""
        except OSError as error:
            self.trouble = f"cannot send on {self._interface}: {error.strerror}"
            if error.errno in (errno.ENODEV, errno.ENXIO, errno.ENETUNREACH):
                with suppress(OSError):  # a radio that was plugged in again has a new number
                    name = self._interface.encode()
                    self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, name)

    def close(self) -> None:
        """Close the socket."""
        self._socket.close()
