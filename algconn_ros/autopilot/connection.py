"""One TCP, UDP or serial connection. It never blocks, and it reopens itself when it is lost."""

import errno
import math
import os
import socket
import struct
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

import serial

from algconn_ros.autopilot.protocol import AUTOPILOT, OWN_COMPONENT, OWN_SYSTEM, Message, mavlink
from algconn_ros.autopilot.signing import Signing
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


Peer = tuple[str, int] | None
"""Who sent a datagram to a listening port. Other connections have only one other end, None."""


class _Port(Protocol):
    def read(self) -> list[tuple[Peer, bytes]]: ...
    def write(self, data: bytes, peer: Peer) -> None: ...
    def close(self) -> None: ...


class Connection:
    """Carries messages to and from the vehicles behind one connection string.

    With a `key`, it signs what it sends and drops what is not signed.
    """

    def __init__(self, name: str, key: bytes | None = None) -> None:
        self.name = name
        self._endpoint = endpoint(name)
        self._opener = ThreadPoolExecutor(1)  # looking up a host and connecting both block
        self._opening: Future[_Port] | None = None
        self._port: _Port | None = None
        self._encoder = _codec()
        self._decoders: dict[Peer, mavlink.MAVLink] = {}  # a frame may span two datagrams
        self._routes: dict[int, Peer] = {}
        self._behind: dict[int, tuple[Peer, float]] = {}  # whence and when an old signature came
        self._signing = Signing(key) if key else None
        self._error = ""
        self._next_try = self._heard = self._garbage_at = self._unsigned_at = -math.inf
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
        return [message for peer, data in chunks for message in self._decode(peer, data, now)]

    def send(self, message: Message) -> None:
        """Send a message, or drop it if it cannot go at once: a late command is a wrong one.

        On a listening port it goes to the address from which its target last spoke. One without
        a target goes to every autopilot there.
        """
        if not self._port:
            return
        peers: set[Peer] = {None}
        if self._endpoint.kind == "udpin":
            target = getattr(message, "target_system", 0)
            peers = {peer for system, peer in self._routes.items() if target in (0, system)}
            # A signing timestamp is no clock: it stands still until a signed message moves it on.
            # So our heartbeats go to one that is behind. It may be a replay, so commands do not.
            peers |= {peer for peer, _ in self._behind.values() if not target}
        if self._signing:
            self._signing.prepare(self._encoder)
        data = message.pack(self._encoder)
        self._encoder.seq = (self._encoder.seq + 1) % 256
        try:
            for peer in peers:
                self._port.write(data, peer)
        except BlockingIOError:
            pass
        except OSError as error:
            self._drop(error)

    def trouble(self, now: float) -> str:
        """Return what is wrong with the connection itself; "" if nothing is."""
        if now - self._garbage_at < GARBAGE_SECONDS and self._garbage > NOISE_BYTES:
            return f"{self.name} carries data that is not MAVLink: check the port and baud rate"
        if now - self._unsigned_at < GARBAGE_SECONDS:
            return (
                f"{self.name} carries messages that are unsigned, or signed with another key than "
                "vehicles.key_file"
            )
        if any(now - at < GARBAGE_SECONDS for _, at in self._behind.values()):
            return (
                f"{self.name} carries messages with the right key but old timestamps. An autopilot "
                "catches up once it hears us: check that the link works both ways"
            )
        return f"{self.name}: {self._error}; retrying" if self._error else ""

    def close(self) -> None:
        """Close it for good."""
        self._opener.shutdown()
        if self._opening and not self._opening.exception():
            self._opening.result().close()
        if self._port:
            self._port.close()
        self._port = self._opening = None

    def _decode(self, peer: Peer, data: bytes, now: float) -> Iterator[Message]:
        decoder = self._decoders.pop(peer, None) or _codec()
        self._decoders[peer] = decoder  # now the last to be forgotten
        if len(self._decoders) > _MOST_PEERS:
            del self._decoders[next(iter(self._decoders))]
        for message in decoder.parse_buffer(data) or ():
            if isinstance(message, mavlink.MAVLink_bad_data):
                recent = now - self._garbage_at < GARBAGE_SECONDS
                self._garbage, self._garbage_at = recent * self._garbage + len(message.data), now
            elif isinstance(message, mavlink.MAVLink_unknown):
                continue
            elif not self._signing or self._signing.accepts(message):
                if message.get_srcComponent() == AUTOPILOT:
                    self._routes[message.get_srcSystem()] = peer
                    self._behind.pop(message.get_srcSystem(), None)
                yield message
            elif message.get_srcComponent() != AUTOPILOT:  # a radio's own reports are never signed
                continue
            elif self._signing._signed_at(message) is None:
                self._unsigned_at = now
            else:
                self._behind[message.get_srcSystem()] = peer, now

    def _keep_open(self, now: float) -> None:
        if self._port and self._endpoint.kind == "tcp" and now - self._heard > DEAD_SECONDS:
            self._drop(TimeoutError("it is open, but nothing comes"))
        if self._opening and self._opening.done():
            opening, self._opening = self._opening, None
            try:
                self._port, self._decoders, self._heard = opening.result(), {}, now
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

    def read(self) -> list[tuple[Peer, bytes]]:
        try:
            data = self._socket.recv(_MOST_BYTES)
        except BlockingIOError:
            return []
        if not data:
            raise ConnectionError("the other end closed it")
        return [(None, data)]

    def write(self, data: bytes, peer: Peer) -> None:
        self._socket.send(data)

    def close(self) -> None:
        self._socket.close()


class _Udp:
    """`udpout` speaks to one address. `udpin` listens."""

    def __init__(self, where: Endpoint) -> None:
        address = (socket.gethostbyname(where.place), where.number)
        self._listening = where.kind == "udpin"
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        try:
            (self._socket.bind if self._listening else self._socket.connect)(address)
        except OSError:
            self._socket.close()
            raise

    def read(self) -> list[tuple[Peer, bytes]]:
        chunks, size = [], 0
        while size < _MOST_BYTES:
            try:
                data, peer = self._socket.recvfrom(65_535)
            except BlockingIOError:
                break
            chunks.append((peer if self._listening else None, data))
            size += len(data) + 1
        return chunks

    def write(self, data: bytes, peer: Peer) -> None:
        if peer is None:
            self._socket.send(data)
            return
        try:
            self._socket.sendto(data, peer)
        except OSError as error:  # one vehicle out of reach must not close the port of them all
            if error.errno not in (errno.EHOSTUNREACH, errno.ENETUNREACH):
                raise

    def close(self) -> None:
        self._socket.close()


class _Serial:
    def __init__(self, where: Endpoint) -> None:
        try:
            self._device = serial.Serial(where.place, where.number, timeout=0, exclusive=True)
        except ValueError as error:  # a baud rate that the device does not have
            raise OSError(str(error)) from None

    def read(self) -> list[tuple[Peer, bytes]]:
        return [(None, data)] if (data := self._device.read(_MOST_BYTES)) else []

    def write(self, data: bytes, peer: Peer) -> None:
        os.write(self._device.fileno(), data)  # pyserial's own write spins on a full buffer

    def close(self) -> None:
        self._device.close()
