"""A MAVLink link that can be recorded and cut."""

import socket
import struct
import time
from collections.abc import Sequence

from algconn_ros.autopilot.protocol import Message, mavlink


class Tap:
    """Stands for the telemetry radio: passes one TCP client's bytes on, and records them.

    While `cut` is set, both directions are lost.
    """

    def __init__(self, port: int, firmware: socket.socket) -> None:
        self.cut = False
        self.messages: list[tuple[float, Message]] = []
        self._listener = socket.create_server(("127.0.0.1", port))
        self._firmware = firmware
        self._client: socket.socket | None = None
        self._codecs = [mavlink.MAVLink(None), mavlink.MAVLink(None)]
        for codec in self._codecs:
            codec.robust_parsing = True

    @property
    def sockets(self) -> list[socket.socket]:
        """What to wait on."""
        return [self._listener, self._firmware, *filter(None, [self._client])]

    def serve(self, ready: Sequence[socket.socket]) -> None:
        """Pass on what has come."""
        if self._listener in ready:
            self._hang_up()
            self._client = self._listener.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            if self._firmware in ready:
                self._pass(self._firmware.recv(65_536), self._client, self._codecs[0])
            if self._client and self._client in ready:
                if not (data := self._client.recv(65_536)):
                    self._hang_up()
                self._pass(data, self._firmware, self._codecs[1])
        except ConnectionError:
            self._hang_up()

    def tlog(self) -> bytes:
        """Return both directions as a telemetry log: each message after its time in µs."""
        return b"".join(
            struct.pack(">Q", round(when * 1e6)) + message.get_msgbuf()
            for when, message in self.messages
        )

    def _pass(self, data: bytes, to: socket.socket | None, codec: mavlink.MAVLink) -> None:
        if to and data and not self.cut:
            to.sendall(data)
            heard = [each for each in codec.parse_buffer(data) or () if each.get_msgId() >= 0]
            self.messages += [(time.time(), message) for message in heard]

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None
