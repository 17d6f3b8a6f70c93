"""What one autopilot has told us, and what to ask it for so that the picture stays whole."""

import math
from collections import deque

import numpy as np

from algconn_ros.autopilot import protocol
from algconn_ros.autopilot.arducopter import ARDUCOPTER
from algconn_ros.autopilot.firmware import Firmware
from algconn_ros.autopilot.protocol import Message, mavlink
from algconn_ros.autopilot.px4 import PX4
from algconn_ros.backbone.state.tracks import MAX_COORDINATE

FIRMWARES = {firmware.autopilot: firmware for firmware in (ARDUCOPTER, PX4)}
SILENCE = 2.5
"""Seconds without a heartbeat after which a vehicle is lost: two of PX4's, and some slack."""
ASK_SECONDS = 1.0
REFRESH_SECONDS = 10.0
"""The streams and the origin are asked for again this often. A ground station may have changed
the rates, and PX4 can move its origin."""
_MULTIROTORS = {
    mavlink.MAV_TYPE_TRICOPTER,
    mavlink.MAV_TYPE_QUADROTOR,
    mavlink.MAV_TYPE_HEXAROTOR,
    mavlink.MAV_TYPE_OCTOROTOR,
    mavlink.MAV_TYPE_DECAROTOR,
    mavlink.MAV_TYPE_DODECAROTOR,
}
_FAILSAFE_STATES = {
    mavlink.MAV_STATE_CRITICAL,
    mavlink.MAV_STATE_EMERGENCY,
    mavlink.MAV_STATE_FLIGHT_TERMINATION,
}
_CLOCK_SLACK = 500
"""Milliseconds by which positions may come out of order."""
_TWIN_JUMPS, _TWIN_SECONDS = 3, 5.0
"""A reboot sets a vehicle's clock back once. So many jumps in so short a time are two clocks."""
_TEXT_CHUNK = 50


