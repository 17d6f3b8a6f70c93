"""A MAVLink link that can be recorded, delayed and cut."""

import socket
import struct
import time
from collections import deque
from collections.abc import Sequence

from algconn_ros.autopilot.protocol import Message, mavlink


class Tap:
    """Stands for the telemetry radio: passes one TCP client's bytes on, and records them.

    Attributes:
        cut: While it is set, both directions are lost.
        uplink_cut: Likewise for what goes to the vehicle.
        delay: Seconds that each direction takes.
        messages: Both directions, with the Unix time at the ground's end.
        uplink_bytes: How much has come for the vehicle.
    """

    def __init__(self, port: int, firmware: socket.socket) -> None:
        self.cut = self.uplink_cut = False
        self.delay, self.uplink_bytes = 0.0, 0
        self.messages: list[tuple[float, Message]] = []
        self._listener = socket.create_server(("127.0.0.1", port))
        self._firmware = firmware
        self._client: socket.socket | None = None
        self._down: deque[tuple[float, bytes]] = deque()
        self._up: deque[tuple[float, bytes]] = deque()
        self._codecs = [mavlink.MAVLink(None), mavlink.MAVLink(None)]
        for codec in self._codecs:
            codec.robust_parsing = True

    @property
    def sockets(self) -> list[socket.socket]:
        """What to wait on."""
        return [self._listener, self._firmware, *filter(None, [self._client])]

    def send_to(self, port: int) -> None:
        """Speak to a UDP port on this computer, as a Wi-Fi bridge does, and wait for no client."""
        client = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        client.connect(("127.0.0.1", port))
        self._client = client

    def serve(self, ready: Sequence[socket.socket]) -> None:
        """Pass on what has come, once its delay is over."""
        if self._listener in ready:
            self._hang_up()
            self._client = self._listener.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            self._take(ready, time.monotonic())
            self._deliver(time.monotonic())
        except ConnectionError:
            if self._client and self._client.type == socket.SOCK_STREAM:
                self._hang_up()

    def tlog(self) -> bytes:
        """Return both directions as a telemetry log: each message after its time in µs."""
        return b"".join(
            struct.pack(">Q", round(when * 1e6)) + message.get_msgbuf()
            for when, message in self.messages
        )

    def _take(self, ready: Sequence[socket.socket], now: float) -> None:
        if self._firmware in ready and (data := self._firmware.recv(65_536)) and not self.cut:
            self._down.append((now, data))
        if self._client and self._client in ready:
            if not (data := self._client.recv(65_536)):
                self._hang_up()
            elif not (self.cut or self.uplink_cut):
                self.uplink_bytes += len(data)
                self._up.append((now, data))
                self._record(data, self._codecs[1])

    def _deliver(self, now: float) -> None:
        while self._up and now >= self._up[0][0] + self.delay:
            self._firmware.sendall(self._up.popleft()[1])
        while self._down and now >= self._down[0][0] + self.delay:
            data = self._down.popleft()[1]
            if self._client:
                self._client.sendall(data)
                self._record(data, self._codecs[0])

    def _record(self, data: bytes, codec: mavlink.MAVLink) -> None:
        heard = [each for each in codec.parse_buffer(data) or () if each.get_msgId() >= 0]
        self.messages += [(time.time(), message) for message in heard]

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None
