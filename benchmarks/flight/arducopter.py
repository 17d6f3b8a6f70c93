"""ArduCopter in its own simulator, with wind and a wandering GPS."""

import math
import socket
import time
from collections.abc import Sequence
from pathlib import Path
from types import MappingProxyType

import numpy as np

from algconn_ros.autopilot import protocol
from algconn_ros.autopilot.arducopter import ARDUCOPTER
from algconn_ros.autopilot.frame import in_frame
from algconn_ros.autopilot.protocol import Message, mavlink
from algconn_ros.geo.geodesy import to_latitude_longitude
from algconn_ros.graph.spectrum import Array
from benchmarks.flight.sitl import Copter, recommended, start
from benchmarks.flight.waiting import wait_for

FIELD = (-35.363261, 149.165230, 584.0)
"""ArduPilot's usual test field."""
_FIRMWARE_PORT = 6760
BOOT_SPEEDUP = 4
"""Time runs this much faster until a copter has its GPS origin."""
GPS_WANDER, GPS_WANDER_SECONDS = 0.3, 20.0
"""The firmware's own GPS noise leaves latitude and longitude exact. So we move them too, with
this standard deviation (m) and this time constant."""
PARAMETERS = {
    "FRAME_CLASS": 1,  # a quadrotor
    "FRAME_TYPE": 0,
    "MOT_THST_HOVER": 0.39,
    "BATT_MONITOR": 4,
    "BATT_CAPACITY": 20_000,
    # Offsets that are not exactly nought pass for a calibration.
    **{f"INS_ACC{unit}OFFS_{axis}": 0.001 for unit in ("", "2") for axis in "XYZ"},
    **{f"INS_ACC{unit}SCAL_{axis}": 1.001 for unit in ("", "2") for axis in "XYZ"},
    "LOG_BACKEND_TYPE": 0,
    "SIM_FLOAT_EXCEPT": 0,  # as on a real board; a clang build aborts at boot with the traps on
    **recommended("arducopter.parm"),
    "SIM_WIND_SPD": 6,
    "SIM_WIND_T_ALT": 15,  # the height at which it has that speed; it dies away to the ground
    "SIM_WIND_TURB": 1,
    "SIM_GPS_NOISE": 0.5,
    **{f"SIM_GPS_VERR_{axis}": 0.1 for axis in "XYZ"},
}


