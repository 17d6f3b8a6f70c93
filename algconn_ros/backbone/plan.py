"""The values that pass between planner, solver, placement and agents.

Rows and columns are those of the scenario's UAVs, whether present or not.
"""

from dataclasses import dataclass, field

import numpy as np

from algconn_ros.backbone.solver.snapshot import SwarmSnapshot
from algconn_ros.formation.geometry import turned
from algconn_ros.graph.spectrum import Array, Edges, canonical
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Network

TIE = 1e-3
"""Networks whose λ2 differs by less than this, relatively, are equally good."""
COAST = 0.5
"""Seconds for which a turn goes on without a new word from placement."""
FORMATION, POSITIONS = "formation", "positions"
"""The limits that a plan's status and bound can refer to."""
CAUTIOUS = "smaller than asked, to allow for what is not known of gains and positions"
"""The one shortfall that is no cause for a warning."""
PAYBACK = 100.0
"""Seconds within which a new formation must make up for the time spent flying to it. After one
failure the next may not be far off."""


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
    limits: str = ""
    layout: int = 0
    next_weights: Array | None = None
    forced_power: float = 0.0

    @property
    def edges(self) -> Edges:
        """The links as pairs of rows."""
        return edges_of(self.weights)


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanRequest:
    """One question to the solver: the best links for this snapshot.

    Attributes:
        parts: The UAVs of each connected part of the candidates.
        start: The links in use, dead ones included.
        margin: The relative gain in λ2 that is worth giving up working links for.
        urgent: Whether the plan in use no longer fits the UAVs and links that are there.
        surroundings: Where the UAVs are. Without it, the links are chosen for a new formation.
        within_reach: The links that may be used there.
        reform: Whether the UAVs are to re-form even if it does not pay.
        horizon: The seconds within which re-forming must pay.
        hurried: Whether each better plan is wanted as it is found, and not only the last.
    """

    number: int
    parts: tuple[tuple[int, ...], ...]
    gains: Array
    network: Network
    start: Edges
    reason: str
    margin: float
    urgent: bool
    surroundings: SwarmSnapshot | None = None
    within_reach: np.ndarray | None = None
    reform: bool = False
    horizon: float = PAYBACK
    hurried: bool = True

    @property
    def members(self) -> tuple[int, ...]:
        """All UAVs to plan for."""
        return tuple(sorted(uav for part in self.parts for uav in part))


@dataclass(frozen=True)
class PlanResult:
    """A plan for a job. Better ones may follow unless it is `final`.

    With `meanwhile`, the plan needs a new formation, and those links hold until it fits.
    """

    job: int
    plan: Plan
    final: bool
    meanwhile: Plan | None = None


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
    waypoints: Array | None = None
    velocities: Array | None = None
    centre_velocity: Array = field(default_factory=lambda: np.zeros(3))
    shrinkage: float = 0.0
    teams_left_out: tuple[str, ...] = ()
    more_uavs: int = 0

    @property
    def moving(self) -> bool:
        """Whether the members are on their way to `offsets`."""
        return self.waypoints is not None and not np.array_equal(self.waypoints, self.offsets)

    def same_as(self, other: "Reference") -> bool:
        """Say whether this tells an agent nothing that `other` has not."""
        return all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("revision", "turn_rate", "offsets", "centre", "waypoints", "more_uavs")
        )

    def setpoints(self, age: float, scenario: Scenario) -> Array:
        """Return each row's place in the formation, `age` seconds on; NaN for outsiders."""
        return self._placed(self.offsets, age, scenario)

    def on_the_way(self, age: float, scenario: Scenario) -> Array:
        """As `setpoints`, but during a move, where each row should be now on its way there."""
        if self.waypoints is None or self.velocities is None:
            return self.setpoints(age, scenario)
        return self._placed(self.waypoints + self.velocities * min(age, COAST), age, scenario)

    def feed_forward(
        self, setpoints: Array, age: float, lag: float, rows: np.ndarray | None = None
    ) -> Array:
        """Return the velocities to command so that vehicles with this lag follow the setpoints.

        Given the setpoints' `rows`, that includes a move as well as the turn.
        """
        if age > COAST:
            return np.zeros_like(setpoints)
        arms = (setpoints - self.centre) * [1, 1, 0]
        rate = self.turn_rate + (age + lag) * self.turn_acceleration
        around = arms[..., [1, 0, 2]] * [-1, 1, 0]
        velocities = rate * around - lag * self.turn_rate**2 * arms + self.centre_velocity
        if rows is not None and self.velocities is not None:
            moves = np.zeros((max(*self.members, *rows.tolist()) + 1, 3))
            moves[list(self.members)] = self.velocities
            velocities += moves[rows]
        return velocities

    def _placed(self, offsets: Array, age: float, scenario: Scenario) -> Array:
        """Return a point inside the fence for every row."""
        seconds = min(age, COAST)
        points = np.full((len(scenario.uavs), 3), np.nan)
        centre = self.centre + self.centre_velocity * seconds
        offsets = turned(offsets, self.turn_rate * seconds)
        points[list(self.members)] = np.clip(centre + offsets, *scenario.fence.corners)
        return points
