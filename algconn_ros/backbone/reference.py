"""The formation at one instant, which agents steer by. Rows are those of the scenario's UAVs."""

from dataclasses import dataclass, field

import numpy as np

from algconn_ros.formation.geometry import turned
from algconn_ros.formation.keep_out import _fenced
from algconn_ros.geo.terrain import Ground
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of

COAST = 0.5
"""Seconds for which a turn goes on without a new word from placement."""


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
    cautious: bool = False
    stuck: tuple[int, ...] = ()

    @property
    def moving(self) -> bool:
        """Whether the members are on their way to `offsets`."""
        return self.waypoints is not None and not np.array_equal(self.waypoints, self.offsets)

    def same_as(self, other: "Reference") -> bool:
        """Say whether this tells an agent nothing that `other` has not."""
        return all(
            getattr(self, name) == getattr(other, name)
            for name in ("stuck", "revision", "turn_rate", "more_uavs")
        ) and all(
            _same(getattr(self, name), getattr(other, name))
            for name in ("waypoints", "offsets", "centre")
        )

    def setpoints(self, age: float, scenario: Scenario, ground: Ground | None = None) -> Array:
        """Return each row's place in the formation, `age` seconds on; NaN for outsiders.

        `ground` is the scenario's, from a caller who has it at hand in compiled form.
        """
        return self._placed(self.offsets, age, scenario, ground)

    def on_the_way(self, age: float, scenario: Scenario, ground: Ground | None = None) -> Array:
        """As `setpoints`, but during a move, where each row should be now on its way there."""
        if self.waypoints is None or self.velocities is None:
            return self.setpoints(age, scenario, ground)
        waypoints = self.waypoints + self.velocities * min(age, COAST)
        return self._placed(waypoints, age, scenario, ground)

    def feed_forward(
        self, setpoints: Array, age: float, lag: float, rows: np.ndarray | None = None
    ) -> Array:
        """Return the velocities to command so that vehicles with this lag follow the setpoints.

        Given the setpoints' `rows`, that includes a move as well as the turn.
        """
        if age > COAST:
            return np.zeros_like(setpoints)
        velocities = np.zeros(setpoints.shape) + self.centre_velocity
        if self.turn_rate or self.turn_acceleration:
            rate = self.turn_rate + (age + lag) * self.turn_acceleration
            inward = lag * self.turn_rate**2
            turn = np.array([[-inward, rate, 0], [-rate, -inward, 0], [0, 0, 0]])
            velocities += (setpoints - self.centre) @ turn
        if rows is not None and self.velocities is not None:
            moves = np.zeros((max(*self.members, *rows.tolist()) + 1, 3))
            moves[list(self.members)] = self.velocities
            velocities += moves.take(rows, axis=0)
        return velocities

    def _placed(
        self, offsets: Array, age: float, scenario: Scenario, ground: Ground | None
    ) -> Array:
        """Return a point inside the fence for every row. Over terrain, the ground is added."""
        seconds = min(age, COAST)
        centre = self.centre + self.centre_velocity * seconds
        places = _fenced(centre + turned(offsets, self.turn_rate * seconds), scenario)
        if ground := ground or ground_of(scenario):
            places[:, :2] = np.minimum(np.maximum(places[:, :2], ground.box[0]), ground.box[1])
            places[:, 2] += ground.height(places)
        if self.members == tuple(range(len(scenario.uavs))):
            return places
        points = np.full((len(scenario.uavs), 3), np.nan)
        points[list(self.members)] = places
        return points


def _same(first: Array | None, second: Array | None) -> bool:
    if first is None or second is None:
        return first is second
    return first.shape == second.shape and not np.count_nonzero(first != second)
