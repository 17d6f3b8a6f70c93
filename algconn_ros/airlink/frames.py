"""A frame is one UDP broadcast: MAVLink 2 packets, signed if the swarm has a key.

The packets are V2_EXTENSION messages, which MAVLink provides for data of an application's own.
Each holds its index, their count, a length and a piece of the frame. Most frames need one packet.
"""

from dataclasses import dataclass
from enum import StrEnum

from pymavlink.dialects.v20 import common as mavlink

from algconn_ros.airlink.packing import Reader, pack
from algconn_ros.autopilot._signature import signed_at
from algconn_ros.errors import InputError

_FIRST_TYPE, FORMAT_VERSION = 0xAC00, 2
MESSAGE_TYPE = _FIRST_TYPE + FORMAT_VERSION
"""MAVLink leaves the types from 0x8000 up unregistered."""
MOST_HOSTS = 255
"""A host's MAVLink system id is its number plus one."""
TICKS_A_SECOND = 100_000
"""Of a signature's timestamp."""
_PAYLOAD, _PIECE = 249, 246
_HEADER_AND_CHECKSUM, _SIGNATURE = 12, 13


class Drop(StrEnum):
    """Why a frame was dropped."""

    MALFORMED = "malformed"
    FOREIGN = "foreign"
    """From a computer with other settings, or another release."""
    UNSIGNED = "unsigned"
    ALTERED = "altered"
    """Or signed with another key."""
    REPLAYED = "replayed"
    UNCONFIRMED = "unconfirmed"
    """Signed, but its sender has yet to prove that it is live. A few follow every start."""


class DroppedError(InputError):
    """A frame cannot be taken."""

    def __init__(self, why: Drop) -> None:
        super().__init__(f"the frame is {why}")
        self.why = why


class _ForeignError(DroppedError):
    """The host with the number `sender` uses another `version` of the format, or another `tag`."""

    def __init__(self, sender: int, version: int = FORMAT_VERSION, tag: int = 0) -> None:
        super().__init__(Drop.FOREIGN)
        self.sender, self.version, self.tag = sender, version, tag


@dataclass(frozen=True, kw_only=True)
class Frame:
    """What one host broadcasts at one moment.

    Attributes:
        sender: The host's number.
        session: Drawn at random when the sender starts.
        number: Counts the sender's frames, modulo 256, so that losses show.
        timestamp: By the sender's clock, in ticks. It travels in the signature only.
        asked: The hosts that are to prove that they are live, by repeating `nonce`.
        answers: Each host that has asked this of the sender, and its nonce.
        body: The records.
    """

    sender: int
    session: int
    number: int
    timestamp: int = 0
    nonce: int = 0
    asked: tuple[int, ...] = ()
    answers: tuple[tuple[int, int], ...] = ()
    body: bytes = b""


class FrameCodec:
    """Between frames and datagrams, for the swarm with this tag of up to 48 bits.

    The formats differ only in the tag's width. A tag of 16 bits, as release 0.3.0 has, takes
    format 1.
    """

    def __init__(self, swarm: int, key: bytes | None) -> None:
        self._swarm, self._key = swarm, key
        self._type, self._tag_bytes = (MESSAGE_TYPE, 6) if swarm >> 16 else (_FIRST_TYPE + 1, 2)
        self._sender = mavlink.MAVLink(None, srcComponent=mavlink.MAV_COMP_ID_ONBOARD_COMPUTER)
        self._sender.signing.secret_key, self._sender.signing.sign_outgoing = key, bool(key)
        self._parser = mavlink.MAVLink(None)  # without the key: `signed_at` checks

    def encode(self, frame: Frame) -> bytes:
        """Return a frame's datagram."""
        data = self._swarm.to_bytes(self._tag_bytes, "little")
        data += pack("IBB", frame.session, frame.number, len(frame.asked))
        data += bytes(frame.asked) + pack("I", frame.nonce) * bool(frame.asked)
        data += bytes([len(frame.answers)]) + b"".join(pack("BI", *each) for each in frame.answers)
        data += frame.body
        pieces = [data[start : start + _PIECE] for start in range(0, len(data), _PIECE)]
        sender, datagram = self._sender, b""
        sender.srcSystem, sender.signing.timestamp = frame.sender + 1, frame.timestamp
        for index, piece in enumerate(pieces):
            payload = (bytes([index, len(pieces), len(piece)]) + piece).ljust(_PAYLOAD, b"\0")
            message = mavlink.MAVLink_v2_extension_message(0, 0, 0, self._type, payload)
            datagram += message.pack(sender)
            sender.seq = (sender.seq + 1) % 256
        return datagram

    def decode(self, datagram: bytes) -> Frame:
        """Return the frame in a datagram, or raise `DroppedError`. This keeps no state."""
        try:
            return self._decode(Reader(datagram))
        except DroppedError:
            raise
        except (InputError, mavlink.MAVError):
            raise DroppedError(Drop.MALFORMED) from None

    def _decode(self, datagram: Reader) -> Frame:
        system, timestamp, payload = self._next_packet(datagram)
        count, data = payload[1], b""
        for index in range(count):
            if index:
                *origin, payload = self._next_packet(datagram)
                if origin != [system, timestamp + index * bool(self._key)]:
                    raise DroppedError(Drop.ALTERED)  # pieces of different frames
            if (payload[0], payload[1]) != (index, count):
                raise DroppedError(Drop.MALFORMED)
            data += payload[3 : 3 + payload[2]]
        if datagram or not system:
            raise DroppedError(Drop.MALFORMED)
        reader = Reader(data)
        if (tag := int.from_bytes(reader.take(self._tag_bytes), "little")) != self._swarm:
            raise _ForeignError(system - 1, tag=tag)
        session, number, asking = reader.fields("IBB")
        return Frame(
            sender=system - 1,
            session=session,
            number=number,
            timestamp=timestamp,
            asked=tuple(reader.take(asking)),
            nonce=reader.fields("I")[0] if asking else 0,
            answers=tuple(reader.fields("BI") for _ in range(reader.take(1)[0])),
            body=reader.rest(),
        )

    def _next_packet(self, datagram: Reader) -> tuple[int, int, bytes]:
        """Return a packet's system id, timestamp and payload, once its signature is checked."""
        marker, length, flags = start = datagram.take(3)
        if marker != mavlink.PROTOCOL_MARKER_V2 or flags & ~mavlink.MAVLINK_IFLAG_SIGNED:
            raise DroppedError(Drop.MALFORMED)
        packet = start + datagram.take(_HEADER_AND_CHECKSUM - 3 + length + _SIGNATURE * flags)
        if bool(flags) != bool(self._key):  # a swarm that has a key would drop our frames
            raise DroppedError(Drop.FOREIGN if flags else Drop.UNSIGNED)
        if (timestamp := signed_at(packet, self._key) if self._key else 0) is None:
            raise DroppedError(Drop.ALTERED)
        message = self._parser.decode(bytearray(packet))
        if message.get_type() != "V2_EXTENSION" or message.message_type >> 8 != _FIRST_TYPE >> 8:
            raise DroppedError(Drop.FOREIGN)
        if message.message_type != self._type:
            raise _ForeignError(message.get_srcSystem() - 1, message.message_type - _FIRST_TYPE)
        return message.get_srcSystem(), timestamp, bytes(message.payload)
