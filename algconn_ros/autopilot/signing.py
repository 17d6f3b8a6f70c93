"""MAVLink 2 signing on the link to an autopilot. pymavlink signs, and we check."""

import time

from algconn_ros.autopilot._signature import signed_at
from algconn_ros.autopilot.protocol import Message, mavlink

_EPOCH = 1_420_070_400
"""Timestamps count from the start of 2015, in steps of 10 µs."""
_TICKS = 100_000
_OLDEST_NEW_STREAM = 60 * _TICKS
"""The standard lets the first frame of a sender be a minute old."""


class Signing:
    """The key, and the newest timestamp of each sender. It outlives a reopened connection."""

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._timestamp = 0
        self._streams: dict[tuple[int, int, int], int] = {}

    def prepare(self, codec: mavlink.MAVLink) -> None:
        """Make a codec sign the next message that it packs."""
        self._timestamp = max(self._timestamp + 1, _clock())
        codec.signing.secret_key, codec.signing.sign_outgoing = self._key, True
        codec.signing.timestamp = self._timestamp

    def _signed_at(self, message: Message) -> int | None:
        """Return the timestamp of a message that is signed with our key, however old it is."""
        frame = bytes(message.get_msgbuf())
        signed = frame[0] == mavlink.PROTOCOL_MARKER_V2 and frame[2] & mavlink.MAVLINK_IFLAG_SIGNED
        return signed_at(frame, self._key) if signed else None

    def accepts(self, message: Message) -> bool:
        """Say whether a message is signed with our key, and is newer than its sender's last."""
        if (timestamp := self._signed_at(message)) is None:
            return False
        stream = message.get_msgbuf()[-13], message.get_srcSystem(), message.get_srcComponent()
        if timestamp <= self._streams.get(stream, _clock() - _OLDEST_NEW_STREAM):
            return False
        self._streams[stream] = timestamp
        # An autopilot's clock leaps a minute at each boot, and it refuses older newcomers.
        self._timestamp = max(self._timestamp, timestamp)
        return True


def _clock() -> int:
    return int((time.time() - _EPOCH) * _TICKS)
