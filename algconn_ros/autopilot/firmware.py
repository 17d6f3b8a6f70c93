"""What differs between autopilots. Each firmware's module fills in one `Firmware`."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Firmware:
    """The facts about one firmware. A mode is the `custom_mode` of its heartbeat.

    Attributes:
        autopilot: Its MAV_AUTOPILOT number.
        steered_mode: The mode in which it follows our velocities.
        land_mode: The mode in which it lands where it is, and disarms.
        mode_name: Gives the name under which a pilot knows a mode.
        mode_parameters: Gives the second and third parameter of MAV_CMD_DO_SET_MODE.
        timeout_parameter: Holds the seconds for which it keeps the last velocity.
        needs_stream: Whether it enters `steered_mode` only while setpoints already come.
        waiting_mode: The mode in which its failsafe hovers when setpoints stop, and which it
            leaves by itself when they come again. None if it stays in `steered_mode`.
        takes_off_by_command: Whether it leaves the ground by MAV_CMD_NAV_TAKEOFF, which any
            setpoint cancels. Otherwise it climbs on a velocity.
    """

    name: str
    autopilot: int
    steered_mode: int
    land_mode: int
    mode_name: Callable[[int], str]
    mode_parameters: Callable[[int], tuple[int, int]]
    timeout_parameter: str
    needs_stream: bool
    takes_off_by_command: bool
    waiting_mode: int | None = None
