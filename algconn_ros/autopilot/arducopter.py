"""ArduCopter, as its version 4.6.2 behaves."""

from algconn_ros.autopilot.firmware import Firmware
from algconn_ros.autopilot.protocol import mavlink


def _mode_name(mode: int) -> str:
    entry = mavlink.enums["COPTER_MODE"].get(mode)
    return entry.name.removeprefix("COPTER_MODE_") if entry else f"mode {mode}"


ARDUCOPTER = Firmware(
    name="ArduCopter",
    autopilot=mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA,
    steered_mode=mavlink.COPTER_MODE_GUIDED,
    land_mode=mavlink.COPTER_MODE_LAND,
    mode_name=_mode_name,
    mode_parameters=lambda mode: (mode, 0),
    timeout_parameter="GUID_TIMEOUT",
    needs_stream=False,
    takes_off_by_command=True,
)
