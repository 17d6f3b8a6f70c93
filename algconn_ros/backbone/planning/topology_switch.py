"""The change to the links of a new formation, made only where the old and the new both fit."""

from dataclasses import replace

from algconn_ros._since import Since
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.solver.snapshot import SwarmSnapshot
from algconn_ros.backbone.solver.soft_limits import severity_but_power
from algconn_ros.graph.spectrum import Edges

ARRIVAL_TIMEOUT = 5.0
"""Seconds for the UAVs to come in after their waypoints have reached the meeting place."""
STRAGGLER_TIMEOUT = 15.0
"""The same where that place is right. A UAV that is still missing by then does not obey."""
SWITCH_TIMEOUT = 90.0
"""Seconds for the whole move, in case placement is dead or the swarm is held. At the default speed
that is 400 m, which is more than any shipped formation is wide."""


class TopologySwitch:
    """Numbers the layouts, and holds the `goal`: the plan that waits for the UAVs to move."""

    def __init__(self) -> None:
        self.goal: Plan | None = None
        self.layout = 0
        self._laid_out: tuple[int, Edges] | None = None
        self._flying = False
        self._arrived, self._waiting = Since(), Since()

    @property
    def forming(self) -> bool:
        """Whether the UAVs are on their way to a new formation."""
        return self.goal is not None or self._flying

    def hear(self, reference: Reference, revision: int, now: float) -> None:
        """Note placement's progress with the plan of this revision."""
        arrived = reference.revision == revision and not reference.moving
        # Once there, a trim of the formation's size does not start the wait afresh.
        if arrived:
            self._arrived.update(True, now)
        if arrived and self.goal is None:
            self._flying = False

    def begin(
        self, job: int, goal: Plan, meanwhile: Plan, around: SwarmSnapshot, revision: int
    ) -> Plan:
        """Return the plan to publish as this revision, on the way to `goal`."""
        if self._laid_out != (job, goal.edges):
            self._laid_out, self.layout = (job, goal.edges), revision
        self._flying, self._arrived = True, Since()
        if goal.edges == meanwhile.edges or around.strain(goal.weights, goal.max_power) <= 1:
            self.cancel()
            return goal
        self.goal = goal
        return replace(meanwhile, next_weights=goal.weights)

    def cancel(self) -> None:
        """Give up the goal."""
        self.goal, self._waiting = None, Since()

    def advance(self, plan: Plan, around: SwarmSnapshot, now: float) -> Plan | None:
        """Return the goal once it fits. If time runs out first, return it or `plan` alone."""
        goal = self.goal
        if goal is None:
            return None
        if around.strain(goal.weights, goal.max_power) <= 1:
            self.cancel()
            return goal
        failure = self._failure(goal, around, now)
        if not failure:
            return None
        self.cancel()
        allowed = max(around.power(plan.weights), goal.max_power or 0)
        keeps_more = severity_but_power(goal.relaxed) < severity_but_power(plan.relaxed)
        if around.power(goal.weights) <= allowed or keeps_more:
            return goal
        return replace(plan, next_weights=None, reason=failure)

    def _failure(self, goal: Plan, around: SwarmSnapshot, now: float) -> str:
        """Return why the wait is over; "" while it goes on."""
        if self._waiting.update(True, now) >= SWITCH_TIMEOUT:
            return f"the UAVs did not reach the new formation in {SWITCH_TIMEOUT:g} s"
        if now - self._arrived.start < ARRIVAL_TIMEOUT:
            return ""
        placed = replace(around, positions=around.setpoints)
        if placed.strain(goal.weights, goal.max_power) > 1:
            return "the new links fit nowhere on the way"
        if now - self._arrived.start >= STRAGGLER_TIMEOUT:
            return "a UAV does not fly to its place in the new formation"
        return ""
