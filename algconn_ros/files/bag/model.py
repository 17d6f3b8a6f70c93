"""A recorded flight as plain values."""

from dataclasses import dataclass, field

from algconn_ros.files.bag._details import Details
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

NamedLink = tuple[str, str, float]
"""The two UAVs and the gain."""


@dataclass(frozen=True)
class Frame:
    """The swarm at one time. `positions` has a row for each UAV; NaN for one that is not heard.

    The teams' places, their UAVs ("" for none) and their groups are empty in a log of version 1.
    """

    time: float
    positions: Array
    failed_links: tuple[NamedLink, ...]
    clusters_served: tuple[str, ...]
    team_positions: tuple[tuple[float, float], ...] = ()
    serving: tuple[str, ...] = ()
    team_groups: tuple[int, ...] = ()


@dataclass(frozen=True)
class LoggedPlan:
    """A topology message."""

    time: float
    revision: int
    links: tuple[NamedLink, ...]
    lambda2: float
    upper_bound: float
    status: str
    reason: str
    max_power: float | None
    reaction_seconds: float


@dataclass(frozen=True)
class LoggedEvent:
    """A line of the event log; msg/Event.msg lists the kinds."""

    time: float
    kind: str
    text: str


@dataclass(frozen=True)
class Flight:
    """A recorded flight. Times are scenario time, which is negative before the mission starts.

    Attributes:
        complete: False if the log was cut short; it then holds what came before the cut.
        health: Arrays of equal length: time, lambda2, consensus_error, connected, power and
            closest_pair, from the first plan on. From version 2, also reported_lambda2,
            reported_power, noise_db, teams_lambda2 and teams_joined.
    """

    scenario: Scenario
    complete: bool
    health: dict[str, Array]
    frames: tuple[Frame, ...]
    plans: tuple[LoggedPlan, ...]
    events: tuple[LoggedEvent, ...]
    _details: Details = field(default_factory=Details, compare=False, repr=False)
