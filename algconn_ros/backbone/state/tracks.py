"""Where each UAV was last heard. Freshness goes by time of receipt, never by stamps."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import Protocol

import numpy as np

from algconn_ros.backbone.behaviour._conditions import Control, Position
from algconn_ros.backbone.messages import PoseBatch
from algconn_ros.backbone.state.delays import COVERED_DELAY, Delays, uncovered
from algconn_ros.backbone.state.jumps import Jumps
from algconn_ros.errors import InputError
from algconn_ros.formation.avoidance import Traffic
from algconn_ros.formation.geometry import limited
from algconn_ros.formation.zones import Zone
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import ERROR_SIGMAS, Scenario

MAX_COORDINATE = 1e7
LARGEST_ERROR = 5.0
"""A larger position error (m) counts as this, and diagnostics warn. Some drivers give a huge
covariance for "unknown", which would otherwise scatter the swarm."""
_SMOOTHING = 0.1
_ON_TIME = 0.25
_OLDEST_NEWS = 3.0
"""Seconds. The air link passes a UAV's last pose on for some time after it has fallen silent."""
_STALL = 0.45
"""A gap this long (s) may have been longer: a node's steady time counts 0.5 s of its own stall."""
_SAME_NEWS = 1.0
"""Two nodes that last heard a UAV within this many seconds of each other heard the same."""
_WIDEST_DISC = 30.0
"""The largest radius (m) that is kept clear for a silent UAV's drift. Flying round it costs another
UAV some 20 s. A wider disc would shut in a whole formation, for a UAV that fills less than a
hundredth of it. When this is reached, the operator is warned."""


class _Whereabouts(IntEnum):
    """What is believed of a UAV for as long as it is silent."""

    UNKNOWN = 0
    """It may be flying, and drifting with the wind."""
    PARKED = 1
    """Its autopilot has said that it is on the ground."""
    STAYS = 2
    """The operator has said, of all silent UAVs, that they are where they were last heard."""
    GONE = 3
    """The operator has said that this one is out of the way."""


class ServiceState(IntEnum):
    """What a UAV that is heard does for the backbone."""

    SERVING = 0
    LEAVING = 1
    """It is still steered, but the planner replaces its links. Then it holds its spot."""
    OFF = 2
    """It is not steered and pulls on nobody, but it is still an obstacle."""


class VehicleReport(Protocol):
    """The fields of a vehicle's state that its track follows."""

    @property
    def duty(self) -> ServiceState: ...
    @property
    def _unknown(self) -> bool: ...
    @property
    def reason(self) -> str: ...
    @property
    def airborne(self) -> bool: ...
    @property
    def link_delay(self) -> float: ...
    @property
    def ground(self) -> float: ...
    @property
    def keep_clear(self) -> tuple[Zone, ...]: ...


