"""The values that pass between planner, solver, placement and agents.

Rows and columns are those of the scenario's UAVs, whether present or not.
"""

from dataclasses import dataclass

import numpy as np

from algconn_ros.formation.geometry import turned
from algconn_ros.graph.spectrum import Array, Edges, canonical
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Network

TIE = 1e-3
"""Networks whose λ2 differs by less than this, relatively, are equally good."""
COAST = 0.5
"""Seconds for which a turn goes on without a new word from placement."""


def edges_of(weights: np.ndarray) -> Edges:
    """Return the pairs whose entry is not zero."""
    return canonical(np.argwhere(np.triu(weights)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """The links to hold; msg/Topology.msg describes the fields."""

    members: tuple[int, ...]
    weights: Array
    lambda2: float
    upper_bound: float
    optimal: bool
    method: str
    reason: str
    relaxed: tuple[str, ...] = ()
    parts: int = 1
    lambda2_after_failure: float = 0.0
    max_power: float | None = None
    network_power_limit: float | None = None
    revision: int = 0

    @property
    def edges(self) -> Edges:
        """The links as pairs of rows."""
        return edges_of(self.weights)


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    """One question to the solver: the best links for this snapshot.

    Attributes:
        parts: The UAVs of each connected part of the candidates.
        start: The links in use, dead ones included.
        margin: The relative gain in λ2 that is worth giving up working links for.
        urgent: Whether the plan in use no longer fits the UAVs and links that are there.
    """

    number: int
    parts: tuple[tuple[int, ...], ...]
    gains: Array
    network: Network
    start: Edges
    reason: str
    margin: float
    urgent: bool

    @property
    def members(self) -> tuple[int, ...]:
        """All UAVs to plan for."""
        return tuple(sorted(uav for part in self.parts for uav in part))


@dataclass(frozen=True)
class Answer:
    """A plan for a job. Better ones may follow unless it is `final`."""

    job: int
    plan: Plan
    final: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Reference:
    """Where each member belongs at one instant; msg/Formation.msg describes the fields."""

    revision: int
    members: tuple[int, ...]
    offsets: Array
    centre: Array
    turn_rate: float = 0.0
    turn_acceleration: float = 0.0
    power: float = 0.0
    hull_area: float = 0.0
    shortfall: str = ""

    def same_as(self, other: "Reference") -> bool:
        """Say whether this tells an agent nothing that `other` has not."""
        return (self.revision, self.turn_rate) == (other.revision, other.turn_rate) and (
            np.array_equal(self.offsets, other.offsets)
        )

    def setpoints(self, age: float, scenario: Scenario) -> Array:
        """Return a setpoint inside the fence for every row, `age` seconds on; NaN for outsiders."""
        points = np.full((len(scenario.uavs), 3), np.nan)
        offsets = turned(self.offsets, self.turn_rate * min(age, COAST))
        points[list(self.members)] = np.clip(self.centre + offsets, *scenario.fence.corners)
        return points

    def feed_forward(self, setpoints: Array, age: float, lag: float) -> Array:
        """Return the velocities to command so that vehicles with this lag follow the turn."""
        if age > COAST:
            return np.zeros_like(setpoints)
        arms = (setpoints - self.centre) * [1, 1, 0]
        rate = self.turn_rate + (age + lag) * self.turn_acceleration
        return rate * np.cross([0, 0, 1], arms) - lag * self.turn_rate**2 * arms
