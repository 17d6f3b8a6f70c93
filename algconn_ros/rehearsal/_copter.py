"""A simple model of ArduCopter's side of MAVLink, to rehearse our bridge against.

The tests hold it against recordings of ArduCopter 4.6.2. It tests our logic, and is never evidence
about firmware: it has no estimator, no failsafes, and a voltage that never sags.
"""

import math
from collections.abc import Callable

import numpy as np

from algconn_ros.autopilot.frame import Geodetic
from algconn_ros.autopilot.protocol import AUTOPILOT, OWN_COMPONENT, OWN_SYSTEM, Message, mavlink
from algconn_ros.graph.spectrum import Array

PARAMETERS = {
    "GUID_TIMEOUT": 1.0,
    "FS_GCS_ENABLE": 5.0,
    "FS_THR_ENABLE": 3.0,
    "FS_OPTIONS": 28.0,
    "BATT_FS_LOW_ACT": 0.0,
    "BATT_FS_CRT_ACT": 1.0,
    "BATT_LOW_VOLT": 10.5,
    "FENCE_ACTION": 4.0,
    "FENCE_ENABLE": 0.0,
    "FENCE_TYPE": 7.0,
    "FENCE_RADIUS": 300.0,
    "FENCE_ALT_MAX": 100.0,
    "RTL_ALT": 1500.0,
    "RTL_CONE_SLOPE": 0.0,
    "RTL_ALT_TYPE": 0.0,
    "RALLY_TOTAL": 0.0,
    "RTL_CLIMB_MIN": 0.0,
    "FS_EKF_ACTION": 1.0,
    "FS_DR_ENABLE": 1.0,
    "FENCE_AUTOENABLE": 0.0,
    **dict.fromkeys(("BATT_LOW_MAH", "BATT_CRT_VOLT", "BATT_CRT_MAH"), 0.0),
    **{f"BATT{number}_FS_{level}_ACT": 0.0 for number in range(2, 7) for level in ("LOW", "CRT")},
}
"""Those of a stock vehicle that has loaded config/autopilots/arducopter.parm."""
# The times and speeds below are read off the recordings.
SPOOL_SECONDS = 3.0
"""From the command to take off until the vehicle leaves the ground."""
TAKEOFF_SPEED = 1.2
LANDING_SPEEDS, SLOW_UNDER = (1.5, 0.5), 11.3
"""A landing sinks at the first speed (m/s), and at the second under this height (m). The firmware
has slowed down by 10 m, and a lagging vehicle must begin that much earlier."""
SETTLING_SECONDS, DISARM_SECONDS = 1.6, 2.2
"""From touching down until it says so, and in LAND until it disarms."""
IDLE_SECONDS = 10.0
"""In any other mode, it disarms after standing for this long."""
GUIDED, LAND = mavlink.COPTER_MODE_GUIDED, mavlink.COPTER_MODE_LAND
_SENSORS = 0x56719C2F
"""What a healthy one reports, pre-arm checks included."""
_ESTIMATE = 0x33F
"""The estimator's flags with attitude, velocity and every kind of position."""


