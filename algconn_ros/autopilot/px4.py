"""PX4. Its mode is a main mode in the third byte and a sub-mode in the fourth."""

from algconn_ros.autopilot.firmware import Firmware
from algconn_ros.autopilot.protocol import mavlink

_AUTO, _OFFBOARD = 4, 6
_AUTO_HOLD, _AUTO_LAND = 3, 6
_MAIN_MODES = {
    1: "Manual",
    2: "Altitude",
    3: "Position",
    5: "Acro",
    _OFFBOARD: "Offboard",
    7: "Stabilized",
}
_AUTO_MODES = {2: "Takeoff", _AUTO_HOLD: "Hold", 4: "Mission", 5: "Return", _AUTO_LAND: "Land"}


def _parts(mode: int) -> tuple[int, int]:
    return mode >> 16 & 0xFF, mode >> 24


def _mode_name(mode: int) -> str:
    main, sub = _parts(mode)
    return (_AUTO_MODES.get(sub) if main == _AUTO else _MAIN_MODES.get(main)) or (
        f"mode {main}.{sub}"
    )


PX4 = Firmware(
    name="PX4",
    autopilot=mavlink.MAV_AUTOPILOT_PX4,
    steered_mode=_OFFBOARD << 16,
    land_mode=_AUTO << 16 | _AUTO_LAND << 24,
    mode_name=_mode_name,
    mode_parameters=_parts,
    timeout_parameter="COM_OF_LOSS_T",
    needs_stream=True,
    takes_off_by_command=False,
    waiting_mode=_AUTO << 16 | _AUTO_HOLD << 24,
)
