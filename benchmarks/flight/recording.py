"""Turns the links of a flight into one small file, which tests replay."""

import copy
import lzma
import struct
import time
from collections.abc import Sequence

from algconn_ros.autopilot import protocol
from algconn_ros.autopilot.protocol import Message, mavlink
from benchmarks.flight.tap import Tap

_HEARD = {
    "HEARTBEAT",
    "LOCAL_POSITION_NED",
    "GPS_GLOBAL_ORIGIN",
    "SYS_STATUS",
    "EXTENDED_SYS_STATE",
    "GPS_RAW_INT",
    "GPS2_RAW",
    "SCALED_PRESSURE",
    "BATTERY_STATUS",
    "AUTOPILOT_VERSION",
    "EKF_STATUS_REPORT",
    "ESTIMATOR_STATUS",
    "TIMESYNC",
    "PARAM_VALUE",
    "COMMAND_ACK",
    "STATUSTEXT",
}


def recording(taps: Sequence[Tap]) -> bytes:
    """Return a telemetry log, compressed with xz, of what the bridge reads and of its commands.

    The times count from the first message, also in the echoes of our pings.
    """
    entries = sorted((entry for tap in taps for entry in tap.messages), key=lambda entry: entry[0])
    start, frames = entries[0][0] if entries else 0.0, []
    steady_start = start - time.time() + time.monotonic()
    for when, message in entries:
        if not _wanted(message):
            continue
        frame = message.get_msgbuf()
        if message.get_type() == "TIMESYNC" and (sent := protocol.ping_time(message)):
            echo = copy.copy(message)
            echo.ts1 = protocol.ping(sent - steady_start).ts1
            frame = echo.pack(mavlink.MAVLink(None, message.get_srcSystem(), protocol.AUTOPILOT))
        frames.append(struct.pack(">Q", round((when - start) * 1e3) * 1000) + frame)
    return lzma.compress(b"".join(frames))


def _wanted(message: Message) -> bool:
    kind = message.get_type()
    if message.get_srcSystem() == protocol.OWN_SYSTEM:
        return bool(kind == "COMMAND_LONG")
    return kind in _HEARD and not (kind == "PARAM_VALUE" and message.param_id.startswith("SIM_"))
