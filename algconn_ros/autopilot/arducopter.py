"""ArduCopter, as its version 4.6.2 behaves."""

from algconn_ros.autopilot.firmware import Action, Failsafe, FenceLimits, Firmware, Parameters
from algconn_ros.autopilot.protocol import mavlink

STAY, LAND, RETURN = Action.STAY, Action.LAND, Action.RETURN
_GUIDED_WITHOUT_RC = 4
"""The bit of FS_OPTIONS with which it stays in GUIDED when its RC link is lost."""
_FENCE_HEIGHT, _FENCE_CIRCLE = 1, 2
"""Bits of FENCE_TYPE."""
# "Brake" hovers, and lands only without a position.
_ON_BATTERY = {0: STAY, 1: LAND, 2: RETURN, 7: STAY}


def _mode_name(mode: int) -> str:
    entry = mavlink.enums["COPTER_MODE"].get(mode)
    return entry.name.removeprefix("COPTER_MODE_") if entry else f"mode {mode}"


def _fence_limits(parameters: Parameters) -> FenceLimits:
    kinds = int(parameters.get("FENCE_TYPE", 0)) if parameters.get("FENCE_ENABLE") else 0

    def limit(kind: int, name: str) -> tuple[str, float] | None:
        return (name, parameters[name]) if kinds & kind and name in parameters else None

    return FenceLimits(limit(_FENCE_CIRCLE, "FENCE_RADIUS"), limit(_FENCE_HEIGHT, "FENCE_ALT_MAX"))


ARDUCOPTER = Firmware(
    name="ArduCopter",
    autopilot=mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA,
    steered_mode=mavlink.COPTER_MODE_GUIDED,
    land_mode=mavlink.COPTER_MODE_LAND,
    return_mode=mavlink.COPTER_MODE_RTL,
    mode_name=_mode_name,
    mode_parameters=lambda mode: (mode, 0),
    timeout_parameter="GUID_TIMEOUT",
    needs_stream=False,
    takes_off_by_command=True,
    estimator_message=mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT,
    glitch_flag=1 << 15,
    failsafes=(
        Failsafe(
            "when it loses us",
            "FS_GCS_ENABLE",
            {0: STAY, 1: RETURN, 2: RETURN, 5: LAND, 7: STAY},
            recommended=0,
        ),
        Failsafe(
            "when it loses its RC",
            "FS_THR_ENABLE",
            {0: STAY, 1: RETURN, 2: RETURN, 3: LAND, 7: STAY},
            recommended=3,
            switched_off=lambda told: bool(int(told.get("FS_OPTIONS", 0)) & _GUIDED_WITHOUT_RC),
        ),
        Failsafe("on a low battery", "BATT_FS_LOW_ACT", _ON_BATTERY, recommended=0),
        Failsafe("on a critical battery", "BATT_FS_CRT_ACT", _ON_BATTERY, recommended=1),
        Failsafe(
            "at its fence",
            "FENCE_ACTION",
            {0: STAY, 1: RETURN, 2: LAND, 4: STAY},
            recommended=4,
            switched_off=lambda told: told.get("FENCE_ENABLE") == 0,
        ),
    ),
    return_height=("RTL_ALT", 0.01),
    straight_return=(("RTL_CONE_SLOPE", 0), ("RTL_ALT_TYPE", 0), ("RALLY_TOTAL", 0)),
    fence_limits=_fence_limits,
    other_parameters=("FS_OPTIONS", "FENCE_ENABLE", "FENCE_TYPE", "FENCE_RADIUS", "FENCE_ALT_MAX"),
    low_voltage_parameter="BATT_LOW_VOLT",
)
