"""Real autopilot firmware in simulation, with a second link for a pilot and for the truth.

The firmware listens on every address, so use this only inside a network namespace.
"""

import contextlib
import math
import select
import socket
import struct
import subprocess
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from algconn_ros.autopilot import protocol
from algconn_ros.autopilot.connection import Connection
from algconn_ros.autopilot.frame import in_frame
from algconn_ros.autopilot.protocol import Message, mavlink
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.geodesy import to_latitude_longitude
from algconn_ros.tether import tethered
from benchmarks.flight.waiting import wait_for

FIELD = (-35.363261, 149.165230, 584.0)
"""ArduPilot's usual test field."""
TAP_PORT = 5760
"""Copter i is reached at this port plus 10·i, as if it had been started by hand."""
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
    "GUID_TIMEOUT": 1,
    "SIM_WIND_SPD": 6,
    "SIM_WIND_T_ALT": 15,  # the height at which it has that speed; it dies away to the ground
    "SIM_WIND_TURB": 1,
    "SIM_GPS_NOISE": 0.5,
    **{f"SIM_GPS_VERR_{axis}": 0.1 for axis in "XYZ"},
}


class Tap:
    """Stands for the telemetry radio: passes one TCP client's bytes on, and records them.

    While `cut` is set, both directions are lost.
    """

    def __init__(self, port: int, firmware_port: int) -> None:
        self.cut = False
        self.messages: list[tuple[float, Message]] = []
        self._listener = socket.create_server(("127.0.0.1", port))
        firmware = wait_for(lambda: _connect(firmware_port), "the firmware's port")
        assert firmware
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


