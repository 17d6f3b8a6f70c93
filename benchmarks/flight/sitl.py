"""Real autopilot firmware in simulation, with a second link for a pilot and for the truth.

The firmware listens on every address, so use this only inside a network namespace.
"""

import contextlib
import select
import socket
import subprocess
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from algconn_ros.autopilot import protocol
from algconn_ros.autopilot.connection import Connection
from algconn_ros.autopilot.firmware import Firmware
from algconn_ros.autopilot.protocol import Message, mavlink
from algconn_ros.graph.spectrum import Array
from algconn_ros.shipped import CONFIG_DIR
from algconn_ros.tether import tethered
from benchmarks.flight.recording import recording
from benchmarks.flight.tap import Tap
from benchmarks.flight.waiting import wait_for

TAP_PORT = 5760
"""Copter i is reached at this port plus 10·i, as the scenario `mavlink` expects."""


class Copter(ABC):
    """One simulated vehicle, as its pilot and the simulator see it.

    Attributes:
        truth: Where the simulator has it, in metres from the field's origin.
        speed: Its true speed over the ground.
        latest: Its last message of each type on the pilot's link.
    """

    firmware: Firmware
    hover_mode: int
    """A mode in which a pilot holds it on the spot."""
    returns_without_us: Mapping[str, float]
    """The parameters with which it flies home by itself when its link is lost."""
    own_fence: Mapping[str, float]
    """The parameters for a fence 10 m high, at which it lands."""

    def __init__(
        self, row: int, process: subprocess.Popen[bytes], telemetry: socket.socket, pilot: str
    ) -> None:
        self.system, self.process = row + 1, process
        self.truth, self.speed = np.full(3, np.nan), 0.0
        self.latest: dict[str, Message] = {}
        self.tap = Tap(TAP_PORT + 10 * row, telemetry)
        self._link = Connection(pilot)
        self._outbox: list[Message] = []
        self._chores_at = 0.0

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
        kind = mavlink.MAV_PARAM_TYPE_REAL32
        self._outbox.append(
            mavlink.MAVLink_param_set_message(self.system, 1, name.encode(), value, kind)
        )

    def set_mode(self, mode: int) -> None:
        """Switch the flight mode, as its pilot would, and wait for it."""
        parameters = mavlink.MAV_CMD_DO_SET_MODE, 1, *self.firmware.mode_parameters(mode)
        self._outbox.append(protocol.command(self.system, *parameters))
        wait_for(lambda: self.mode == mode, self.firmware.mode_name(mode), 10)

    def take_over(self) -> None:
        """Take it from whoever steers it, and hover."""
        self.set_mode(self.hover_mode)

    def hand_over(self) -> None:
        """Select the mode in which the backbone can steer it."""
        self.set_mode(self.firmware.steered_mode)

    @abstractmethod
    def set_battery(self, share: float) -> None:
        """Make its battery hold this share."""

    @abstractmethod
    def fail_check(self, failing: bool) -> None:
        """Make its pre-arm check of the battery fail, or pass again."""

    @abstractmethod
    def raise_failsafe(self, raised: bool) -> None:
        """Make its battery failsafe land it, or take the cause away."""

    @abstractmethod
    def lose_gps(self) -> None:
        """Take its GPS fix away."""

    @abstractmethod
    def lose_rc(self) -> None:
        """Switch its pilot's transmitter off."""

    def serve(self, now: float) -> None:
        """Read and write the pilot's link."""
        for message in self._link.receive(now):
            if message.get_srcSystem() == self.system:
                self.latest[message.get_type()] = message
                self._hear(message)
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

    @abstractmethod
    def _hear(self, message: Message) -> None:
        """Take the truth from a message, if it holds it."""

    @abstractmethod
    def _chores(self) -> None:
        """Do what is due once a second."""


def recommended(file: str) -> dict[str, float]:
    """Return the settings in one of the parameter files that the package ships."""
    lines = (CONFIG_DIR / "autopilots" / file).read_text(encoding="utf-8").splitlines()
    rows = [line.split() for line in lines if line.strip() and not line.startswith("#")]
    # QGroundControl's rows have two ids before the name and the value, and a type after them.
    return {name: float(value) for name, value in (row[2:4] or row for row in rows)}


def start(
    command: Sequence[str], folder: Path, environment: Mapping[str, str] | None = None
) -> subprocess.Popen[bytes]:
    """Start a firmware in a folder. What it prints goes to a file there."""
    with (folder / "output.txt").open("wb") as output:
        return subprocess.Popen(
            tethered(command, "KILL"),
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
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
            ready = select.select(sockets, [], [], 0.02)[0]
            now = time.monotonic()
            for copter in self.copters:
                copter.tap.serve(ready)
            if not self.track or now - self.track[-1][0] >= 0.05:
                for copter in self.copters:
                    copter.serve(now)
                self.track.append((now, np.array([copter.truth for copter in self.copters])))


@contextlib.contextmanager
def field_of(
    make: Callable[[int, Sequence[float], Path], Copter],
    spots: Sequence[Sequence[float]],
    folder: Path,
) -> Iterator[Field]:
    """Run a copter at each spot (m east and north). Their telemetry logs are left in `folder`."""
    with contextlib.ExitStack() as stack:
        copters = []
        for row, spot in enumerate(spots):
            (own := folder / f"uav{row + 1}").mkdir()
            copters.append(stack.enter_context(contextlib.closing(make(row, spot, own))))
        try:
            yield stack.enter_context(contextlib.closing(Field(copters)))
        finally:
            for copter in copters:
                (folder / f"uav{copter.system}.tlog").write_bytes(copter.tap.tlog())
            (folder / "all.tlog.xz").write_bytes(recording([each.tap for each in copters]))
