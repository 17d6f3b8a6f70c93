"""PX4 in its own simulator, SIH, which has GPS noise but no wind."""

import math
import os
import shutil
import socket
import struct
from collections.abc import Sequence
from pathlib import Path
from types import MappingProxyType

from algconn_ros.autopilot import protocol
from algconn_ros.autopilot.frame import in_frame
from algconn_ros.autopilot.protocol import Message, mavlink
from algconn_ros.autopilot.px4 import PX4
from algconn_ros.geo.geodesy import to_latitude_longitude
from benchmarks.flight.sitl import Copter, recommended, start

FIELD = (1.0, 1.0, 100.0)
"""Near the equator and Greenwich, since SIH holds its place in 32-bit floats."""
PARAMETERS = {
    **recommended("px4.params"),
    "SIM_BAT_MIN_PCT": 100,
    "SIM_BAT_DRAIN": 1,  # so the battery is at once as empty as SIM_BAT_MIN_PCT lets it be
}
_INTEGERS = ("COM_OBL_RC_ACT", "COM_LOW_BAT_ACT", "GF_ACTION", "SIM_GPS_USED")
"""Those of the parameters that we set in flight which PX4 takes as the bytes of an integer."""
_LINKS = """
mavlink start -x -u {telemetry} -o {tap} -r 400000 -m minimal
mavlink start -x -u {pilot} -r 400000 -m minimal
mavlink stream -u {pilot} -s HIL_STATE_QUATERNION -r 10
"""
"""In place of the stock links, whose many streams take most of the processor."""


class Px4(Copter):
    """One PX4 quadrotor. `px4` must be on the PATH, in the folder where its build leaves it."""

    firmware = PX4
    hover_mode = 4 << 16 | 3 << 24  # Hold, where its failsafe waits too: the hardest to tell apart
    returns_without_us = MappingProxyType({"COM_OBL_RC_ACT": 3})
    own_fence = MappingProxyType({"GF_ACTION": 5, "GF_MAX_VER_DIST": 10})

    def __init__(
        self,
        row: int,
        spot: Sequence[float],
        folder: Path,
        gps_high: float = 0,
        **parameters: float,
    ) -> None:
        """With `gps_high`, its GPS reads that many metres too high."""
        self.sticks, self._field = False, (*FIELD[:2], FIELD[2] + gps_high)
        ports = {"telemetry": 14580 + row, "tap": 14540 + row, "pilot": 18570 + row}
        (folder / "px4-rc.mavlink").write_text(_LINKS.format(**ports), encoding="utf-8")
        telemetry = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        telemetry.bind(("127.0.0.1", ports["tap"]))
        telemetry.connect(("127.0.0.1", ports["telemetry"]))
        latitude, longitude = to_latitude_longitude(spot, FIELD[:2])
        parameters = {**PARAMETERS, **parameters}
        settings: dict[str, object] = {
            f"PX4_PARAM_{name}": f"{value:g}" for name, value in parameters.items()
        }
        settings |= {
            "PX4_SIM_MODEL": "sihsim_quadx",
            "PX4_HOME_LAT": latitude,
            "PX4_HOME_LON": longitude,
            "PX4_HOME_ALT": self._field[2],
            "PATH": f"{folder.absolute()}{os.pathsep}{os.environ['PATH']}",
        }
        scripts = Path(shutil.which("px4") or "px4").resolve().parents[1] / "etc"
        command = ["px4", "-d", "-i", str(row), "-w", str(folder.absolute()), str(scripts)]
        environment = os.environ | {name: str(value) for name, value in settings.items()}
        process = start(command, folder, environment)
        super().__init__(row, process, telemetry, f"udpout:127.0.0.1:{ports['pilot']}")

    def set_parameter(self, name: str, value: float) -> None:
        if name not in _INTEGERS:
            super().set_parameter(name, value)
            return
        (packed,) = struct.unpack("<f", struct.pack("<i", int(value)))
        kind = mavlink.MAV_PARAM_TYPE_INT32
        self._outbox.append(
            mavlink.MAVLink_param_set_message(self.system, 1, name.encode(), packed, kind)
        )

    def lose_gps(self) -> None:
        self.set_parameter("SIM_GPS_USED", 0)

    def lose_rc(self) -> None:
        self.sticks = False

    def serve(self, now: float) -> None:
        if self.sticks:  # a joystick at rest stands for its RC
            self._outbox.append(
                mavlink.MAVLink_manual_control_message(self.system, 0, 0, 500, 0, 0)
            )
        super().serve(now)

    def set_battery(self, share: float) -> None:
        self.set_parameter("SIM_BAT_MIN_PCT", 100 * share)

    def fail_check(self, failing: bool) -> None:
        self.set_parameter("COM_ARM_BAT_MIN", 1.1 * failing)

    def raise_failsafe(self, raised: bool) -> None:
        self.set_parameter("BAT_EMERGEN_THR", 1.1 if raised else 0.05)

    def _hear(self, message: Message) -> None:
        if message.get_type() == "HIL_STATE_QUATERNION":
            place = message.lat / 1e7, message.lon / 1e7, message.alt / 1e3
            self.truth = in_frame(place, self._field)
            self.speed = math.hypot(message.vx, message.vy) / 100

    def _chores(self) -> None:
        self._outbox.append(protocol.heartbeat())