class ModelCopter:
    """Takes messages by `hear`, and leaves its own in `outbox`. Its owner does the physics.

    Attributes:
        pilot: The velocity at which a pilot flies it in LOITER, if one does.
        charge: The share of its battery that it reports.
    """

    def __init__(self, system: int, origin: Geodetic, volts: float = 12.6) -> None:
        self.system, self.mode = system, mavlink.COPTER_MODE_STABILIZE
        self.armed, self.landed, self.charge = False, True, 1.0
        self.parameters = dict(PARAMETERS)
        self.outbox: list[Message] = []
        self.pilot: Array | None = None
        self._origin, self._volts = origin, volts
        self._codec = mavlink.MAVLink(None, system, AUTOPILOT)
        self._now, self._standing_since, self._height = 0.0, 0.0, 0.0
        self._local, self._velocity = np.zeros(3), np.zeros(3)
        self._wanted, self._wanted_at = np.zeros(3), -math.inf
        self._takeoff: tuple[float, float] | None = None  # when it was asked for, and how high
        self._intervals, self._due = {mavlink.MAVLINK_MSG_ID_HEARTBEAT: 1.0}, dict[int, float]()
        self._reports: dict[int, Callable[[], Message]] = {
            mavlink.MAVLINK_MSG_ID_HEARTBEAT: self._heartbeat,
            mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: self._position,
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: self._status,
            mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: self._battery,
            mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._landed_state,
            mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: self._gps,
            mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT: self._estimator,
            mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN: self._global_origin,
        }

    def hear(self, message: Message, now: float) -> None:
        """Take a ground station's message."""
        if getattr(message, "target_system", 0) not in (0, self.system):
            return
        match message.get_type():
            case "COMMAND_LONG":
                done = self._command(message, now)
                result = mavlink.MAV_RESULT_ACCEPTED if done else mavlink.MAV_RESULT_FAILED
                whom = OWN_SYSTEM, OWN_COMPONENT
                self._say(mavlink.MAVLink_command_ack_message(message.command, result, 0, 0, *whom))
            case "SET_POSITION_TARGET_LOCAL_NED" if self.mode == GUIDED:
                self._wanted = np.array([message.vy, message.vx, -message.vz])
                self._wanted_at, self._takeoff = now, None  # any setpoint cancels a take-off
            case "PARAM_REQUEST_READ" if (name := message.param_id) in self.parameters:
                value, kind = self.parameters[name], mavlink.MAV_PARAM_TYPE_REAL32
                self._say(mavlink.MAVLink_param_value_message(name.encode(), value, kind, 0, 0))
            case "TIMESYNC" if not message.tc1:
                self._say(mavlink.MAVLink_timesync_message(round(now * 1e9) + 1, message.ts1))

    def sense(self, local: Array, velocity: Array, height: float, now: float) -> None:
        """Take its estimate, east, north and up, and its true height. Send what is due."""
        self._local, self._velocity, self._height, self._now = local, velocity, height, now
        if height > 0.05:
            self.landed, self._standing_since = False, now
        standing = now - self._standing_since
        self.landed |= standing >= SETTLING_SECONDS
        if standing >= (DISARM_SECONDS if self.mode == LAND else IDLE_SECONDS):
            self.armed, self._takeoff = False, None
        for number, interval in self._intervals.items():
            if now >= self._due.get(number, now) - 1e-6:
                self._due[number] = max(self._due.get(number, now) + interval, now)
                self._say(self._reports[number]())

    def velocity(self) -> Array:
        """Return the velocity that it tries to fly at."""
        if not self.armed:
            return np.zeros(3)
        if self.mode == LAND:
            return np.array([0.0, 0.0, -LANDING_SPEEDS[bool(self._height < SLOW_UNDER)]])
        if self._takeoff and self._now - self._takeoff[0] >= SPOOL_SECONDS:
            return np.array([0.0, 0.0, min(TAKEOFF_SPEED, (self._takeoff[1] - self._height) / 2)])
        if self.landed:  # it ignores velocities on the ground
            return np.zeros(3)
        if self.pilot is not None and self.mode == mavlink.COPTER_MODE_LOITER:
            return self.pilot
        fresh = self._now - self._wanted_at <= self.parameters["GUID_TIMEOUT"]
        return self._wanted if fresh and self.mode == GUIDED else np.zeros(3)

    def _command(self, message: Message, now: float) -> bool:
        match message.command:
            case mavlink.MAV_CMD_SET_MESSAGE_INTERVAL if int(message.param1) in self._reports:
                self._intervals[int(message.param1)] = message.param2 / 1e6
            case mavlink.MAV_CMD_REQUEST_MESSAGE if int(message.param1) in self._reports:
                self._say(self._reports[int(message.param1)]())
            case mavlink.MAV_CMD_DO_SET_MODE:
                self.mode, self._takeoff = int(message.param2), None
                self._say(self._heartbeat())
            case mavlink.MAV_CMD_COMPONENT_ARM_DISARM if self.landed and self.mode != LAND:
                self.armed, self._standing_since = bool(message.param1), now
            case mavlink.MAV_CMD_NAV_TAKEOFF if self.armed and self.landed and self.mode == GUIDED:
                self._takeoff, self._standing_since = (now, message.param7), now
            case other:
                return bool(other == mavlink.MAV_CMD_RUN_PREARM_CHECKS)
        return True

    def _say(self, message: Message) -> None:
        message.pack(self._codec)  # which also gives it its sender
        self.outbox.append(message)

    def _heartbeat(self) -> Message:
        flags = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        flags |= mavlink.MAV_MODE_FLAG_SAFETY_ARMED if self.armed else 0
        state = mavlink.MAV_STATE_STANDBY if self.landed else mavlink.MAV_STATE_ACTIVE
        kind = mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
        return mavlink.MAVLink_heartbeat_message(*kind, flags, self.mode, state, 3)

    def _position(self) -> Message:
        (east, north, up), (ve, vn, vu) = self._local.tolist(), self._velocity.tolist()
        return mavlink.MAVLink_local_position_ned_message(
            round(self._now * 1e3), north, east, -up, vn, ve, -vu
        )

    def _status(self) -> Message:
        millivolts, left = round(self._volts * 1e3) % 0x10000, int(100 * self.charge)
        return mavlink.MAVLink_sys_status_message(*[_SENSORS] * 3, 0, millivolts, 0, left, *[0] * 6)

    def _battery(self) -> Message:
        cells = [round(self._volts * 100)] * 10
        return mavlink.MAVLink_battery_status_message(
            0, 0, 0, 0, cells, 0, 0, 0, int(100 * self.charge)
        )

    def _landed_state(self) -> Message:
        on_ground, in_air = mavlink.MAV_LANDED_STATE_ON_GROUND, mavlink.MAV_LANDED_STATE_IN_AIR
        return mavlink.MAVLink_extended_sys_state_message(0, on_ground if self.landed else in_air)

    def _gps(self) -> Message:
        return mavlink.MAVLink_gps_raw_int_message(0, mavlink.GPS_FIX_TYPE_3D_FIX, *[0] * 7, 10)

    def _estimator(self) -> Message:
        return mavlink.MAVLink_ekf_status_report_message(_ESTIMATE, *[0.0] * 5)

    def _global_origin(self) -> Message:
        latitude, longitude, altitude = self._origin
        return mavlink.MAVLink_gps_global_origin_message(
            round(latitude * 1e7), round(longitude * 1e7), round(altitude * 1e3)
        )
