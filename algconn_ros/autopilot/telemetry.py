"""What one autopilot has told us, and what to ask it for so that the picture stays whole."""

import math
import statistics
from collections import deque

import numpy as np

from algconn_ros.autopilot import protocol
from algconn_ros.autopilot.arducopter import ARDUCOPTER
from algconn_ros.autopilot.firmware import Firmware
from algconn_ros.autopilot.link_timing import LinkTiming
from algconn_ros.autopilot.navigation import Navigation
from algconn_ros.autopilot.parameters import ParameterReader
from algconn_ros.autopilot.protocol import Message, mavlink
from algconn_ros.autopilot.px4 import PX4
from algconn_ros.autopilot.texts import Texts
from algconn_ros.backbone.state.tracks import MAX_COORDINATE

FIRMWARES = {firmware.autopilot: firmware for firmware in (ARDUCOPTER, PX4)}
SILENCE = 2.5
"""Seconds without a heartbeat after which a vehicle is lost: two of PX4's, and some slack."""
SILENCE_IN_FLIGHT = 1.5
"""In the air it sends some twenty messages a second, so it is lost after this long without any."""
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
_UNKNOWN_VOLTAGE = 0xFFFF
_HIGH_VOLTAGE = 60.0
"""SYS_STATUS overflows at 65.5 V. Near that and above, the voltage is BATTERY_STATUS's."""
_STATUS_RATE = 2.0
_GAPS = 5
"""A stream's rate is judged by the median of this many gaps, so that one outage does not count."""
_LONGEST_STEP = 1.0
"""Over a longer gap (s), two velocities do not tell how far it has flown."""


