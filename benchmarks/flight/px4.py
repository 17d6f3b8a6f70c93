"""PX4 in its own simulator, SIH, which has GPS noise but no wind."""

import math
import os
import shutil
import socket
from collections.abc import Sequence
from pathlib import Path

from algconn_ros.autopilot import protocol
from algconn_ros.autopilot.frame import in_frame
from algconn_ros.autopilot.protocol import Message
from algconn_ros.autopilot.px4 import PX4
from algconn_ros.geo.geodesy import to_latitude_longitude
from benchmarks.flight.sitl import Copter, start

FIELD = (1.0, 1.0, 100.0)
"""Near the equator and Greenwich, since SIH holds its place in 32-bit floats."""
PARAMETERS = {
    "COM_OBL_RC_ACT": 5,  # hold when commands stop
    "SIM_BAT_MIN_PCT": 100,
    "SIM_BAT_DRAIN": 1,  # so the battery is at once as empty as SIM_BAT_MIN_PCT lets it be
}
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

    def __init__(self, row: int, spot: Sequence[float], folder: Path, **parameters: float) -> None:
        ports = {"telemetry": 14580 + row, "tap": 14540 + row, "pilot": 18570 + row}
        (folder / "px4-rc.mavlink").write_text(_LINKS.format(**ports), encoding="utf-8")
        telemetry = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        telemetry.bind(("127.0.0.1", ports["tap"]))
        telemetry.connect(("127.0.0.1", ports["telemetry"]))
        latitude, longitude = to_latitude_longitude(spot, FIELD[:2])
        parameters = {**PARAMETERS, **parameters}
        settings = {f"PX4_PARAM_{name}": value for name, value in parameters.items()} | {
            "PX4_SIM_MODEL": "sihsim_quadx",
            "PX4_HOME_LAT": latitude,
            "PX4_HOME_LON": longitude,
            "PX4_HOME_ALT": FIELD[2],
            "PATH": f"{folder.absolute()}{os.pathsep}{os.environ['PATH']}",
        }
        scripts = Path(shutil.which("px4") or "px4").resolve().parents[1] / "etc"
        command = ["px4", "-d", "-i", str(row), "-w", str(folder.absolute()), str(scripts)]
        environment = os.environ | {name: str(value) for name, value in settings.items()}
        process = start(command, folder, environment)
        super().__init__(row, process, telemetry, f"udpout:127.0.0.1:{ports['pilot']}")

    def set_battery(self, share: float) -> None:
        self.set_parameter("SIM_BAT_MIN_PCT", 100 * share)

    def fail_check(self, failing: bool) -> None:
        self.set_parameter("COM_ARM_BAT_MIN", 1.1 * failing)

    def raise_failsafe(self, raised: bool) -> None:
        self.set_parameter("BAT_EMERGEN_THR", 1.1 if raised else 0.05)

    def _hear(self, message: Message) -> None:
        if message.get_type() == "HIL_STATE_QUATERNION":
            self.truth = in_frame((message.lat / 1e7, message.lon / 1e7, message.alt / 1e3), FIELD)
            self.speed = math.hypot(message.vx, message.vy) / 100

    def _chores(self) -> None:
        self._outbox.append(protocol.heartbeat())