class Copter:
    """One ArduCopter on the ground at `spot`, in metres east and north of `FIELD`.

    Attributes:
        truth: Where the simulator has it, about `FIELD`.
        latest: Its last message of each type on the pilot's link.
        sticks: Whether the pilot's sticks are centred. Otherwise the throttle is down.
    """

    def __init__(
        self, row: int, spot: Sequence[float], folder: Path, parameters: Mapping[str, float]
    ) -> None:
        self.system = row + 1
        self.truth = np.full(3, np.nan)
        self.latest: dict[str, Message] = {}
        self.sticks = False
        folder.mkdir()
        lines = [f"{name} {value}\n" for name, value in {**PARAMETERS, **parameters}.items()]
        (folder / "defaults.parm").write_text("".join(lines), encoding="utf-8")
        latitude, longitude = to_latitude_longitude(spot, FIELD[:2])
        port = _FIRMWARE_PORT + 10 * row
        command = ["arducopter", "--model", "+", "--defaults", "defaults.parm"]
        command += ["--home", f"{latitude:.8f},{longitude:.8f},{FIELD[2]},{70 * row}"]
        command += ["--base-port", str(port), "--instance", str(row)]
        command += ["--sysid", str(self.system), "--speedup", str(BOOT_SPEEDUP)]
        quiet = subprocess.DEVNULL
        self.process = subprocess.Popen(
            tethered(command, "KILL"), cwd=folder, stdin=quiet, stdout=quiet, stderr=quiet
        )
        self.tap = Tap(TAP_PORT + 10 * row, port)
        self._link = Connection(f"tcp:127.0.0.1:{port + 2}")
        self._outbox: list[Message] = []
        self._random = np.random.default_rng(row)
        self._wander = np.zeros(2)
        self._chores_at = 0.0
        self._booting = True

    @property
    def armed(self) -> bool:
        """Whether its motors are armed."""
        return bool(self.latest["HEARTBEAT"].base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def mode(self) -> int:
        """Its flight mode."""
        return int(self.latest["HEARTBEAT"].custom_mode)

    def set_parameter(self, name: str, value: float) -> None:
        """Set a parameter, as its pilot would."""
        self._outbox.append(
            mavlink.MAVLink_param_set_message(
                self.system, 1, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32
            )
        )

    def set_mode(self, mode: int) -> None:
        """Switch the flight mode, as its pilot would, and wait for it."""
        self._outbox.append(protocol.command(self.system, mavlink.MAV_CMD_DO_SET_MODE, 1, mode))
        wait_for(lambda: self.mode == mode, f"mode {mode}", 10)

    def set_battery(self, share: float) -> None:
        """Make the autopilot count this share of the battery as left."""
        reset = protocol.command(self.system, mavlink.MAV_CMD_BATTERY_RESET, 1, 100 * share)
        self._outbox.append(reset)

    def serve(self, now: float) -> None:
        """Read and write the pilot's link."""
        for message in self._link.receive(now):
            if message.get_srcSystem() == self.system:
                self.latest[message.get_type()] = message
                if message.get_type() == "SIM_STATE":
                    place = message.lat_int / 1e7, message.lon_int / 1e7, message.alt
                    self.truth = in_frame(place, FIELD)
        if now >= self._chores_at:
            self._chores_at = now + 1.0
            self._chores()
        while self._outbox:
            self._link.send(self._outbox.pop(0))

    def close(self) -> None:
        """End the firmware."""
        self.process.kill()
        self.process.wait()
        self._link.close()
        for each in self.tap.sockets:
            each.close()

    def _chores(self) -> None:
        if "SIM_STATE" not in self.latest:
            stream = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_SIM_STATE, 1e5
            self._outbox.append(protocol.command(self.system, *stream))
        if self._booting and "GPS_GLOBAL_ORIGIN" in self.latest:
            self._booting = False
            self.set_parameter("SIM_SPEEDUP", 1)
        memory = math.exp(-1 / GPS_WANDER_SECONDS)
        fresh = GPS_WANDER * math.sqrt(1 - memory**2)
        self._wander = memory * self._wander + self._random.normal(0, fresh, 2)
        north, east = to_latitude_longitude(self._wander, FIELD[:2]) - FIELD[:2]
        self.set_parameter("SIM_GPS_GLITCH_X", north)
        self.set_parameter("SIM_GPS_GLITCH_Y", east)
        if self.sticks:
            centred = [1500] * 4 + [0] * 4
            self._outbox.append(
                mavlink.MAVLink_rc_channels_override_message(self.system, 1, *centred)
            )


class Field:
    """Copters, served by a thread that also keeps the true track of each."""

    def __init__(self, copters: Sequence[Copter]) -> None:
        self.copters = copters
        self.track: list[tuple[float, Array]] = []
        self._open = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """End the thread."""
        self._open = False
        self._thread.join()

    def _serve(self) -> None:
        while self._open:
            sockets = [each for copter in self.copters for each in copter.tap.sockets]
            ready = select.select(sockets, [], [], 0.05)[0]
            now = time.monotonic()
            for copter in self.copters:
                copter.tap.serve(ready)
            if not self.track or now - self.track[-1][0] >= 0.05:
                for copter in self.copters:
                    copter.serve(now)
                self.track.append((now, np.array([copter.truth for copter in self.copters])))


@contextlib.contextmanager
def arducopters(
    spots: Sequence[Sequence[float]], folder: Path, **parameters: float
) -> Iterator[Field]:
    """Run a copter at each spot. Their telemetry logs are left in `folder`."""
    with contextlib.ExitStack() as stack:
        copters = [
            stack.enter_context(
                contextlib.closing(Copter(row, spot, folder / f"uav{row + 1}", parameters))
            )
            for row, spot in enumerate(spots)
        ]
        try:
            yield stack.enter_context(contextlib.closing(Field(copters)))
        finally:
            for copter in copters:
                (folder / f"uav{copter.system}.tlog").write_bytes(copter.tap.tlog())


def _connect(port: int) -> socket.socket | None:
    try:
        connection = socket.create_connection(("127.0.0.1", port))
    except ConnectionRefusedError:
        return None
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection
