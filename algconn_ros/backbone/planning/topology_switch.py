"""The change to the links of a new formation, made only where the old and the new both fit."""

from dataclasses import replace

from algconn_ros.backbone.plan import Plan, Reference
from algconn_ros.backbone.solver.snapshot import SwarmSnapshot
from algconn_ros.backbone.solver.soft_limits import severity_but_power
from algconn_ros.graph.spectrum import Edges

ARRIVAL_TIMEOUT = 5.0
"""Seconds for the UAVs to come in after their waypoints have reached the meeting place."""


class TopologySwitch:
    """Numbers the layouts, and holds the `goal`: the plan that waits for the UAVs to move."""

    def __init__(self) -> None:
        self.goal: Plan | None = None
        self.layout = 0
        self._laid_out: tuple[int, Edges] | None = None
        self._flying = False
        self._arrived_at: float | None = None

    @property
    def forming(self) -> bool:
        """Whether the UAVs are on their way to a new formation."""
        return self.goal is not None or self._flying

    def hear(self, reference: Reference, revision: int, now: float) -> None:
        """Note placement's progress with the plan of this revision."""
        arrived = reference.revision == revision and not reference.moving
        self._arrived_at = (self._arrived_at or now) if arrived else None
        if arrived and self.goal is None:
            self._flying = False

    def begin(
        self, job: int, goal: Plan, meanwhile: Plan, around: SwarmSnapshot, revision: int
    ) -> Plan:
        """Return the plan to publish as this revision, on the way to `goal`."""
        if self._laid_out != (job, goal.edges):
            self._laid_out, self.layout = (job, goal.edges), revision
        self._flying, self._arrived_at = True, None
        if goal.edges == meanwhile.edges or around.strain(goal.weights, goal.max_power) <= 1:
            self.goal = None
            return goal
        self.goal = goal
        return replace(meanwhile, next_weights=goal.weights)

    def cancel(self) -> None:
        """Give up the goal."""
        self.goal = None

    def advance(self, plan: Plan, around: SwarmSnapshot, now: float) -> Plan | None:
        """Return the goal once it fits, or `plan` alone if there is no place where it does."""
        goal = self.goal
        if goal is None:
            return None
        if around.strain(goal.weights, goal.max_power) > 1:
            if self._arrived_at is None or now - self._arrived_at < ARRIVAL_TIMEOUT:
                return None
            placed = replace(around, positions=around.setpoints)
            if placed.strain(goal.weights, goal.max_power) <= 1:
                return None  # the place is right, and a UAV has yet to get there
            harmless = around.power(goal.weights) <= max(
                around.power(plan.weights), goal.max_power or 0
            )
            if not harmless and severity_but_power(goal.relaxed) >= severity_but_power(
                plan.relaxed
            ):
                self.goal = None
                reason = "the new links fit nowhere on the way"
                return replace(plan, next_weights=None, reason=reason)
        self.goal = None
        return goal
