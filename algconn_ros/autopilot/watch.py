"""Vehicles on MAVROS or ArduPilot's DDS: which are in the air, and whether their origins hold.

These profiles give us poses and GPS fixes, but not the flight mode. So height has to tell.
"""

import math
from collections.abc import Sequence

import numpy as np

from algconn_ros._since import Since
from algconn_ros.autopilot._sphere import east_north, pose_scale
from algconn_ros.autopilot.frame import Geodetic, contradiction
from algconn_ros.autopilot.states import Phase, VehicleState, drift_zone
from algconn_ros.backbone.state.tracks import MAX_COORDINATE, ServiceState
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

AIRBORNE = 2.0
"""A vehicle is steered from this height (m) above its origin: under PX4's take-off height of
2.5 m, and over the drift of a barometer on the ground."""
GROUNDED = 1.0
"""Under this height (m) it counts as landed again."""
FROZEN_SECONDS = 1.0
"""ArduPilot's DDS repeats its last position when its estimate fails. A live estimate never
stands exactly still for this long while the vehicle is told to fly at `MOVING` m/s or more."""
MOVING = 0.2
PAIRED_SECONDS = 0.3
"""A fix is compared with a pose no older than this."""
_SMOOTHING = 0.2
"""The weight of each new fix in a measured origin. It evens out the delay between the two."""


class VehicleMonitor:
    """Follows every vehicle's pose, in its own frame, and its GPS fixes."""

    def __init__(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self._scenario, self._scale = scenario, (*pose_scale(scenario), 1.0)
        self._local = np.full((n, 3), np.nan)
        self._heard = np.full(n, -np.inf)
        self._lively = np.zeros(n, dtype=bool)
        self._unmoved = [Since() for _ in range(n)]  # against its commands
        self._no_fix = [Since() for _ in range(n)]
        self._phases = [Phase.UNKNOWN] * n
        self._heights = np.zeros(n)  # when each last had a fix
        self._reference: Geodetic | None = None
        self._origins: dict[int, Array] = {}
        self._waived: set[int] = set()
        self._now = -math.inf

    def hear_pose(self, row: int, local: Sequence[float], now: float) -> None:
        """Take a position, or raise `InputError`."""
        if not all(abs(value) < MAX_COORDINATE for value in local):
            raise InputError("the position is NaN, infinite or out of range")
        if (self._local[row] != local).any():
            self._lively[row] = np.isfinite(self._heard[row])
            self._unmoved[row].update(False, now)
        self._local[row], self._heard[row], self._now = local, now, now
        if not GROUNDED < local[2] <= AIRBORNE:  # in between, it is what it was
            self._phases[row] = Phase.SERVING if local[2] > AIRBORNE else Phase.GROUND
        if math.isinf(self._no_fix[row].start):
            self._heights[row] = local[2]

    def hear_command(self, row: int, velocity: Sequence[float], now: float) -> None:
        """Take the velocity that a vehicle is told to fly."""
        if self._lively[row] and math.hypot(*velocity) >= MOVING:
            self._unmoved[row].update(True, now)

    def hear_fix(self, row: int, latitude: float, longitude: float, now: float) -> None:
        """Take a GPS fix. With the pose, it says where the vehicle's origin really is."""
        self._no_fix[row].update(False, now)
        valid = abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude)
        if not valid or now - self._heard[row] > PAIRED_SECONDS:
            return
        place, firmware = (latitude, longitude, 0.0), self._scenario.vehicles.firmware or ""
        self._reference = self._reference or place
        origin = np.array(
            east_north(firmware, (-self._local[row]).tolist(), place, self._reference)
        )
        old = self._origins.get(row, origin)
        self._origins[row] = old + _SMOOTHING * (origin - old)

    def hear_no_fix(self, row: int, now: float) -> None:
        """Note that a GPS has no fix. A vehicle that never had one navigates by something else."""
        self._no_fix[row].update(row in self._origins, now)

    def trust(self, row: int | None) -> None:
        """Stop keeping clear of where one vehicle without a position, or each, may have drifted."""
        self._waived |= {each for each in range(len(self._heard)) if row in (None, each)}

    def states(self) -> list[VehicleState]:
        """Return every vehicle's state."""
        return [self._state(row, name) for row, name in enumerate(self._scenario.names)]

    def doubt(self) -> str:
        """Return what speaks against the typed origins; "" if nothing does."""
        if words := contradiction(self._origins, self._scenario):
            return words
        typed = np.array([uav.origin for uav in self._scenario.uavs])
        parked = np.flatnonzero([phase is Phase.GROUND for phase in self._phases])
        spots = (typed + self._local)[:, :2]
        for a in parked:
            for b in parked[parked > a]:
                if (apart := math.dist(spots[a], spots[b])) < 1.0:  # less than an airframe
                    first, second = self._scenario.names[a], self._scenario.names[b]
                    return f"by their origins, {first} and {second} stand {apart:.1f} m apart"
        return ""

    def unchecked(self) -> list[str]:
        """Return the vehicles whose origin no fix has confirmed."""
        return [name for row, name in enumerate(self._scenario.names) if row not in self._origins]

    def _state(self, row: int, name: str) -> VehicleState:
        if (phase := self._phases[row]) is not Phase.SERVING:
            reason = f"{phase}: it is steered from {AIRBORNE:g} m up"
            if math.isinf(self._heard[row]):
                reason = "no pose yet"
                if self._scenario.vehicles.profile == "mavros":
                    reason += "; ArduPilot sends none until asked for the stream"
            return VehicleState(name, ServiceState.OFF, phase, reason)
        since, reason = self._no_fix[row].start, "its GPS has lost its fix"
        if self._heard[row] - self._unmoved[row].start > FROZEN_SECONDS:
            since, reason = self._unmoved[row].start, "its position is frozen"
        if math.isfinite(since):
            last = self._local[row] * self._scale + self._scenario.uavs[row].origin
            zone = drift_zone(last, self._now - since, self._scenario.vehicles, self._heights[row])
            zones = () if row in self._waived else (zone,)
            return VehicleState(
                name, ServiceState.OFF, Phase.RELEASED, reason, True, keep_clear=zones
            )
        self._waived.discard(row)
        return VehicleState(name, ServiceState.SERVING, Phase.SERVING, airborne=True)
