"""The one table that turns a UAV's conditions into its behaviour. docs/operate.md prints it."""

from enum import Enum, StrEnum
from functools import cache
from typing import NamedTuple

from algconn_ros.backbone.behaviour._conditions import (
    Battery,
    Conditions,
    Control,
    Ground,
    Home,
    Others,
    Place,
    Position,
    Told,
)


class Behaviour(StrEnum):
    """What a UAV does. `STOP` trusts no position, and so does not give way as `HOLD` does."""

    NOT_STEERED = "not steered"
    STOP = "stopped"
    HOLD = "holding"
    RETURN = "returning"
    LAND = "landing"
    PARKED = "parked"
    SERVE = "serving"


class Rule(NamedTuple):
    """Applies to a UAV that is in all the conditions of `when`."""

    when: tuple[Enum, ...]
    behaviour: Behaviour
    cause: str


RULES = (
    Rule((Control.UNKNOWN,), Behaviour.NOT_STEERED, "nothing is known of its autopilot"),
    Rule((Control.NOT_OURS,), Behaviour.NOT_STEERED, "its autopilot or its pilot has it"),
    Rule((Position.UNKNOWN,), Behaviour.STOP, "its own pose does not arrive"),
    Rule((Home.DOWN,), Behaviour.PARKED, "it has landed"),
    # A low battery outranks a hold, and the teams' connection.
    Rule(
        (Home.AWAY, Position.SOUND, Battery.LOW),
        Behaviour.RETURN,
        "its battery has only enough left for the way home",
    ),
    Rule((Home.AWAY, Position.SOUND), Behaviour.RETURN, "it is to land at the base"),
    Rule((Home.AWAY,), Behaviour.STOP, "its position is in doubt on its way home"),
    # A landing needs no good position, and no battery should wait for one.
    Rule((Told.TIME_UP,), Behaviour.LAND, "the run's time is up"),
    Rule((Told.LAND,), Behaviour.LAND, "it was told to land"),
    Rule((Battery.LOW,), Behaviour.LAND, "its battery is low, and its return is over"),
    Rule(
        (Ground.LOST, Told.HOLD_LANDING), Behaviour.LAND, "the ground was lost during its landing"
    ),
    Rule((Ground.LOST_AND_HOME,), Behaviour.LAND, "the ground was lost, and its return is over"),
    Rule((Position.LATE,), Behaviour.STOP, "its poses are later than vehicles.max_delay"),
    Rule((Position.JUMPED,), Behaviour.STOP, "its position has jumped"),
    # This outranks a hold, since nobody is left who could end that.
    Rule((Ground.LOST,), Behaviour.RETURN, "the ground was lost for planning.without_ground"),
    Rule((Place.UNKNOWN,), Behaviour.STOP, "there is no formation yet"),
    Rule((Told.HOLD_LANDING,), Behaviour.HOLD, "it was told to hold during its landing"),
    Rule((Told.HOLD,), Behaviour.HOLD, "it was told to hold"),
    Rule((Others.OTHER_SETTINGS,), Behaviour.HOLD, "its scenario differs from the ground's"),
    Rule((Others.UNKNOWN,), Behaviour.HOLD, "other UAVs may be flying unheard"),
    Rule((Place.NONE,), Behaviour.HOLD, "the formation has no place for it"),
    Rule((), Behaviour.SERVE, "nothing speaks against it"),
)
"""The first rule that applies decides."""


@cache
def decide(conditions: Conditions) -> Rule:
    """Return the rule that applies."""
    return next(rule for rule in RULES if set(rule.when) <= set(conditions))


def manual_table() -> str:
    """Return the rules as the manual prints them."""
    rows = [f"| {n} | {rule.cause} | {rule.behaviour} |" for n, rule in enumerate(RULES, 1)]
    return "\n".join(["| | When | The UAV is |", "|---|---|---|", *rows])
