"""The MAVLink dialect, and the few messages that are the same for every firmware."""

from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink  # a superset of what PX4 is sent

from algconn_ros.graph.spectrum import Array

Message = Any
"""One of pymavlink's message objects."""

OWN_SYSTEM = 255
"""The id of a ground station. ArduCopter's failsafe for a lost one watches this id by default."""
OWN_COMPONENT = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
"""Not the component of QGroundControl or Mission Planner, so answers do not get mixed up."""
AUTOPILOT = mavlink.MAV_COMP_ID_AUTOPILOT1
_PING_MARK = OWN_COMPONENT
"""The nanoseconds of our pings. They tell our echoes from those of another ground station."""
_VELOCITY_ONLY = 0b101_1100_0111
"""Ignore position, acceleration and yaw. The yaw rate counts, and keeps the heading."""


def heartbeat() -> Message:
    """Return a ground station's heartbeat. PX4 sends its texts only to one."""
    return mavlink.MAVLink_heartbeat_message(
        mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE, 3
    )


def ping(now: float) -> Message:
    """Return a TIMESYNC request. Every autopilot that hears it echoes it, and adds its clock."""
    return mavlink.MAVLink_timesync_message(0, round(now * 1e6) * 1000 + _PING_MARK)


def ping_time(message: Message) -> float | None:
    """Return when we sent the request that a TIMESYNC answers; None if it answers none of ours."""
    ours = message.tc1 and message.ts1 % 1000 == _PING_MARK
    return message.ts1 // 1000 / 1e6 if ours else None


def command(system: int, number: int, *parameters: float) -> Message:
    """Return a COMMAND_LONG. Parameters that are left out are 0."""
    padded = (*parameters, *[0.0] * (7 - len(parameters)))
    return mavlink.MAVLink_command_long_message(system, AUTOPILOT, number, 0, *padded)


def read_parameter(system: int, name: str) -> Message:
    """Return the request for a parameter's value."""
    return mavlink.MAVLink_param_request_read_message(system, AUTOPILOT, name.encode(), -1)


def velocity(system: int, east_north_up: Array) -> Message:
    """Return a velocity setpoint (m/s)."""
    east, north, up = east_north_up.tolist()
    frame, unused = mavlink.MAV_FRAME_LOCAL_NED, (0.0, 0.0, 0.0)
    return mavlink.MAVLink_set_position_target_local_ned_message(
        0, system, AUTOPILOT, frame, _VELOCITY_ONLY, *unused, north, east, -up, *unused, 0.0, 0.0
    )
