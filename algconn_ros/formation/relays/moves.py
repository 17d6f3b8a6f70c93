"""Moves of relays through a landscape that break no link which the teams depend on.

A move is flown in short legs along each relay's route. Before each leg the links are worked out
along it, and a relay whose leg would part two nodes waits for the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from algconn_ros.formation._pacing import Steps, finished
from algconn_ros.formation.geometry import limited
from algconn_ros.formation.moves import ACCELERATION_SHARE, LineTrajectory
from algconn_ros.formation.relays.layouts import Layouts
from algconn_ros.formation.relays.steiner import Flags
from algconn_ros.graph.spectrum import Array

ARRIVED = 0.5
"""Metres from its place at which a relay needs no further leg."""
MOST_LEGS = 40
"""In a rehearsal. The legs of a longer move are made longer."""


class SeparateTrajectories(LineTrajectory):
    """Leads each waypoint straight to its target, at a speed of its own."""

    def step(self, targets: Array, top_speed: Array | float, seconds: float) -> None:
        """Move on for `seconds`, with each point at no more than its `top_speed`."""
        if seconds <= 0:
            return
        gaps = targets - self._lead
        lengths = np.maximum(np.sqrt(np.vecdot(gaps, gaps)), 1e-12)
        acceleration = ACCELERATION_SHARE * self._vehicles.max_acceleration
        present = np.maximum(np.vecdot(self.velocities, gaps) / lengths, 0)
        change = acceleration * seconds
        speeds = np.minimum(present + change, np.maximum(top_speed, present - change))
        speeds = np.minimum(
            speeds, np.minimum(np.sqrt(2 * acceleration * lengths), lengths / seconds)
        )
        self._advance(gaps * (speeds / lengths)[:, None], targets, seconds)


@dataclass(frozen=True, eq=False)
class Moves:
    """The moves of the relays of `layouts`, in legs of up to `leg` metres. Places are level.

    Routes keep `swing` more metres from the zones than places do, since vehicles cut corners.
    """

    layouts: Layouts
    leg: float
    swing: float = 0.0

    def next_leg(
        self, present: Array, goal: Array, limits: Sequence[float], forced: bool = False
    ) -> Array:
        """Return where each relay may fly next.

        Nodes that reach each other over links of up to each of the `limits` still do all along the
        leg. If no relay can move so, they all stay, or if it is `forced` they all go.
        """
        remaining = np.linalg.norm(goal - present, axis=1)
        moving = remaining > ARRIVED
        if not moving.any():
            return goal
        ends = present + limited(goal - present, self.leg)
        if self.layouts.land.area.has_polygons:
            ends = np.array([self._towards(*pair) for pair in zip(present, goal, strict=True)])
        count, teams = len(present), len(self.layouts.teams)
        samples = self.layouts.land.lifted(np.concatenate([present, (present + ends) / 2, ends]))
        lengths = self.layouts.lengths(samples)

        def reaching(going: Flags, sample: int, limit: float) -> Flags:
            nodes = np.arange(teams + count)
            nodes[teams:] += sample * count * going
            groups = self.layouts.groups(lengths.take(nodes, 0).take(nodes, 1) <= limit)
            return (groups.T @ groups) & (nodes[:, None] != nodes)

        needed = [(limit, reaching(moving, 0, limit)) for limit in limits]

        def is_safe(going: Flags) -> bool:
            return not any(
                (before & ~reaching(going, sample, limit)).any()
                for sample in (2, 1)
                for limit, before in needed
            )

        going = moving
        if not is_safe(going):
            alone = np.eye(count, dtype=bool)[np.argsort(-remaining)[: moving.sum()]]
            going = next(filter(is_safe, moving & ~alone[::-1]), np.zeros(count, dtype=bool))
            for one in () if going.any() else alone:
                going = going | one if is_safe(going | one) else going
        going = going if going.any() or not forced else moving
        return np.where((going | ~moving)[:, None], ends, present)

    def arrives(self, present: Array, goal: Array, limits: Sequence[float]) -> bool:
        """Say whether legs within these limits lead all the way to the goal."""
        return finished(self._trying(present, goal, limits))

    def _trying(self, present: Array, goal: Array, limits: Sequence[float]) -> Steps[bool]:
        farthest = float(np.linalg.norm(goal - present, axis=1).max())
        moves = replace(self, leg=max(self.leg, 2 * farthest / MOST_LEGS))
        for _ in range(2 * MOST_LEGS):
            yield
            before, present = present, moves.next_leg(present, goal, limits)
            if np.linalg.norm(goal - present, axis=1).max() <= ARRIVED:
                return True
            if np.linalg.norm(before - present, axis=1).max() <= ARRIVED:
                break
        return False

    def _towards(self, start: Array, goal: Array) -> Array:
        """Return the end of a straight leg on the way round the zones."""
        area, inset = self.layouts.land.area, self.layouts.land.inset

        def in_sight(points: Array) -> np.ndarray:
            room = min(inset + self.swing, float(area.clearance(np.vstack([start, points])).min()))
            return area.clear_between(start, points, max(0.9 * room, 0.0))

        if in_sight(goal):
            return start + limited(goal - start, self.leg)
        if area.clearance(start) < inset / 2:
            return area.nearest(start, inset + self.swing)
        for margin in (inset + self.swing, inset):  # a narrow pass has no room to swing
            route = np.vstack([start, area.route(start, goal, margin)])
            if area.clear_between(route[-1], goal) and area.clear_between(start, route[1]):
                route = np.vstack([route, goal])
                break
        along = np.append(0, np.linalg.norm(np.diff(route, axis=0), axis=1).cumsum())
        stops = np.minimum(np.union1d(along[1:], np.linspace(0, self.leg, 9)[1:]), self.leg)
        points = np.column_stack([np.interp(stops, along, axis) for axis in route.T])
        return np.vstack([route[1], points[in_sight(points)]])[-1]