class Tracks:
    """Positions in the common frame, and velocities estimated from them.

    Attributes:
        errors: Each position's error (m, one standard deviation): the stated one, or the
            vehicle's own figure if that is larger.
        duties: Each UAV's `ServiceState`.
        duty_reasons: Why a row is not serving.
        controls: Whether each one's agent has it in hand.
        spots: The height at which each took off.
    """

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self._scenario, self.names = scenario, scenario.names
        self._origins = np.array([uav.origin for uav in scenario.uavs])
        self._lags = np.array(scenario.vehicles.lags)
        self._velocities = np.zeros((n, 3))
        self._heard = np.full(n, -np.inf)
        self.positions = np.zeros((n, 3))
        self.errors = np.full(n, scenario.vehicles.position_error)
        self.duties = np.zeros(n, dtype=int)
        self.duty_reasons: dict[int, str] = {}
        self.controls = [Control.OURS] * n
        self.spots = self._origins[:, 2].copy()
        self.jumps, self.delays = Jumps(n, scenario.vehicles.rejoin_after), Delays(scenario)
        self._watching = False
        self._stopping: set[int] = set()
        self._expected: dict[int, tuple[Array, float]] = {}
        self._unsettled_until = [-math.inf] * n
        self._zones: dict[int, tuple[Zone, ...]] = {}
        self._whereabouts = np.full(n, _Whereabouts.UNKNOWN.value)
        self._drift_speed = scenario.drift_speed
        # Either its agent stops it for want of a pose, or it stops itself for want of commands.
        self._stop_after = max(scenario.control.pose_timeout, scenario.vehicles.command_timeout)

    def watch_for_jumps(self, steered: Sequence[int] = ()) -> None:
        """Fill `jumps` from now on. The `steered` UAVs stop when this node does not hear them."""
        self._watching = True
        # An autopilot's pilot or failsafe may fly it meanwhile.
        self._stopping = set() if self._scenario.vehicles.has_autopilot else set(steered)

    def hear(
        self,
        uav: int,
        local: Sequence[float],
        now: float,
        frame: str = "",
        error: float = 0.0,
        *,
        age: float = 0.0,
        flown: Array | None = None,
    ) -> None:
        """Take a position in the vehicle's own frame, or raise `InputError`.

        It is `age` seconds old. `flown` is the step since the last by the vehicle's own velocity.
        """
        self.check(local, frame)
        # This runs for every pose, and on three numbers plain floats are far quicker than arrays.
        position = _moved(self._origins[uav].tolist(), local)
        step = _moved(position, self.positions[uav].tolist(), -1.0)
        gap = now - self._heard.item(uav)
        elapsed = gap - age + self.delays.stamped.item(uav)
        error = 0.0 if math.isnan(error) else min(error, LARGEST_ERROR)
        error = max(error, self._scenario.vehicles.position_error)
        jumped = self._watching and self._jumped(uav, step, (gap, elapsed), error, now, flown)
        if gap > self._scenario.planning.pose_timeout:
            self._velocities[uav] = 0.0
        elif not jumped:  # a low-pass of the differences that copes with two poses at one instant
            elapsed, velocity = max(elapsed, 0.0), self._velocities[uav].tolist()
            surprise = _moved(step, velocity, -elapsed)
            self._velocities[uav] = _moved(velocity, surprise, 1 / (elapsed + _SMOOTHING))
        self.positions[uav], self._heard[uav], self.errors[uav] = position, now, error
        self.delays.stamped[uav] = age
        if self._whereabouts.item(uav) > _Whereabouts.PARKED:  # that was said of its silence
            self._whereabouts[uav] = _Whereabouts.UNKNOWN

    def hear_state(self, uav: int, state: VehicleReport) -> None:
        """Take what the node that watches a vehicle's autopilot says of it."""
        self.set_duty(uav, state.duty, state.reason)
        if state._unknown:  # so what was last known of it stands
            self.controls[uav] = Control.UNKNOWN
            return
        self._zones[uav] = state.keep_clear
        self._set_parked(uav, not state.airborne)
        self.delays.round_trips[uav] = 0.0 if math.isnan(state.link_delay) else state.link_delay
        if not math.isnan(state.ground):
            self.spots[uav] = state.ground
        # The bridge sees velocities, and so also a jump back that a stall has hidden from us.
        vouched = self._scenario.vehicles.profile == "mavlink" and not state.keep_clear
        vouched &= state.duty == ServiceState.SERVING
        # Estimates settle on the ground, and people carry vehicles about.
        if vouched or not state.airborne:
            self.jumps.clear(uav)

    def _parked(self, uav: int) -> bool:
        """Say whether a UAV is known to be on the ground."""
        return self._whereabouts.item(uav) == _Whereabouts.PARKED

    def _set_parked(self, uav: int, parked: bool) -> None:
        """Note whether a UAV is on the ground. If it falls silent there, it does not drift."""
        if self._whereabouts[uav] <= _Whereabouts.PARKED:
            self._whereabouts[uav] = _Whereabouts.PARKED if parked else _Whereabouts.UNKNOWN

    def trust(self, uav: int | None = None, now: float | None = None) -> None:
        """Believe the position of a UAV, or of all, as it is.

        Given `now`, also keep less clear of those that are silent. Only one that is named is then
        out of the way altogether: whoever trusts all may well mean another UAV's jump.
        """
        word = _Whereabouts.STAYS if uav is None else _Whereabouts.GONE
        for row in range(len(self.names)) if uav is None else [uav]:
            self.jumps.clear(row)
            silent = now is not None and not self.alive(now)[row]
            if silent and (uav is not None or self._whereabouts[row] == _Whereabouts.UNKNOWN):
                self._whereabouts[row] = word

    def beliefs(self, now: float) -> list[Position]:
        """Return how far each UAV's position can be steered by."""
        stale = self.ages(now) > self._scenario.control.pose_timeout
        late, jumped = self.delays.too_late(), self.jumps.doubted(now)
        beliefs = [Position.SOUND] * len(stale)
        for row in (stale | late | jumped).nonzero()[0].tolist():
            doubt = Position.LATE if late[row] else Position.JUMPED
            beliefs[row] = Position.UNKNOWN if stale[row] else doubt
        return beliefs

    def check(self, local: Sequence[float], frame: str = "") -> None:
        """Raise `InputError` if `hear` would refuse this position."""
        for value in local:
            if not abs(value) < MAX_COORDINATE:
                raise InputError("the position is NaN, infinite or out of range")
        expected = self._scenario.vehicles.pose_frame
        if frame and expected and frame != expected:
            raise InputError(f"the frame is not {expected!r}")

    def hear_all(
        self, rows: np.ndarray, local: Array, errors: Array | float, now: Array | float
    ) -> None:
        """As `hear`, for checked positions of different UAVs. `now` may have a time for each."""
        sigmas, times = (np.broadcast_to(each, len(rows)).tolist() for each in (errors, now))
        for row, place, error, time in zip(
            rows.tolist(), local.tolist(), sigmas, times, strict=True
        ):
            self.hear(row, place, time, error=error)

    def _hear_batch(self, poses: PoseBatch, now: float) -> None:
        """Take poses that have just come. One that is old is late, and does not mean silence."""
        for row, place, error, age in zip(*(each.tolist() for each in poses), strict=True):
            # A little of its age is its wait for the batch. A very old one is no sign of life.
            waited = min(age, _ON_TIME) if age <= _OLDEST_NEWS else age
            self.hear(row, place, now - waited, error=error, age=age - waited)

    def last_heard(self, now: float) -> PoseBatch:
        """Return where each UAV that was ever heard would come to rest, for `restore`."""
        (positions, velocities), ages = self._motion(now), self.ages(now)
        rest = positions + velocities * self._lags - self._origins
        errors = self.errors + self._overshoot(ages) / ERROR_SIGMAS
        rows = np.isfinite(ages).nonzero()[0]
        return PoseBatch(rows, rest.take(rows, axis=0), errors[rows], ages[rows])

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

    def expect(self, uav: int, step: Array, unsure: float) -> None:
        """Say that a restored UAV will be heard this `step` further on, to within `unsure` m."""
        if uav in self._stopping:
            self._expected[uav] = step, unsure

    def set_duty(self, uav: int, duty: ServiceState, reason: str = "") -> None:
        """Note what a UAV does now, and why, as in "disarmed" or "battery at 18 %"."""
        self.duties[uav] = duty
        self.controls[uav] = Control.NOT_OURS if duty == ServiceState.OFF else Control.OURS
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
        return self.alive(now) & (self.duties == ServiceState.SERVING.value)

    def typical_error(self, now: float) -> float:
        """Return the root mean square position error of the serving UAVs."""
        errors = self.errors[self.serving(now)]
        return math.sqrt(errors.dot(errors) / len(errors)) if len(errors) else 0.0

    def traffic(self, now: float) -> Traffic:
        """Return the best guess of every UAV now. A silent one stays in the way, and may drift."""
        (positions, velocities), ages = self._motion(now), self.ages(now)
        flown, known = np.minimum(ages, self._stop_after), np.isfinite(ages)
        doubt = self._scenario.vehicles.max_acceleration / 2 * flown**2 + ERROR_SIGMAS * self.errors
        known &= self._whereabouts != _Whereabouts.GONE.value
        spread = np.zeros(len(ages))
        if max(ages.tolist()) > min(_ON_TIME, self._stop_after):
            adrift = known & (self._whereabouts == _Whereabouts.UNKNOWN.value)
            seconds = np.maximum(np.where(adrift, ages, 0.0) - self._stop_after, 0.0)
            spread = np.minimum(self._drift_speed * seconds, _WIDEST_DISC)
            # Gusts move it up and down at random, so that grows with the root of the time.
            doubt += self._overshoot(ages) + np.sqrt(self._drift_speed * spread)
        delayed = self.delays._longest() > COVERED_DELAY
        jumps = self.jumps.offsets if np.count_nonzero(self.jumps.offsets) else None
        zones = [(row, zone) for row, listed in self._zones.items() for zone in listed]
        if jumps is not None:
            for row in np.flatnonzero(jumps.any(axis=1)).tolist():
                zones.append((row, Zone.between(positions[row], positions[row] - jumps[row])))
        return Traffic(
            positions=positions,
            velocities=velocities,
            doubt=doubt,
            known=known,
            spread=spread,
            delays=uncovered(self.delays.of_loop) if delayed else None,
            jumps=jumps,
            zones=tuple(each for each in zones if self._whereabouts[each[0]] < _Whereabouts.STAYS),
        )

    def _motion(self, now: float) -> tuple[Array, Array]:
        """Return the positions and the velocities of `traffic`. Most nodes need no more."""
        ages, timeout = self.ages(now), self._stop_after
        velocities = limited(self._velocities, 1.5 * self._scenario.vehicles.max_speed)
        ahead = np.minimum(ages, timeout)
        if self.delays._longest() > COVERED_DELAY:
            ahead += uncovered(self.delays.of_poses)
        positions = self.positions + velocities * ahead[:, None]
        if max(ages.tolist()) > timeout:
            stopped = ages > timeout
            positions[stopped] += velocities[stopped] * self._lags
            velocities[stopped] = 0.0
            # One that has come down without a position is no longer where it was last heard.
            down = stopped & (self._whereabouts == _Whereabouts.PARKED.value)
            positions[down, 2] = np.minimum(positions[down, 2], self.spots[down])
        return positions, velocities

    def _jumped(
        self,
        uav: int,
        step: Sequence[float],
        seconds: tuple[float, float],
        error: float,
        now: float,
        flown: Array | None = None,
    ) -> bool:
        """Judge the `step` to a new position. It took `seconds`: as heard, and as measured."""
        (gap, elapsed), vehicles = seconds, self._scenario.vehicles
        if math.isinf(gap) or self._parked(uav):
            return False
        if flown is not None:
            return self.jumps.judge(uav, np.subtract(step, flown), 0.0, error, now)
        if uav in self._expected:
            expected, unsure = self._expected.pop(uav)
            return self.jumps.judge(
                uav, np.subtract(step, expected), unsure + self._drift_speed * gap, error, now
            )
        velocity = self._velocities[uav].tolist()
        speed = math.hypot(*velocity)
        if max(gap, abs(elapsed)) >= _STALL:
            self._unsettled_until[uav] = now + _STALL  # while what was queued meanwhile comes in
        if now >= self._unsettled_until[uav]:
            # A pose may have been held up for anything short of a stall.
            allowed = speed * _STALL + vehicles.max_acceleration * elapsed**2
            return self.jumps.judge(uav, _moved(step, velocity, -elapsed), allowed, error, now)
        if uav not in self._stopping:
            return False
        # However long the gap was, it has flown on only until it stopped for want of commands.
        flying = self._stop_after + vehicles.lag + float(self.delays.of_loop[uav])
        allowed = speed * flying + vehicles.max_acceleration * flying**2 / 2
        allowed += self._drift_speed * gap + ERROR_SIGMAS * float(self.errors[uav])
        return self.jumps.judge(uav, _moved(step, velocity, -min(gap, flying)), allowed, error, now)

    def _overshoot(self, ages: Array) -> Array:
        """Return how far (m) each UAV may be from our guess, for not knowing when it stopped."""
        speeds = np.sqrt(np.vecdot(self._velocities, self._velocities))
        late = np.minimum(np.maximum(ages, _ON_TIME), 2 * self._stop_after) - _ON_TIME
        return np.minimum(speeds, 1.5 * self._scenario.vehicles.max_speed) * late


def _moved(point: Sequence[float], by: Sequence[float], times: float = 1.0) -> Sequence[float]:
    """Return point + times · by."""
    (x, y, z), (east, north, up) = point, by
    return x + times * east, y + times * north, z + times * up
