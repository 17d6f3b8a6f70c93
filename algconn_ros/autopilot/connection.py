"""One TCP, UDP or serial connection. It never blocks, and it reopens itself when it is lost."""

import errno
import math
import os
import socket
import struct
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

import serial

from algconn_ros.autopilot.protocol import OWN_COMPONENT, OWN_SYSTEM, Message, mavlink
from algconn_ros.scenario.connection import Endpoint, endpoint

RETRY_SECONDS = 1.0
DEAD_SECONDS = 3.0
"""After this much silence a connection is opened afresh. TCP would otherwise keep old commands,
and deliver them when the link comes back."""
GARBAGE_SECONDS = 5.0
"""Garbage is reported for this long after it came."""
NOISE_BYTES = 300
"""Up to this many bad bytes, a frame's worth, are normal on joining a stream or on a radio."""
_MOST_BYTES = 32_768
"""The most to read at a time, so that a flood on one connection cannot starve the others."""
_MOST_PEERS = 256


class _Port(Protocol):
    def read(self) -> list[bytes]: ...
    def write(self, data: bytes) -> None: ...
    def close(self) -> None: ...


class Connection:
    """Carries messages to and from the vehicles behind one connection string."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._endpoint = endpoint(name)
        self._opener = ThreadPoolExecutor(1)  # looking up a host and connecting both block
        self._opening: Future[_Port] | None = None
        self._port: _Port | None = None
        self._codec = _codec()
        self._error = ""
        self._next_try = self._heard = self._garbage_at = -math.inf
        self._garbage = 0

    def receive(self, now: float) -> list[Message]:
        """Return the messages that have come."""
        self._keep_open(now)
        try:
            chunks = self._port.read() if self._port else []
        except OSError as error:
            self._drop(error)
            return []
        if chunks:
            self._heard, self._error = now, ""
        messages = []
        for message in self._codec.parse_buffer(b"".join(chunks)) or ():
            if isinstance(message, mavlink.MAVLink_bad_data):
                recent = now - self._garbage_at < GARBAGE_SECONDS
                self._garbage, self._garbage_at = recent * self._garbage + len(message.data), now
            elif not isinstance(message, mavlink.MAVLink_unknown):
                messages.append(message)
        return messages

    def send(self, message: Message) -> None:
        """Send a message, or drop it if it cannot go at once: a late command is a wrong one."""
        if self._port:
            try:
                self._port.write(message.pack(self._codec))
            except BlockingIOError:
                pass
            except OSError as error:
                self._drop(error)
            self._codec.seq = (self._codec.seq + 1) % 256

    def trouble(self, now: float) -> str:
        """Return what is wrong with the connection itself; "" if nothing is."""
        if now - self._garbage_at < GARBAGE_SECONDS and self._garbage > NOISE_BYTES:
            return f"{self.name} carries data that is not MAVLink: check the port and baud rate"
        return f"{self.name}: {self._error}; retrying" if self._error else ""

    def close(self) -> None:
        """Close it for good."""
        self._opener.shutdown()
        if self._opening and not self._opening.exception():
            self._opening.result().close()
        if self._port:
            self._port.close()
        self._port = self._opening = None

    def _keep_open(self, now: float) -> None:
        if self._port and self._endpoint.kind == "tcp" and now - self._heard > DEAD_SECONDS:
            self._drop(TimeoutError("it is open, but nothing comes"))
        if self._opening and self._opening.done():
            opening, self._opening = self._opening, None
            try:
                self._port, self._codec, self._heard = opening.result(), _codec(), now
            except OSError as error:
                self._drop(error)
        if not (self._port or self._opening) and now >= self._next_try:
            self._next_try = now + RETRY_SECONDS
            self._opening = self._opener.submit(_open, self._endpoint)

    def _drop(self, error: OSError) -> None:
        known = error.errno in errno.errorcode
        self._error = os.strerror(error.errno or 0).lower() if known else str(error)
        if self._port:
            self._port.close()
        self._port = None


def _codec() -> mavlink.MAVLink:
    codec = mavlink.MAVLink(None, OWN_SYSTEM, OWN_COMPONENT)
    codec.robust_parsing = True
    return codec


def _open(where: Endpoint) -> _Port:
    # pymavlink's own connections block, print, and run a string that names a program.
    if where.kind == "serial":
        return _Serial(where)
    return _Tcp(where) if where.kind == "tcp" else _Udp(where)


class _Tcp:
    def __init__(self, where: Endpoint) -> None:
        self._socket = socket.create_connection((where.place, where.number), RETRY_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Closing then throws away what is unsent (struct linger: on, 0 s).
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self._socket.setblocking(False)

    def read(self) -> list[bytes]:
        try:
            data = self._socket.recv(_MOST_BYTES)
        except BlockingIOError:
            return []
        if not data:
            raise ConnectionError("the other end closed it")
        return [data]

    def write(self, data: bytes) -> None:
        self._socket.send(data)

    def close(self) -> None:
        self._socket.close()


class _Udp:
    """`udpout` speaks to one address. `udpin` listens, and answers whoever has spoken."""

    def __init__(self, where: Endpoint) -> None:
        address = (socket.gethostbyname(where.place), where.number)
        self._listening = where.kind == "udpin"
        self._peers = [] if self._listening else [address]
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        try:
            (self._socket.bind if self._listening else self._socket.connect)(address)
        except OSError:
            self._socket.close()
            raise

    def read(self) -> list[bytes]:
        chunks, size = [], 0
        while size < _MOST_BYTES:
            try:
                data, peer = self._socket.recvfrom(65_535)
            except BlockingIOError:
                break
            if self._listening and peer not in self._peers:
                self._peers = [*self._peers[1 - _MOST_PEERS :], peer]
            chunks.append(data)
            size += len(data) + 1
        return chunks

    def write(self, data: bytes) -> None:
        for peer in self._peers:
            self._socket.sendto(data, peer)

    def close(self) -> None:
        self._socket.close()


class _Serial:
    def __init__(self, where: Endpoint) -> None:
        try:
            self._device = serial.Serial(where.place, where.number, timeout=0, exclusive=True)
        except ValueError as error:  # a baud rate that the device does not have
            raise OSError(str(error)) from None

    def read(self) -> list[bytes]:
        return [data] if (data := self._device.read(_MOST_BYTES)) else []

    def write(self, data: bytes) -> None:
        os.write(self._device.fileno(), data)  # pyserial's own write spins on a full buffer

    def close(self) -> None:
        self._device.close()
