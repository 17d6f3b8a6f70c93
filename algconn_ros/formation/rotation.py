"""The step-and-dwell rotation of a formation."""

import math
from dataclasses import dataclass

from algconn_ros.scenario.sections import Rotation
from algconn_ros.scenario.vehicles import Vehicles

OVERLAP = 0.25
"""The share of its diameter that the outermost footprint keeps in common from step to step."""
EFFORT = 0.6
"""The share of the speed and acceleration limits that a turn may use; the rest is for control."""


@dataclass(frozen=True)
class Schedule:
    """A cycle of `steps` times: dwell, then turn. A `turn_seconds` of 0 means no rotation."""

    steps: int
    dwell_seconds: float
    turn_seconds: float

    @property
    def step_angle(self) -> float:
        """The angle of one turn (rad)."""
        return math.tau / self.steps if self.turn_seconds else 0.0

    @property
    def period(self) -> float:
        """The seconds of a full cycle."""
        return self.steps * (self.dwell_seconds + self.turn_seconds)

    def motion(self, elapsed: float) -> tuple[float, float, float]:
        """Return the angle, its rate and its acceleration. A turn follows half a cosine wave."""
        step, within = divmod(max(elapsed, 0.0), self.dwell_seconds + self.turn_seconds)
        start = step * self.step_angle
        if within <= self.dwell_seconds:
            return start, 0.0, 0.0
        pace, half = math.pi / self.turn_seconds, self.step_angle / 2
        phase = pace * (within - self.dwell_seconds)
        return (
            start + half * (1 - math.cos(phase)),
            half * pace * math.sin(phase),
            half * pace**2 * math.cos(phase),
        )


def schedule_for(
    reach: float, rotation: Rotation, vehicles: Vehicles, max_rate: float = math.inf
) -> Schedule:
    """Return the schedule for a formation whose outermost UAV is `reach` from the centre.

    No turn is faster than `max_rate` (rad/s).
    """
    if not rotation.enabled or reach < 1e-6:
        return Schedule(1, rotation.dwell, 0.0)
    half_chord = rotation.footprint * (1 - OVERLAP)
    steps = max(4, math.ceil(math.pi / math.asin(min(1.0, half_chord / reach))))
    half_arc = reach * math.pi / steps
    acceleration = EFFORT * vehicles.max_acceleration
    speed = min(EFFORT * vehicles.max_speed, math.sqrt(acceleration * reach), max_rate * reach)
    turn = math.pi * max(half_arc / speed, math.sqrt(half_arc / acceleration))
    return Schedule(steps, rotation.dwell, turn)
