"""Reads and writes what we use of the vehicles' messages straight in their serialised bytes.

A large swarm sends a thousand poses a second, and rclpy takes ten times longer to build a whole
message than to deliver it. Little-endian CDR, which every usual computer sends, is read here;
anything else that arrives goes to rclpy.
"""

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.msg import LinkGains

Position = tuple[float, float, float]

_LITTLE_ENDIAN = b"\x00\x01"
_START = 4
"""The bytes before the first field. Fields are aligned to their size, counted from here."""
_AFTER_STAMP = _START + 8
_COUNT = struct.Struct("<I")
_STAMP = struct.Struct("<iI")
_POSE = struct.Struct("<3d32x")
# The position; past the orientation, the covariance's xx and xy; past five more entries, its yy.
_POSE_WITH_COVARIANCE = struct.Struct("<3d32x2d40xd")
_TWIST = struct.Struct("<3d24x")
_UNREADABLE = "it cannot be decoded"


def decode(data: bytes, kind: type) -> Any:
    """Return the whole message, or raise `InputError`."""
    try:
        return deserialize_message(data, kind)
    except (RuntimeError, ValueError, SystemError):
        raise InputError(_UNREADABLE) from None


def read_pose(data: bytes, kind: type) -> tuple[Position, str, float]:
    """Return the position, frame and horizontal error (m) of an Odometry or a PoseStamped."""
    if data[:2] != _LITTLE_ENDIAN:
        message = decode(data, kind)
        point = (message.pose.pose if kind is Odometry else message.pose).position
        error = _error(*message.pose.covariance[[0, 1, 7]]) if kind is Odometry else 0.0
        return (point.x, point.y, point.z), message.header.frame_id, error
    try:
        frame, at = _string(data, _AFTER_STAMP)
        if kind is not Odometry:
            return _POSE.unpack_from(data, _for_doubles(at)), frame, 0.0
        _, at = _string(data, at)  # child_frame_id
        x, y, z, xx, xy, yy = _POSE_WITH_COVARIANCE.unpack_from(data, _for_doubles(at))
    except (struct.error, ValueError):
        raise InputError(_UNREADABLE) from None
    return (x, y, z), frame, _error(xx, xy, yy)


def read_stamp(data: bytes) -> float:
    """Return the seconds in the header of a message that has been read without an error."""
    order = "<" if data[:2] == _LITTLE_ENDIAN else ">"
    seconds, nanoseconds = struct.unpack_from(f"{order}iI", data, _START)
    return float(seconds + nanoseconds / 1e9)


def read_velocity(data: bytes) -> tuple[float, ...]:
    """Return the linear velocity of a TwistStamped."""
    if data[:2] != _LITTLE_ENDIAN:
        linear = decode(data, TwistStamped).twist.linear
        return linear.x, linear.y, linear.z
    try:
        return _TWIST.unpack_from(data, _for_doubles(_string(data, _AFTER_STAMP)[1]))
    except (struct.error, ValueError):
        raise InputError(_UNREADABLE) from None


def velocity_commands(header: Header, velocities: Array) -> list[bytes]:
    """Return a serialised TwistStamped, ready to publish, for each linear velocity."""
    write = velocity_writer(header.frame_id)
    return [write(header, velocity) for velocity in velocities]


def velocity_writer(frame: str) -> Callable[[Header, Array], bytes]:
    """Return a function that serialises a linear velocity in `frame`, with a header's stamp."""
    empty = serialize_message(TwistStamped(header=Header(frame_id=frame)))
    start, rest = (
        empty[:_START],
        empty[_AFTER_STAMP : _for_doubles(_string(empty, _AFTER_STAMP)[1])],
    )

    def write(header: Header, velocity: Array) -> bytes:
        stamp = _STAMP.pack(header.stamp.sec, header.stamp.nanosec)
        return bytes(start + stamp + rest + _TWIST.pack(*velocity.tolist()))

    return write


class GainsReader:
    """Reads one radio's reports. Its list of peers is decoded only when that changes."""

    def __init__(self) -> None:
        self._encoded_peers = b""
        self._peers: Sequence[str] = ()

    def read(self, data: bytes) -> tuple[str, Sequence[str], Any]:
        """Return the sender, the peers and the gains of a LinkGains."""
        if data[:2] != _LITTLE_ENDIAN:
            message = decode(data, LinkGains)
            return message.uav, message.peers, message.gains
        try:
            _, at = _string(data, _AFTER_STAMP)
            sender, at = _string(data, at)
            if not (self._encoded_peers and data.startswith(self._encoded_peers, at)):
                self._read_peers(data, at)
            at += len(self._encoded_peers)
            (count,) = _COUNT.unpack_from(data, at)
            gains = np.frombuffer(data, "<f8", count, _for_doubles(at + 4) if count else 0)
        except (struct.error, ValueError):
            raise InputError(_UNREADABLE) from None
        return sender, self._peers, gains

    def _read_peers(self, data: bytes, start: int) -> None:
        peers, at = [], start + 4
        for _ in range(_COUNT.unpack_from(data, start)[0]):
            peer, at = _string(data, at)
            peers.append(peer)
        self._peers, self._encoded_peers = tuple(peers), data[start:at]


def _string(data: bytes, at: int) -> tuple[str, int]:
    """Return a string, and where the next string or count would begin."""
    (size,) = _COUNT.unpack_from(data, at)  # with its closing zero
    end = at + 4 + size
    return data[at + 4 : end - 1].decode(), end + -end % 4


def _for_doubles(at: int) -> int:
    return at + (_START - at) % 8


def _error(xx: float, xy: float, yy: float) -> float:
    """Return the standard deviation along the worst horizontal direction; 0 if none is given."""
    if math.inf in (xx, yy):
        return math.inf
    variance = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
    return math.sqrt(variance) if variance > 0 else 0.0  # drivers mark "unknown" with -1 or NaN
