"""ArduCopter, as its version 4.6.2 behaves, and with the names that 4.7 gives its parameters."""

from collections.abc import Iterator

from algconn_ros.autopilot.firmware import Action, Failsafe, FenceLimits, Firmware, Parameters
from algconn_ros.autopilot.protocol import mavlink

STAY, LAND, RETURN = Action.STAY, Action.LAND, Action.RETURN
_ON_WITHOUT_RC = 4 | 8
"""The bits of FS_OPTIONS with which it stays in GUIDED, and in a landing, when its RC is lost."""
_FURTHER_BATTERIES = range(2, 7)
"""Each has failsafes of its own. Up to the sixth, all that we read fits in two rounds."""
_FENCE_HEIGHT, _FENCE_CIRCLE = 1, 2
"""Bits of FENCE_TYPE."""
# "Brake" hovers, and lands only without a position.
_ON_BATTERY = {0: STAY, 1: LAND, 2: RETURN, 7: STAY}


def _mode_name(mode: int) -> str:
    entry = mavlink.enums["COPTER_MODE"].get(mode)
    return entry.name.removeprefix("COPTER_MODE_") if entry else f"mode {mode}"


def _fence_is_off(told: Parameters) -> bool:
    return told.get("FENCE_ENABLE") == 0 and not told.get("FENCE_AUTOENABLE")


def _battery_failsafes() -> Iterator[Failsafe]:
    for level, short, recommended in (("low", "LOW", 0), ("critical", "CRT", 1)):

        def no_threshold(told: Parameters, short: str = short) -> bool:
            return told.get(f"BATT_{short}_VOLT") == told.get(f"BATT_{short}_MAH") == 0

        cause, name = f"on a {level} battery", f"BATT_FS_{short}_ACT"
        yield Failsafe(cause, name, _ON_BATTERY, recommended, no_threshold, _unattended=True)
        for name in (f"BATT{number}_FS_{short}_ACT" for number in _FURTHER_BATTERIES):

            def absent(told: Parameters, name: str = name) -> bool:
                return name not in told

            yield Failsafe(cause, name, _ON_BATTERY, recommended, absent)


def _fence_limits(parameters: Parameters) -> FenceLimits:
    kinds = 0 if _fence_is_off(parameters) else int(parameters.get("FENCE_TYPE", 0))

    def limit(kind: int, name: str) -> tuple[str, float] | None:
        return (name, parameters[name]) if kinds & kind and name in parameters else None

    radius, height = limit(_FENCE_CIRCLE, "FENCE_RADIUS"), limit(_FENCE_HEIGHT, "FENCE_ALT_MAX")
    return FenceLimits(radius, height, _above_sea=parameters.get("FENCE_ALT_MAX_TP") == 0)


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
            _unattended=True,
        ),
        Failsafe(
            "when it loses its RC",
            "FS_THR_ENABLE",
            {0: STAY, 1: RETURN, 2: RETURN, 3: LAND, 7: STAY},
            recommended=3,
            switched_off=lambda told: not ~int(told.get("FS_OPTIONS", 0)) & _ON_WITHOUT_RC,
        ),
        *_battery_failsafes(),
        # Any other value leaves it drifting at its height, with no end.
        Failsafe("without a position", "FS_EKF_ACTION", {1: LAND, 3: LAND}, recommended=1),
        Failsafe("on dead reckoning", "FS_DR_ENABLE", {0: STAY, 1: LAND, 2: RETURN}, recommended=1),
        Failsafe(
            "at its fence",
            "FENCE_ACTION",
            {0: STAY, 1: RETURN, 2: LAND, 4: STAY},
            recommended=4,
            switched_off=_fence_is_off,
        ),
    ),
    return_height=("RTL_ALT", 0.01),
    straight_return=(
        *(("RTL_CONE_SLOPE", 0), ("RTL_ALT_TYPE", 0), ("RALLY_TOTAL", 0)),
        *(("RTL_CLIMB_MIN", 0), ("RTL_CLIMB_MIN_M", 0)),
    ),
    fence_limits=_fence_limits,
    other_parameters=(
        *("FS_OPTIONS", "BATT_LOW_MAH", "BATT_CRT_VOLT", "BATT_CRT_MAH"),
        *("FENCE_ENABLE", "FENCE_AUTOENABLE", "FENCE_TYPE"),
        *("FENCE_RADIUS", "FENCE_ALT_MAX", "FENCE_ALT_MAX_TP"),
    ),
    low_voltage_parameter="BATT_LOW_VOLT",
    _newest=(4, 7),
    _later_return_height=("RTL_ALT_M", 1.0),
    _to_come_down="set BATT_CRT_VOLT for its pack and BATT_FS_CRT_ACT to 1, or FS_GCS_ENABLE to 5",
    _faster_streams="raise its port's SERIALn_BAUD, disconnect other ground stations",
)
