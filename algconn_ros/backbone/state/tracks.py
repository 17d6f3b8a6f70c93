"""Where each UAV was last heard. Freshness goes by time of receipt, never by stamps."""

import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from algconn_ros.backbone.messages import PoseBatch
from algconn_ros.errors import InputError
from algconn_ros.formation.avoidance import Traffic
from algconn_ros.formation.geometry import limited
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import ERROR_SIGMAS, Scenario

MAX_COORDINATE = 1e7
LARGEST_ERROR = 5.0
"""A larger position error (m) counts as this, and diagnostics warn. Some drivers give a huge
covariance for "unknown", which would otherwise scatter the swarm."""
_SMOOTHING = 0.1
_ON_TIME = 0.25
_SAME_NEWS = 1.0
"""Two nodes that last heard a UAV within this many seconds of each other heard the same."""


class ServiceState(IntEnum):
    """What a UAV that is heard does for the backbone."""

    SERVING = 0
    LEAVING = 1
    """It is still steered, but the planner replaces its links. Then it holds its spot."""
    OFF = 2
    """It is not steered and pulls on nobody, but it is still an obstacle."""


class Tracks:
    """Positions in the common frame, and velocities estimated from them.

    Attributes:
        errors: Each position's error (m, one standard deviation): the stated one, or the
            vehicle's own figure if that is larger.
        duties: Each UAV's `ServiceState`.
        duty_reasons: Why a row is not serving.
    """

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self._scenario, self.names = scenario, scenario.names
        self._origins = np.array([uav.origin for uav in scenario.uavs])
        self._velocities = np.zeros((n, 3))
        self._heard = np.full(n, -np.inf)
        self.positions = np.zeros((n, 3))
        self.errors = np.full(n, scenario.vehicles.position_error)
        self.duties = np.zeros(n, dtype=int)
        self.duty_reasons: dict[int, str] = {}
        self._drift_speed = scenario.drift_speed
        # Either its agent stops it for want of a pose, or it stops itself for want of commands.
        self._stop_after = max(scenario.control.pose_timeout, scenario.vehicles.command_timeout)

    def hear(
        self, uav: int, local: Sequence[float], now: float, frame: str = "", error: float = 0.0
    ) -> None:
        """Take a position in the vehicle's own frame, or raise `InputError`."""
        self.check(local, frame)
        position, elapsed = self._origins[uav] + local, now - self._heard[uav]
        if elapsed > self._scenario.planning.pose_timeout:
            self._velocities[uav] = 0.0
        else:  # a low-pass of the differences that also copes with two poses at one instant
            surprise = position - self.positions[uav] - elapsed * self._velocities[uav]
            self._velocities[uav] += surprise / (elapsed + _SMOOTHING)
        self.positions[uav], self._heard[uav] = position, now
        error = 0.0 if math.isnan(error) else min(error, LARGEST_ERROR)
        self.errors[uav] = max(error, self._scenario.vehicles.position_error)

    def check(self, local: Sequence[float], frame: str = "") -> None:
        """Raise `InputError` if `hear` would refuse this position."""
        if not all(abs(value) < MAX_COORDINATE for value in local):
            raise InputError("the position is NaN, infinite or out of range")
        expected = self._scenario.vehicles.pose_frame
        if frame and expected and frame != expected:
            raise InputError(f"the frame is not {expected!r}")

    def hear_all(
        self, rows: np.ndarray, local: Array, errors: Array | float, now: Array | float
    ) -> None:
        """As `hear`, for checked positions of different UAVs. `now` may have a time for each."""
        positions, elapsed = self._origins[rows] + local, (now - self._heard[rows])[:, None]
        followed = elapsed <= self._scenario.planning.pose_timeout
        elapsed = np.where(followed, np.maximum(elapsed, 0.0), 0.0)
        surprise = positions - self.positions[rows] - elapsed * self._velocities[rows]
        self._velocities[rows] += surprise / (elapsed + _SMOOTHING)
        self._velocities[rows] *= followed
        self.positions[rows], self._heard[rows] = positions, now
        stated = self._scenario.vehicles.position_error
        self.errors[rows] = np.fmax(np.minimum(errors, LARGEST_ERROR), stated)

    def last_heard(self, now: float) -> PoseBatch:
        """Return where each UAV that was ever heard would come to rest, for `restore`."""
        traffic, ages = self.traffic(now), self.ages(now)
        rest = traffic.positions + traffic.velocities * self._scenario.vehicles.lags
        errors = self.errors + self._overshoot(ages) / ERROR_SIGMAS
        rows = np.flatnonzero(traffic.known)
        return PoseBatch(rows, (rest - self._origins)[rows], errors[rows], ages[rows])

    def restore(self, poses: PoseBatch, now: float) -> None:
        """Take another node's or a predecessor's word on UAVs that we do not hear ourselves.

        Such a UAV is an obstacle, and does not count as present.
        """
        own_ages, timeout = self.ages(now)[poses.rows], self._scenario.planning.pose_timeout
        newer = poses.ages < own_ages - _SAME_NEWS
        surer = (poses.ages < own_ages + _SAME_NEWS) & (poses.errors < self.errors[poses.rows])
        taken = (own_ages > timeout) & (newer | surer)
        rows = poses.rows[taken]
        self.positions[rows] = self._origins[rows] + poses.positions[taken]
        self.errors[rows], self._velocities[rows] = poses.errors[taken], 0.0
        self._heard[rows] = now - np.maximum(poses.ages[taken], 1.01 * timeout)

    def set_duty(self, uav: int, duty: ServiceState, reason: str = "") -> None:
        """Note what a UAV does now, and why, as in "disarmed" or "battery at 18 %"."""
        self.duties[uav] = duty
        self.duty_reasons.pop(uav, None)
        if duty != ServiceState.SERVING:
            self.duty_reasons[uav] = reason or duty.name.lower()

    def ages(self, now: float) -> Array:
        """Return the seconds since each UAV was heard; infinite if it never was."""
        return now - self._heard

    def alive(self, now: float) -> np.ndarray:
        """Return which UAVs count as present."""
        return self.ages(now) <= self._scenario.planning.pose_timeout

    def serving(self, now: float) -> np.ndarray:
        """Return which UAVs are present and belong in the backbone."""
        return self.alive(now) & (self.duties == ServiceState.SERVING)

    def typical_error(self, now: float) -> float:
        """Return the root mean square position error of the serving UAVs."""
        errors = self.errors[self.serving(now)]
        return float(np.sqrt(errors @ errors / len(errors))) if len(errors) else 0.0

    def traffic(self, now: float) -> Traffic:
        """Return the best guess of every UAV now. A silent one stays in the way, and may drift."""
        vehicles, timeout, ages = self._scenario.vehicles, self._stop_after, self.ages(now)
        velocities = limited(self._velocities, 1.5 * vehicles.max_speed)
        flown, stopped = np.minimum(ages, timeout), ages > timeout
        adrift = np.where(stopped & np.isfinite(ages), ages - timeout, 0.0)
        return Traffic(
            positions=self.positions
            + velocities * (flown[:, None] + np.outer(stopped, vehicles.lags)),
            velocities=velocities * ~stopped[:, None],
            doubt=self._overshoot(ages)
            + self._drift_speed * np.sqrt(adrift)  # gusts move it up and down, at random
            + vehicles.max_acceleration * flown**2 / 2
            + ERROR_SIGMAS * self.errors,
            known=np.isfinite(ages),
            spread=self._drift_speed * adrift,
        )

    def _overshoot(self, ages: Array) -> Array:
        """Return how far (m) each UAV may be from our guess, for not knowing when it stopped."""
        speeds = np.sqrt(np.einsum("ij,ij->i", self._velocities, self._velocities))
        late = np.clip(ages, _ON_TIME, 2 * self._stop_after) - _ON_TIME
        return np.minimum(speeds, 1.5 * self._scenario.vehicles.max_speed) * late
