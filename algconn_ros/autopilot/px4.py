"""PX4. Its mode is a main mode in the third byte and a sub-mode in the fourth."""

from algconn_ros.autopilot.firmware import Action, Failsafe, FenceLimits, Firmware, Parameters
from algconn_ros.autopilot.protocol import mavlink

STAY, LAND, RETURN = Action.STAY, Action.LAND, Action.RETURN
_AUTO, _OFFBOARD = 4, 6
_AUTO_HOLD, _AUTO_RETURN, _AUTO_LAND = 3, 5, 6
_MAIN_MODES = {
    1: "Manual",
    2: "Altitude",
    3: "Position",
    5: "Acro",
    _OFFBOARD: "Offboard",
    7: "Stabilized",
}
_AUTO_MODES = {2: "Takeoff", _AUTO_HOLD: "Hold", 4: "Mission", 5: "Return", _AUTO_LAND: "Land"}
_EXCEPT_IN_OFFBOARD = 4
"""The bit of COM_RCL_EXCEPT and COM_DLL_EXCEPT that switches their failsafe off while we steer."""
_NO_STICKS = 4
"""The value of COM_RC_IN_MODE for a vehicle without RC."""
_ON_LINK_LOSS = {0: STAY, 1: STAY, 2: RETURN, 3: LAND}
_ON_LIMIT = {0: STAY, 1: STAY, 2: STAY, 3: RETURN, 5: LAND}


def _parts(mode: int) -> tuple[int, int]:
    return mode >> 16 & 0xFF, mode >> 24


def _mode_name(mode: int) -> str:
    main, sub = _parts(mode)
    return (_AUTO_MODES.get(sub) if main == _AUTO else _MAIN_MODES.get(main)) or (
        f"mode {main}.{sub}"
    )


def _excepted(parameters: Parameters, name: str) -> bool:
    return bool(int(parameters.get(name, 0)) & _EXCEPT_IN_OFFBOARD)


def _fence_limits(parameters: Parameters) -> FenceLimits:
    def limit(name: str) -> tuple[str, float] | None:
        on = parameters.get("GF_ACTION") and parameters.get(name, 0) > 0
        return (name, parameters[name]) if on else None

    return FenceLimits(limit("GF_MAX_HOR_DIST"), limit("GF_MAX_VER_DIST"))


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
    return_mode=_AUTO << 16 | _AUTO_RETURN << 24,
    estimator_message=mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS,
    glitch_flag=mavlink.ESTIMATOR_GPS_GLITCH,
    failsafes=(
        Failsafe(
            "when our commands stop",
            "COM_OBL_RC_ACT",
            {0: RETURN, 3: RETURN, 4: LAND, 5: STAY},  # 0 is Position mode, or without RC a return
            recommended=5,
            _unattended=True,
        ),
        Failsafe(
            "when it loses us",
            "NAV_DLL_ACT",
            _ON_LINK_LOSS,
            recommended=0,
            switched_off=lambda told: _excepted(told, "COM_DLL_EXCEPT"),
            _unattended=True,
        ),
        Failsafe(
            "when it loses its RC",
            "NAV_RCL_ACT",
            _ON_LINK_LOSS,
            recommended=3,
            switched_off=lambda told: (
                _excepted(told, "COM_RCL_EXCEPT") or told.get("COM_RC_IN_MODE") == _NO_STICKS
            ),
        ),
        Failsafe(
            "on a critical battery",
            "COM_LOW_BAT_ACT",
            {0: STAY, 1: RETURN, 2: LAND, 3: RETURN},
            recommended=2,
            _unattended=True,
        ),
        Failsafe(
            "when its flight time runs out",
            "COM_FLTT_LOW_ACT",
            {0: STAY, 1: STAY, 3: RETURN},
            recommended=1,
        ),
        Failsafe("at its fence", "GF_ACTION", _ON_LIMIT, recommended=2),
        Failsafe(
            "at its time limit",
            "COM_FLT_TIME_MAX",
            {-1: STAY, 0: STAY},
            recommended=-1,
            _otherwise=RETURN,
            _unattended=True,
        ),
        Failsafe(
            "in a strong wind",
            "COM_WIND_MAX_ACT",
            _ON_LIMIT,
            recommended=1,
            switched_off=lambda told: told.get("COM_WIND_MAX", 1) <= 0,
        ),
        Failsafe(  # in Hold, where it waits for us
            "with a poor position",
            "COM_POS_LOW_ACT",
            _ON_LIMIT,
            recommended=1,
            switched_off=lambda told: told.get("COM_POS_LOW_EPH", 1) <= 0,
        ),
        Failsafe(
            "with an unbalanced propeller",
            "COM_IMB_PROP_ACT",
            {-1: STAY, 0: STAY, 1: RETURN, 2: LAND},
            recommended=0,
        ),
        Failsafe(
            "when a motor fails",
            "COM_ACT_FAIL_ACT",
            {0: STAY, 1: STAY, 2: LAND, 3: RETURN},
            recommended=2,
        ),
    ),
    return_height=("RTL_RETURN_ALT", 1.0),
    straight_return=(("RTL_CONE_ANG", 0), ("RTL_TYPE", 0)),
    fence_limits=_fence_limits,
    other_parameters=(
        "COM_RCL_EXCEPT",
        "COM_DLL_EXCEPT",
        "COM_RC_IN_MODE",
        "GF_MAX_HOR_DIST",
        "GF_MAX_VER_DIST",
        "COM_WIND_MAX",
        "COM_POS_LOW_EPH",
    ),
    packs_integers=True,
    _newest=(1, 16),
    _unseen_detour=(
        "a return goes to a rally point if one is nearer than home, and only the way home is kept "
        "clear: delete its rally points"
    ),
    _to_come_down="set COM_LOW_BAT_ACT to 2",
    _faster_streams="raise its port's MAV_0_RATE (or MAV_1_RATE, MAV_2_RATE) and reboot it",
)
