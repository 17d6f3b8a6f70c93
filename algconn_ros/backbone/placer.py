"""The formation over time: placed for each plan, then stepped through its rotation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from algconn_ros.backbone.plan import Plan, Reference
from algconn_ros.formation.coverage import Coverage, coverage
from algconn_ros.formation.geometry import turned
from algconn_ros.formation.placement import Placement, measured, place
from algconn_ros.formation.rotation import Schedule, schedule_for
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

SETTLE = 8.0
"""Seconds allowed, beyond the flight itself, to take up a new formation before the first dwell."""
WORTH_MOVING = 0.03
"""A formation within the limits stays unless a new one saves this share of its power."""
FENCE_MARGIN = 1.0


@dataclass(frozen=True)
class Layout:
    """A plan with its formation, rotation schedule and coverage."""

    plan: Plan
    placement: Placement
    schedule: Schedule
    coverage: Coverage


def lay_out(plan: Plan, scenario: Scenario, near: Array | None = None) -> Layout:
    """Place a plan's members near their positions `near`, and schedule the rotation."""
    placement = place(
        plan.weights[np.ix_(plan.members, plan.members)],
        scenario.formation,
        near,
        max_power=plan.max_power or math.inf,
        max_reach=scenario.fence.room(scenario.formation.centre) - FENCE_MARGIN,
    )
    schedule = schedule_for(placement.reach, scenario.rotation, scenario.vehicles)
    return Layout(plan, placement, schedule, coverage(placement.offsets, schedule, scenario))


class Placer:
    """`elapsed` is the time since the schedule's start, and is negative before it."""

    def __init__(self, scenario: Scenario) -> None:
        self.layout: Layout | None = None
        self.elapsed = 0.0
        self.paused = False
        self._scenario = scenario
        self._now = 0.0

    def adopt(self, plan: Plan, positions: Array, now: float) -> None:
        """Place a new plan, given every UAV's present position."""
        self._advance(now)
        arms = positions[list(plan.members)] - self._scenario.formation.centre
        new = lay_out(plan, self._scenario, arms[:, :2])
        if self.layout and self.layout.plan.members == plan.members:
            weights = plan.weights[np.ix_(plan.members, plan.members)]
            old = measured(weights, self.layout.placement.offsets)
            affordable = min(new.placement.power * (1 + WORTH_MOVING), plan.max_power or math.inf)
            if old.power <= affordable and not self.layout.placement.shortfall:
                self.layout = replace(self.layout, plan=plan, placement=old)
                return
        travel = np.linalg.norm(_level(new.placement.offsets) - arms, axis=1).max()
        self.layout = new
        self.elapsed = -(travel / self._scenario.vehicles.max_speed + SETTLE)

    def reference(self, now: float) -> Reference | None:
        """Return where the members belong now."""
        self._advance(now)
        if self.layout is None:
            return None
        plan, placement = self.layout.plan, self.layout.placement
        angle, rate, acceleration = self.layout.schedule.motion(self.elapsed)
        centre = np.array(self._scenario.formation.centre)
        points = centre + turned(_level(placement.offsets), angle)
        return Reference(
            revision=plan.revision,
            members=plan.members,
            offsets=np.clip(points, *self._scenario.fence.corners) - centre,
            centre=centre,
            turn_rate=0.0 if self.paused else rate,
            turn_acceleration=0.0 if self.paused else acceleration,
            power=placement.power,
            hull_area=placement.hull_area,
            shortfall=placement.shortfall,
        )

    def _advance(self, now: float) -> None:
        if not self.paused:
            self.elapsed += now - self._now
        self._now = now


def _level(offsets: Array) -> Array:
    return np.pad(offsets, ((0, 0), (0, 1)))