class Telemetry:
    """The latest state of one vehicle.

    Attributes:
        system: Its MAVLink id; 0 until it is heard.
        firmware: None until it is heard, and for a vehicle that cannot be flown.
        local: Metres east, north and up of its own `origin`.
        origin: Latitude, longitude and metres above sea level.
        battery: The share that is left; NaN if the autopilot does not know.
        command_timeout: The seconds for which it keeps the last velocity.
        results: For each command, when it was last answered and with what MAV_RESULT.
    """

    def __init__(self, position_rate: float) -> None:
        self.system = 0
        self.firmware: Firmware | None = None
        self.mode = 0
        self.armed = self.failsafe = self.checks_pass = False
        self.on_ground = True
        self.battery = math.nan
        self.local, self.velocity = np.zeros(3), np.zeros(3)
        self.origin: tuple[float, float, float] | None = None
        self.command_timeout: float | None = None
        self.results: dict[int, tuple[float, int]] = {}
        self.heartbeat_at = self.position_at = self.status_at = self.landed_at = -math.inf
        self._position_rate = position_rate
        self._asked_at = self._refreshed_at = -math.inf
        self._boot_ms = 0
        self._clock_jumps = deque([-math.inf] * _TWIN_JUMPS, maxlen=_TWIN_JUMPS)
        self._texts: deque[tuple[float, str]] = deque(maxlen=20)

    def hear(self, message: Message, now: float) -> None:
        """Take a message from this vehicle's autopilot."""
        match message.get_type():
            case "HEARTBEAT":
                self._hear_heartbeat(message, now)
            case "LOCAL_POSITION_NED":
                self._hear_position(message, now)
            case "GPS_GLOBAL_ORIGIN":
                latitude, longitude = message.latitude / 1e7, message.longitude / 1e7
                if (latitude or longitude) and abs(latitude) <= 90:
                    self.origin = latitude, longitude, message.altitude / 1e3
            case "SYS_STATUS":
                health = message.onboard_control_sensors_health
                self.checks_pass = bool(health & mavlink.MAV_SYS_STATUS_PREARM_CHECK)
                left = message.battery_remaining
                self.battery, self.status_at = left / 100 if left >= 0 else math.nan, now
            case "EXTENDED_SYS_STATE":
                self.on_ground = message.landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND
                self.landed_at = now
            case "PARAM_VALUE":
                if self.firmware and message.param_id == self.firmware.timeout_parameter:
                    self.command_timeout = message.param_value
            case "COMMAND_ACK":
                if message.target_component in (0, protocol.OWN_COMPONENT):
                    self.results[message.command] = now, message.result
            case "STATUSTEXT":
                self._hear_text(message, now)

    def heard(self, now: float) -> bool:
        """Say whether its heartbeats come."""
        return now - self.heartbeat_at <= SILENCE

    def has_twin(self, now: float) -> bool:
        """Say whether two vehicles speak under this one id."""
        return now - self._clock_jumps[0] < _TWIN_SECONDS

    @property
    def airborne(self) -> bool:
        """Whether it was in the air when last heard. If it has not said, armed counts as that."""
        return self.armed and not (self.on_ground and math.isfinite(self.landed_at))

    @property
    def mode_name(self) -> str:
        """The name of its flight mode."""
        return self.firmware.mode_name(self.mode) if self.firmware else ""

    def complaints(self, since: float) -> str:
        """Return the warnings and errors that it has sent since then, in its own words."""
        return "; ".join(dict.fromkeys(text for when, text in self._texts if when >= since))

    def requests(self, now: float) -> list[Message]:
        """Return the requests that are due, for whatever is missing. None changes a parameter."""
        if not (self.firmware and self.heard(now)) or now - self._asked_at < ASK_SECONDS:
            return []
        self._asked_at = now
        if refresh := now - self._refreshed_at >= REFRESH_SECONDS:
            self._refreshed_at = now
        streams = [  # each with its rate (Hz) and when it last came
            (mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED, self._position_rate, self.position_at),
            (mavlink.MAVLINK_MSG_ID_SYS_STATUS, 2.0, self.status_at),
            (mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE, 2.0, self.landed_at),
            (mavlink.MAVLINK_MSG_ID_HEARTBEAT, 5.0, now),  # to notice a takeover sooner
        ]
        requests = [
            protocol.command(self.system, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 1e6 / rate)
            for number, rate, came in streams
            if refresh or now - came > ASK_SECONDS
        ]
        if refresh or self.origin is None:
            origin = mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN
            requests.append(protocol.command(self.system, mavlink.MAV_CMD_REQUEST_MESSAGE, origin))
        if self.command_timeout is None:
            requests.append(protocol.read_parameter(self.system, self.firmware.timeout_parameter))
        return requests

    def _hear_heartbeat(self, message: Message, now: float) -> None:
        if not self.heard(now):  # it may have rebooted meanwhile
            self._forget()
        self.system, self.heartbeat_at = message.get_srcSystem(), now
        self.firmware = FIRMWARES.get(message.autopilot) if message.type in _MULTIROTORS else None
        self.mode = message.custom_mode
        self.armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        self.failsafe = message.system_status in _FAILSAFE_STATES

    def _hear_position(self, message: Message, now: float) -> None:
        went_back = message.time_boot_ms < self._boot_ms - _CLOCK_SLACK
        self._boot_ms = message.time_boot_ms
        if went_back:
            self._clock_jumps.append(now)
            self._forget()
        values = np.array([message.y, message.x, -message.z, message.vy, message.vx, -message.vz])
        if (np.abs(values) < MAX_COORDINATE / 2).all() and self.heard(now):
            self.local, self.velocity, self.position_at = values[:3], values[3:], now

    def _hear_text(self, message: Message, now: float) -> None:
        if message.severity > mavlink.MAV_SEVERITY_WARNING:
            return
        text = "".join(letter for letter in message.text if letter.isprintable())
        if message.chunk_seq and self._texts and len(self._texts[-1][1]) < 10 * _TEXT_CHUNK:
            text = self._texts.pop()[1] + text
        self._texts.append((now, text))

    def _forget(self) -> None:
        self.origin = self.command_timeout = None
        self._asked_at = self._refreshed_at = -math.inf
