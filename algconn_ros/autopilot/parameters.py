"""Reads an autopilot's parameters. Nothing here, or anywhere else in the bridge, sets one."""

import math
import struct
from collections import Counter

from algconn_ros.autopilot import protocol
from algconn_ros.autopilot.firmware import Firmware
from algconn_ros.autopilot.protocol import Message, mavlink

TRIES = 5
"""A parameter that has not come after this many requests may not exist in this version."""
_AT_ONCE = 20
"""ArduPilot queues this many requests, and drops the rest."""


class ParameterReader:
    """The values that one vehicle has told us, and the requests for the others."""

    def __init__(self) -> None:
        self.values: dict[str, float] = {}
        self._awaited: dict[str, int] | None = None  # with the number of requests so far
        self._asked = Counter[str]()  # likewise, over all readings

    def hear(self, message: Message, firmware: Firmware) -> None:
        """Take a PARAM_VALUE. It may answer another ground station that has just set it."""
        value = message.param_value
        if firmware.packs_integers and message.param_type == mavlink.MAV_PARAM_TYPE_INT32:
            (value,) = struct.unpack("<i", struct.pack("<f", value))
        if message.param_id in firmware.parameters and math.isfinite(value):
            self.values[message.param_id] = value
            if self._awaited:
                self._awaited.pop(message.param_id, None)

    def read_again(self, firmware: Firmware) -> None:
        """Ask for everything afresh, since the user may just have changed it."""
        self._awaited = dict.fromkeys(firmware.parameters, 0)

    @property
    def busy(self) -> bool:
        """Whether an answer may still come."""
        return self._awaited is None or any(
            tries < TRIES and not self._absent(name) for name, tries in self._awaited.items()
        )

    def _absent(self, name: str) -> bool:
        """Say whether this version seems to lack a parameter. No take-off waits for that again."""
        return name not in self.values and self._asked[name] >= TRIES

    @property
    def stale(self) -> list[str]:
        """Those that it has told before, but not since `read_again`."""
        return [name for name in self._awaited or () if name in self.values]

    def requests(self, system: int, firmware: Firmware) -> list[Message]:
        """Return the requests for what is still awaited. The timeout is asked for without end."""
        if self._awaited is None:
            self.read_again(firmware)
        awaited = self._awaited or {}
        names = [name for name, tries in awaited.items() if tries < TRIES]
        names = sorted(names, key=lambda name: (self._absent(name), awaited[name]))[:_AT_ONCE]
        for name in names:
            awaited[name] += name != firmware.timeout_parameter
            self._asked[name] += name != firmware.timeout_parameter
        return [protocol.read_parameter(system, name) for name in names]