class Telemetry:
    """The latest state of one vehicle.

    Attributes:
        system: Its MAVLink id; 0 until it is heard.
        firmware: None until it is heard, and for a vehicle that cannot be flown.
        local: Metres east, north and up of its own `origin`.
        origin: Latitude, longitude and metres above sea level.
        battery: The share that is left; NaN if the autopilot does not know.
        voltage: The battery's; NaN likewise.
        flown: The step from the last position but one that its velocity explains, if known.
        position_age: How old the last position was when it came (s).
        results: For each command, when it was last answered and with what MAV_RESULT.
    """

    def __init__(self, position_rate: float) -> None:
        self.system = 0
        self.firmware: Firmware | None = None
        self.mode = 0
        self.armed = self.failsafe = self.checks_pass = False
        self.on_ground = True
        self.battery = self.voltage = self._pressure = math.nan
        self.local, self.velocity = np.zeros(3), np.zeros(3)
        self.origin: tuple[float, float, float] | None = None
        self.flown: np.ndarray | None = None
        self.position_age, self.heartbeats_since_position = 0.0, 0
        self.parameters, self.navigation = ParameterReader(), Navigation()
        self.timing, self.texts = LinkTiming(), Texts()
        self.results: dict[int, tuple[float, int]] = {}
        self.heartbeat_at = self.position_at = self.status_at = self.landed_at = -math.inf
        self._position_rate = position_rate
        self._asked_at = self._refreshed_at = -math.inf
        self._boot_ms = 0
        self._clock_jumps = deque([-math.inf] * _TWIN_JUMPS, maxlen=_TWIN_JUMPS)
        self._pressure_at = -math.inf
        self._message_at = self._gps_at = self._estimator_at = -math.inf
        self._enabled = self._healthy = 0
        self._pack_voltage, self._checks_off = 0.0, False
        self._version: tuple[int, int] | None = None
        self._position_gaps: deque[float] = deque(maxlen=_GAPS)
        self._status_gaps: deque[float] = deque(maxlen=_GAPS)

    def hear(self, message: Message, now: float) -> None:
        """Take a message from this vehicle's autopilot."""
        if now - self._message_at > SILENCE_IN_FLIGHT:
            self.timing.restart(now)
        self._message_at = now
        self.timing.hear(now)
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
                self._hear_status(message, now)
            case "SCALED_PRESSURE" if 0 < message.press_abs < math.inf:
                self._pressure, self._pressure_at = message.press_abs, now
            case "GPS_RAW_INT":
                self.navigation.hear_gps(message)
                self._gps_at = now
            case "GPS2_RAW":
                self.navigation.hear_gps(message)
            case "BATTERY_STATUS" if message.id == 0:
                cells = (*message.voltages, *message.voltages_ext)
                self._pack_voltage = sum(each for each in cells if each != _UNKNOWN_VOLTAGE) / 1e3
            case "AUTOPILOT_VERSION":
                self._version = divmod(message.flight_sw_version >> 16, 256)
            case "EKF_STATUS_REPORT" | "ESTIMATOR_STATUS" if self.firmware:
                self.navigation.hear_estimator(message.flags, self.firmware.glitch_flag)
                self._estimator_at = now
            case "TIMESYNC" if (sent := protocol.ping_time(message)) is not None:
                self.timing.hear_echo(sent, message.tc1 / 1e9, now)
            case "EXTENDED_SYS_STATE":
                self.on_ground = message.landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND
                self.landed_at = now
            case "PARAM_VALUE" if self.firmware:
                self.parameters.hear(message, self.firmware)
            case "COMMAND_ACK":
                if message.target_component in (0, protocol.OWN_COMPONENT):
                    self.results[message.command] = now, message.result
            case "STATUSTEXT":
                self.texts.hear(message, now)

    def heard(self, now: float) -> bool:
        """Say whether its heartbeats come."""
        quiet = self.airborne and now - self._message_at > SILENCE_IN_FLIGHT
        return now - self.heartbeat_at <= SILENCE and not quiet

    def faulty(self, sensor: int) -> bool:
        """Say whether it reports a fault of something that it uses, by MAV_SYS_STATUS_SENSOR."""
        return bool(self._enabled & ~self._healthy & sensor)

    def sound(self, sensor: int) -> bool:
        """Say whether it uses something, and reports it healthy."""
        return bool(self._enabled & self._healthy & sensor)

    @property
    def command_timeout(self) -> float | None:
        """The seconds for which it keeps the last velocity, if it has told us."""
        return self.parameters.values.get(self.firmware.timeout_parameter if self.firmware else "")

    @property
    def low_voltage(self) -> float:
        """The voltage at which its own battery failsafe begins; 0 if there is none."""
        name = self.firmware.low_voltage_parameter if self.firmware else ""
        return self.parameters.values.get(name, 0.0)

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
        return "; ".join(self.texts.since(since))

    def requests(self, now: float) -> list[Message]:
        """Return the requests that are due, for whatever is missing. None changes a parameter."""
        if not (self.firmware and self.heard(now)) or now - self._asked_at < ASK_SECONDS:
            return []
        self._asked_at = now
        if refresh := now - self._refreshed_at >= REFRESH_SECONDS:
            self._refreshed_at = now
        streams = [  # each with its rate (Hz) and when it last came
            (mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED, self._position_rate, self.position_at),
            (mavlink.MAVLINK_MSG_ID_SYS_STATUS, _STATUS_RATE, self.status_at),
            (mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE, 2.0, self.landed_at),
            (mavlink.MAVLINK_MSG_ID_GPS_RAW_INT, 2.0, self._gps_at),
            (self.firmware.estimator_message, 2.0, self._estimator_at),
            # Not every vehicle has these three, so they are not missed.
            (mavlink.MAVLINK_MSG_ID_GPS2_RAW, 2.0, now),
            (mavlink.MAVLINK_MSG_ID_BATTERY_STATUS, 1.0, now),
            (mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE, 2.0, now),
            (mavlink.MAVLINK_MSG_ID_HEARTBEAT, 5.0, now),  # to notice a takeover sooner
        ]
        requests = [
            protocol.command(self.system, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 1e6 / rate)
            for number, rate, came in streams
            if refresh or now - came > ASK_SECONDS
        ]
        singles = {
            mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN: refresh or self.origin is None,
            mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: refresh and self._version is None,
        }
        requests += [
            protocol.command(self.system, mavlink.MAV_CMD_REQUEST_MESSAGE, number)
            for number, due in singles.items()
            if due
        ]
        return requests + self.parameters.requests(self.system, self.firmware)

    def _slow_streams(self) -> list[str]:
        """Name each stream that comes at less than half the rate that our timeouts count on."""
        streams = (
            ("positions", self._position_gaps, self._position_rate),
            ("status", self._status_gaps, _STATUS_RATE),
        )
        return [
            f"{name} at {1 / gap:.1f} Hz instead of {rate:g}"
            for name, gaps, rate in streams
            if len(gaps) == _GAPS and (gap := statistics.median(gaps)) > 2 / rate
        ]

    def _hear_heartbeat(self, message: Message, now: float) -> None:
        armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        if not (self.heard(now) or (armed and self.armed)):  # it may have rebooted meanwhile
            self._forget(now)
        self.system, self.heartbeat_at = message.get_srcSystem(), now
        self.firmware = FIRMWARES.get(message.autopilot) if message.type in _MULTIROTORS else None
        self.mode, self.armed = message.custom_mode, armed
        self.heartbeats_since_position += 1
        self.failsafe = message.system_status in _FAILSAFE_STATES

    def _hear_position(self, message: Message, now: float) -> None:
        went_back = message.time_boot_ms < self._boot_ms - _CLOCK_SLACK
        elapsed, self._boot_ms = (message.time_boot_ms - self._boot_ms) / 1e3, message.time_boot_ms
        if went_back:
            self._clock_jumps.append(now)
            self._forget(now)
        values = np.array([message.y, message.x, -message.z, message.vy, message.vx, -message.vz])
        if (np.abs(values) < MAX_COORDINATE / 2).all() and self.heard(now):
            followed = abs(elapsed) <= _LONGEST_STEP and now - self.position_at <= SILENCE
            self.flown = (self.velocity + values[3:]) / 2 * elapsed if followed else None
            self.position_age = self.timing.age(message.time_boot_ms / 1e3, now)
            self.heartbeats_since_position = 0
            self._position_gaps.append(elapsed)
            if now - self._pressure_at > SILENCE:  # or the next climb would pass for a drift
                self._pressure = math.nan
            self.local, self.velocity, self.position_at = values[:3], values[3:], now

    def _hear_status(self, message: Message, now: float) -> None:
        health, left = message.onboard_control_sensors_health, message.battery_remaining
        unused = message.onboard_control_sensors_present & ~message.onboard_control_sensors_enabled
        # With its checks switched off, ArduCopter never says that they pass.
        self._checks_off = bool(unused & mavlink.MAV_SYS_STATUS_PREARM_CHECK)
        self.checks_pass = self._checks_off or bool(health & mavlink.MAV_SYS_STATUS_PREARM_CHECK)
        self._status_gaps.append(now - self.status_at)
        self._enabled, self._healthy = message.onboard_control_sensors_enabled, health
        self.battery, self.status_at = left / 100 if left >= 0 else math.nan, now
        measured = 0 < message.voltage_battery < _UNKNOWN_VOLTAGE
        self.voltage = message.voltage_battery / 1e3 if measured else math.nan
        if self._pack_voltage > _HIGH_VOLTAGE:
            self.voltage = self._pack_voltage

    def _forget(self, now: float) -> None:
        self.origin = None
        self.parameters, self.navigation = ParameterReader(), Navigation()
        self.timing.restart(now)
        self._asked_at = self._refreshed_at = -math.inf