class ArduCopter(Copter):
    """One ArduCopter. While `sticks` is set they are centred; otherwise the throttle is down.

    Its GPS's error grows by `gps_drift` each second, in metres east, north and up.
    """

    firmware = ARDUCOPTER
    hover_mode = mavlink.COPTER_MODE_LOITER
    # After the stock 5 s: the shipped parameters would have it wait for two minutes first.
    returns_without_us = MappingProxyType({"FS_GCS_ENABLE": 1, "FS_GCS_TIMEOUT": 5})
    own_fence = MappingProxyType({"FENCE_ALT_MAX": 10, "FENCE_ACTION": 2, "FENCE_ENABLE": 1})

    def __init__(
        self,
        row: int,
        spot: Sequence[float],
        folder: Path,
        field: Sequence[float] = FIELD,
        wander: float = GPS_WANDER,
        **parameters: float,
    ) -> None:
        self._field, self._wander_size = (field[0], field[1], field[2]), wander
        lines = [f"{name} {value}\n" for name, value in {**PARAMETERS, **parameters}.items()]
        (folder / "defaults.parm").write_text("".join(lines), encoding="utf-8")
        latitude, longitude = to_latitude_longitude(spot, field[:2])
        port = _FIRMWARE_PORT + 10 * row
        command = ["arducopter", "--model", "+", "--defaults", "defaults.parm"]
        command += ["--home", f"{latitude:.8f},{longitude:.8f},{field[2]},{70 * row}"]
        command += ["--base-port", str(port), "--instance", str(row)]
        command += ["--sysid", str(row + 1), "--speedup", str(BOOT_SPEEDUP)]
        # We get a telemetry port, at 57,600 baud. The first port would never ask for a signature.
        command += ["--serial0", "tcp:2", "--serial1", "tcp:0"]
        process = start(command, folder)
        telemetry = wait_for(lambda: _connect(port), "the firmware's port")
        assert telemetry
        super().__init__(row, process, telemetry, f"tcp:127.0.0.1:{port + 2}")
        self.sticks = False
        self._random = np.random.default_rng(row)
        self._wander, self._jump = np.zeros((2, 2))
        self.gps_drift, self._drifted = np.zeros((2, 3))
        self._booting = True

    def take_over(self) -> None:
        self.sticks = True
        time.sleep(1.5)  # until they have been sent: with the throttle down it would sink
        super().take_over()

    def hand_over(self) -> None:
        super().hand_over()
        self.sticks = False  # it would not arm again with the throttle centred

    def set_battery(self, share: float) -> None:
        reset = protocol.command(self.system, mavlink.MAV_CMD_BATTERY_RESET, 1, 100 * share)
        self._outbox.append(reset)

    def fail_check(self, failing: bool) -> None:
        self.set_parameter("BATT_ARM_VOLT", 20 * failing)

    def raise_failsafe(self, raised: bool) -> None:
        self.set_parameter("BATT_FS_LOW_ACT", 1)  # land
        self.set_parameter("BATT_LOW_MAH", 30_000 * raised)
        if not raised:
            self.set_battery(1.0)

    def lose_gps(self) -> None:
        self.set_parameter("SIM_GPS_DISABLE", 1)

    def lose_rc(self) -> None:
        self.set_parameter("SIM_RC_FAIL", 1)

    def jump_gps(self, east_north: Array) -> None:
        """Make its GPS read this many metres off, from now on."""
        self._jump = east_north
        self._move_gps()

    def share_key(self, key: bytes) -> None:
        """Give it the key with which it signs, and which it then demands."""
        self._outbox.append(mavlink.MAVLink_setup_signing_message(self.system, 1, list(key), 1))

    def _move_gps(self) -> None:
        error = self._wander + self._jump + self._drifted[:2]
        north, east = to_latitude_longitude(error, self._field[:2]) - self._field[:2]
        self.set_parameter("SIM_GPS_GLITCH_Z", self._drifted[2])
        self.set_parameter("SIM_GPS_GLITCH_X", north)
        self.set_parameter("SIM_GPS_GLITCH_Y", east)

    def _hear(self, message: Message) -> None:
        if message.get_type() == "SIM_STATE":
            place = message.lat_int / 1e7, message.lon_int / 1e7, message.alt
            self.truth, self.speed = (
                in_frame(place, self._field),
                math.hypot(message.vn, message.ve),
            )

    def _chores(self) -> None:
        if "SIM_STATE" not in self.latest:
            stream = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_SIM_STATE, 1e5
            self._outbox.append(protocol.command(self.system, *stream))
        if self._booting and "GPS_GLOBAL_ORIGIN" in self.latest:
            self._booting = False
            self.set_parameter("SIM_SPEEDUP", 1)
        elif self._booting:  # it announces its origin only once, and that may be missed
            origin = mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN
            self._outbox.append(protocol.command(self.system, *origin))
        memory = math.exp(-1 / GPS_WANDER_SECONDS)
        fresh = self._wander_size * math.sqrt(1 - memory**2)
        self._wander = memory * self._wander + self._random.normal(0, fresh, 2)
        self._drifted += self.gps_drift
        self._move_gps()
        if self.sticks:
            centred = [1500] * 4 + [0] * 4
            self._outbox.append(
                mavlink.MAVLink_rc_channels_override_message(self.system, 1, *centred)
            )


def _connect(port: int) -> socket.socket | None:
    try:
        connection = socket.create_connection(("127.0.0.1", port))
    except ConnectionRefusedError:
        return None
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection
