"""Where each UAV was last heard. Freshness goes by time of receipt, never by stamps."""

from collections.abc import Sequence

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.formation.avoidance import Traffic
from algconn_ros.formation.geometry import limited
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

FARTHEST = 1e7
_SMOOTHING = 0.1
_ON_TIME = 0.25


class Tracks:
    """Positions in the common frame, and velocities estimated from them."""

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self._scenario = scenario
        self._origins = np.array([uav.origin for uav in scenario.uavs])
        self._velocities = np.zeros((n, 3))
        self._heard = np.full(n, -np.inf)
        self.positions = np.zeros((n, 3))

    def hear(self, uav: int, local: Sequence[float], now: float, frame: str = "") -> None:
        """Take a position in the vehicle's own frame, or raise `InputError`."""
        if not all(abs(value) < FARTHEST for value in local):
            raise InputError("the position is NaN, infinite or out of range")
        expected = self._scenario.vehicles.pose_frame
        if frame and expected and frame != expected:
            raise InputError(f"the frame is not {expected!r}")
        position, elapsed = self._origins[uav] + local, now - self._heard[uav]
        if elapsed > self._scenario.planning.pose_timeout:
            self._velocities[uav] = 0.0
        else:  # a low-pass of the differences that also copes with two poses at one instant
            surprise = position - self.positions[uav] - elapsed * self._velocities[uav]
            self._velocities[uav] += surprise / (elapsed + _SMOOTHING)
        self.positions[uav], self._heard[uav] = position, now

    def ages(self, now: float) -> Array:
        """Return the seconds since each UAV was heard; infinite if it never was."""
        return now - self._heard

    def alive(self, now: float) -> np.ndarray:
        """Return which UAVs count as present."""
        return self.ages(now) <= self._scenario.planning.pose_timeout

    def traffic(self, now: float) -> Traffic:
        """Return the best guess of every UAV now. A silent one stays in the way, at rest."""
        vehicles, timeout = self._scenario.vehicles, self._scenario.control.pose_timeout
        ages = self.ages(now)
        velocities = limited(self._velocities, 1.5 * vehicles.max_speed)
        flown, stopped = np.minimum(ages, timeout), ages > timeout
        late = np.clip(ages, _ON_TIME, 2 * timeout) - _ON_TIME
        return Traffic(
            positions=self.positions + velocities * (flown + vehicles.lag * stopped)[:, None],
            velocities=velocities * ~stopped[:, None],
            doubt=np.linalg.norm(velocities, axis=1) * late
            + vehicles.max_acceleration * flown**2 / 2,
            known=np.isfinite(ages),
        )
