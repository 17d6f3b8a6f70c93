"""What the vehicles really did about a command, judged from the monitor's status."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from algconn_ros.backbone.behaviour._table import Behaviour
from algconn_ros.backbone.messages import Command
from algconn_ros.backbone.monitoring.status import _NO_AGENT, NOT_HEARD, ON_THE_GROUND

AT_REST = 0.6
"""A speed (m/s) that is within the noise of its estimate."""
NEAR_PLACE = 3.0
"""A UAV this close (m) to its place has no need to move."""
WELL_UP = 2.0
"""A height (m) at which a take-off has plainly worked."""


class Outcome(NamedTuple):
    """`done` is None while it is too early to tell."""

    done: bool | None
    words: str


def outcomes(
    command: Command, uav: str, before: Mapping[str, Any], after: Mapping[str, Any]
) -> dict[str, Outcome]:
    """Return, by name, what each UAV that was addressed has done between two statuses."""
    if command is Command.REPLAN:
        plan = after["plan"]
        if not plan or plan == before["plan"]:
            return {"planner": Outcome(None, "no new plan yet")}
        return {"planner": Outcome(True, f"plan {plan['revision']} ({plan['reason']})")}
    return {
        each["name"]: _outcome(command, each, after["order"])
        if after["order"] != before["order"]
        else Outcome(None, "the order has not been seen yet")
        for each in after["uavs"]
        if uav in ("", each["name"])
    }


def _outcome(command: Command, uav: Mapping[str, Any], order: int) -> Outcome:
    state, answer = uav["state"], uav["answer"]
    if state == NOT_HEARD and command is Command.TRUST:
        if (metres := uav.get("kept_clear")) is None:
            return Outcome(True, "not heard, and no longer kept clear of")
        return Outcome(not metres or None, "not heard; only its last place is kept clear")
    if state == NOT_HEARD:
        since = "" if uav["silent_for"] is None else f" for {uav['silent_for']:.0f} s"
        return Outcome(False, f"not heard{since}, so what it does is not known")
    if state == _NO_AGENT:
        return Outcome(False, "its agent does not report, so nothing may be steering it")
    answered = answer and answer["order"] == order
    if answered and not answer["obeyed"]:
        return Outcome(False, answer["words"])
    if uav["speed"] is None:
        return Outcome(None, f"{state}, but its pose is late")
    words = f"{state}, {uav['height']:.1f} m up, at {uav['speed']:.1f} m/s"
    if command is Command.TAKEOFF and uav.get("rests"):
        return Outcome(True, f"{words}; it is not needed now")
    if state == ON_THE_GROUND:
        return Outcome(None if command is Command.TAKEOFF else True, state)
    if command is Command.LAND:
        done = False
    elif command is Command.HOLD:
        done = uav["speed"] < AT_REST
    elif command is Command.TAKEOFF:
        done = state == Behaviour.SERVE and uav["height"] >= WELL_UP
    elif command is Command.RESUME:
        in_place = uav["off_place"] is None or uav["off_place"] < NEAR_PLACE
        done = state not in (Behaviour.HOLD, Behaviour.STOP) and (
            in_place or uav["speed"] >= AT_REST
        )
    else:
        done, words = state != Behaviour.STOP, "; ".join([words, *uav["warnings"]])
    if not done and state != Behaviour.SERVE and uav.get("cause"):
        words += f", since {uav['cause']}"
    return Outcome(done or None, words)
