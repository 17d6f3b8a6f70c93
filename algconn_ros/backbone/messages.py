"""The small values that travel on topics. A row is a place in the scenario's list of UAVs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from typing import Any, NamedTuple

import numpy as np

from algconn_ros.graph.spectrum import Array

DESCENT = (0.4, 2.0)
"""The speeds (m/s) in `Mode.LAND`: at touchdown, and high above it."""
LANDED = 0.3
"""The height (m) below which a UAV is on the ground."""


class Mode(IntEnum):
    """What the swarm is told to do; the values are those of msg/Mode.msg."""

    FLY = 0
    HOLD = 1
    LAND = 2


@dataclass(frozen=True)
class FlightMode:
    """The swarm's mode, and the rows of single UAVs that hold or land. msg/Mode.msg has more.

    `holds_known` and `landings_known` have the rows for which an order of this run has settled
    that; None stands for all.
    """

    mode: Mode = Mode.FLY
    holding: tuple[int, ...] = ()
    landing: tuple[int, ...] = ()
    resumes_landing: bool = field(default=False, compare=False)
    holds_known: tuple[int, ...] | None = field(default=None, compare=False)
    landings_known: tuple[int, ...] | None = field(default=None, compare=False)
    settings: int = field(default=0, compare=False)


class Command(StrEnum):
    """What an operator can ask for. `TRUST` clears the doubt about a position."""

    TAKEOFF = "takeoff"
    LAND = "land"
    HOLD = "hold"
    RESUME = "resume"
    REPLAN = "replan"
    TRUST = "trust"


@dataclass(frozen=True)
class Order:
    """A command that the mission has accepted, for one UAV's `row` or else for all.

    It is latched, so a node that restarts hears it again. `number` tells it from a new one.
    """

    number: int
    command: Command
    row: int | None = None
    lapsed: bool = False


class Event(NamedTuple):
    """One line of the event log. `kind` is "failure", "replan", "warning" or "info"."""

    kind: str
    text: str


class Pose(NamedTuple):
    """A position in its sender's own frame. `error` is one standard deviation (m), or 0.

    `age` is the seconds since it was measured, or 0 if its stamp cannot tell. `reset` marks the
    first pose of a simulator that has begun again.
    """

    position: Sequence[float]
    frame: str = ""
    error: float = 0.0
    velocity: Sequence[float] | None = None
    age: float = 0.0
    reset: bool = False


class PoseBatch(NamedTuple):
    """The poses of several UAVs, each with its age in seconds."""

    rows: np.ndarray
    positions: Array
    errors: Array
    ages: Array


class GainReport(NamedTuple):
    """What one radio hears of its peers, in the scenario's unit."""

    sender: str
    peers: Sequence[str]
    gains: Sequence[float]


class SwarmView(NamedTuple):
    """Where UAVs and teams are, by name, and which UAV serves each team ("" for none)."""

    uavs: Sequence[str]
    positions: Array
    teams: Sequence[str]
    team_positions: Array
    serving: Sequence[str] = ()


class VehicleStates(NamedTuple):
    """An `autopilot.states.VehicleState` for each row, and why takeoff:=true has given up."""

    states: Sequence[Any]
    refusal: str = ""


class Level(IntEnum):
    """The levels of diagnostic_msgs/DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2


@dataclass(frozen=True)
class Diagnostic:
    """The state of one concern."""

    name: str
    level: Level
    message: str
    values: dict[str, object] = field(default_factory=dict)
