"""What differs between autopilots. Each firmware's module fills in one `Firmware`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

Parameters = Mapping[str, float]


class Action(Enum):
    """What an autopilot does by itself in a failsafe."""

    STAY = auto()
    """It goes on as it was, or hovers."""
    LAND = auto()
    RETURN = auto()
    """It climbs to its return height, flies straight home, and lands."""
    ERRATIC = auto()
    """We cannot foresee its way: it retraces its track, flies a mission, drifts or falls."""


@dataclass(frozen=True)
class Failsafe:
    """One cause, and the parameter that chooses the action.

    Attributes:
        cause: Completes "it returns ...".
        actions: The action for each value of the parameter. Any other value is `ERRATIC`.
        recommended: The value to suggest in a refusal.
        switched_off: Says whether other parameters keep it from acting while we steer or land.
        _otherwise: The action for any other value, if that is not `ERRATIC`.
        _unattended: Whether it comes by itself, sooner or later, to a vehicle that has lost us.
    """

    cause: str
    parameter: str
    actions: Mapping[int, Action]
    recommended: int
    switched_off: Callable[[Parameters], bool] = lambda parameters: False
    _otherwise: Action = Action.ERRATIC
    _unattended: bool = False


@dataclass(frozen=True, kw_only=True)
class Firmware:
    """The facts about one firmware. A mode is the `custom_mode` of its heartbeat.

    Attributes:
        autopilot: Its MAV_AUTOPILOT number.
        steered_mode: The mode in which it follows our velocities.
        land_mode: The mode in which it lands where it is, and disarms.
        return_mode: The mode in which it flies straight home.
        mode_name: Gives the name under which a pilot knows a mode.
        mode_parameters: Gives the second and third parameter of MAV_CMD_DO_SET_MODE.
        timeout_parameter: Holds the seconds for which it keeps the last velocity.
        needs_stream: Whether it enters `steered_mode` only while setpoints already come.
        waiting_mode: The mode in which its failsafe hovers when setpoints stop, and which it
            leaves by itself when they come again. None if it stays in `steered_mode`.
        takes_off_by_command: Whether it leaves the ground by MAV_CMD_NAV_TAKEOFF, which any
            setpoint cancels. Otherwise it climbs on a velocity.
        estimator_message: The id of the message that tells its estimator's health.
        glitch_flag: The bit in that message's flags that says GPS and the estimate disagree.
        return_height: The parameter for the height of a return above home, and its unit in metres.
        straight_return: Parameters that lower or divert a return, unless they have these values.
        fence_limits: Gives the radius and height of its own fence about home, by parameter.
        other_parameters: Those that `switched_off` and `fence_limits` read.
        low_voltage_parameter: Holds the voltage at which its own battery failsafe begins.
        packs_integers: Whether an integer parameter comes as its bytes in the float field.
        _newest: The newest version whose parameters we know.
        _later_return_height: `return_height` in later versions, if that was renamed.
        _unseen_detour: What else can divert a return, that no parameter shows.
        _to_come_down: How to make it land once it has lost us.
        _faster_streams: How to make it send more.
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
    return_mode: int | None = None
    estimator_message: int = 0
    glitch_flag: int = 0
    failsafes: tuple[Failsafe, ...] = ()
    return_height: tuple[str, float] = ("", 1.0)
    straight_return: tuple[tuple[str, float], ...] = ()
    fence_limits: Callable[[Parameters], "FenceLimits"] = lambda parameters: FenceLimits()
    other_parameters: tuple[str, ...] = ()
    low_voltage_parameter: str = ""
    packs_integers: bool = False
    _newest: tuple[int, int] = (255, 255)
    _later_return_height: tuple[str, float] = ("", 1.0)
    _unseen_detour: str = ""
    _to_come_down: str = ""
    _faster_streams: str = "give it a faster link"

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """All that we read. The timeout is last, so its answer shows that the rest were heard."""
        names = [failsafe.parameter for failsafe in self.failsafes]
        names += [self.return_height[0], self._later_return_height[0]]
        names += [*dict(self.straight_return), *self.other_parameters]
        return (*filter(None, [*names, self.low_voltage_parameter]), self.timeout_parameter)


@dataclass(frozen=True)
class FenceLimits:
    """An autopilot's own fence about its home: each limit's parameter and metres, if it is on.

    With `_above_sea`, the height counts from the sea instead.
    """

    radius: tuple[str, float] | None = None
    height: tuple[str, float] | None = None
    _above_sea: bool = False
