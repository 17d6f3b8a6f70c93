"""The velocity commands of the UAVs that one agent steers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algconn_ros._plugins import CONSENSUS
from algconn_ros.backbone.control._own_law import LawInput, OwnLaw
from algconn_ros.backbone.control.safety import SAFE_HEIGHT, SafetyFilter
from algconn_ros.backbone.messages import DESCENT, Mode
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.backbone.state.tracks import ServiceState
from algconn_ros.formation import avoidance, keep_out
from algconn_ros.formation.clearance import climb_along
from algconn_ros.formation.geometry import limited
from algconn_ros.formation.law import formation_velocity
from algconn_ros.formation.power_guard import power_guard
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import ERROR_SIGMAS

CLEAR_OF_GROUND = (0.5, 2.0)
"""Heights above the ground (m) between which sideways flight fades in. The floor adds to them."""
STATION_GAIN = 0.4
STATION_SLACK = 0.3
"""A holding UAV may drift this far (m) before it corrects."""
DELAY_WEIGHT = 2.0
"""A second of delay softens the law as much as this many of lag: it costs more phase."""
_WIDEST_DETOUR, _DETOUR_SPEED = 30.0, 2.0
"""A landing goes round a silent UAV's disc up to this radius (m), at this speed (m/s). Round a
wider one, the way could cost more battery than is left, and a meeting is far less likely."""
POSITION_LEAD = 1.0
"""A position command lies this many seconds ahead along the velocity command."""


class FormationController:
    """Steers the UAVs in `rows`. Each row's command depends only on what that UAV can hear."""

    def __init__(self, picture: SwarmState, rows: Sequence[int]) -> None:
        self.rows = np.array(rows)
        self.velocities = np.zeros((len(rows), 3))
        self._picture, self._scenario = picture, picture.scenario
        self._safety = SafetyFilter(self._scenario, picture.links.paths.ground)
        floor = self._scenario.fence.altitude[0]
        self._safe_height = float(np.clip(floor, CLEAR_OF_GROUND[1], SAFE_HEIGHT))
        self._ground_error = 0.0
        if terrain := self._scenario.terrain:  # no sideways flight under the floor
            self._safe_height = floor + terrain.clutter + CLEAR_OF_GROUND[1] - CLEAR_OF_GROUND[0]
            self._ground_error = ERROR_SIGMAS * terrain.error
        picture.tracks.watch_for_jumps(steered=rows)
        self._stations = np.zeros((len(rows), 3))
        self._holding_since = np.full(len(rows), np.inf)
        self._last = 0.0
        control = self._scenario.control
        self.own_law = None if control.law == CONSENSUS else OwnLaw(control.law, control.rate)

    def step(self, now: float) -> Array:
        """Return the velocities to command: finite, within the limits, and zero when blind."""
        picture, vehicles = self._picture, self._scenario.vehicles
        period, self._last = min(now - self._last, 1.5 / self._scenario.control.rate), now
        if picture.reference is None:
            return self.velocities
        tracks, rows = picture.tracks, self.rows
        traffic, answering = tracks.traffic(now), self._answering(now)
        doubted, in_time = tracks.jumps.doubted(now), ~tracks.delays.too_late()
        steerable = answering & in_time & ~doubted
        own, spots = traffic.positions.take(rows, axis=0), tracks.spots[rows]
        wanted = self._formation(picture.reference, traffic, steerable, now)
        wanted /= vehicles.response
        holding = np.isnan(wanted[:, 0]) | picture.holding[rows] | (picture.mode is Mode.HOLD)
        against_wind: Array | float = 0.0
        if np.count_nonzero(holding):  # this includes every UAV that cannot be steered
            # One in doubt is held against the wind where it says it is. That is right whichever
            # position is true. An autopilot does it by itself.
            anchored = (answering & in_time & doubted)[rows] & (not vehicles.has_autopilot)
            # The others get a new station, so that they are not drawn back to the old.
            self._holding_since[(answering & ~steerable)[rows] & ~anchored] = now
            self._holding_since[anchored & (tracks.jumps.last_at[rows] > self._holding_since)] = now
            to_station = self._station(own, holding, now)
            wanted = np.where(holding[:, None], to_station, wanted)
            against_wind = limited(to_station, self._scenario.drift_speed / vehicles.response)
            against_wind[~anchored] = 0.0
        else:
            self._holding_since.fill(np.inf)
        height = own[:, 2] - self._safety.ground(own, spots)
        sideways = self._climb_first(wanted, height, holding)
        landing = ((picture.landing | (picture.mode is Mode.LAND)) & ~picture.holding)[rows]
        if np.count_nonzero(landing):
            height -= np.maximum(tracks.jumps.offsets[rows, 2], 0)  # it may be lower than it says
            wanted[landing, 2] = -np.clip((height - self._ground_error) / 2, *DESCENT)[landing]
            sideways[landing] = np.interp(height[landing], CLEAR_OF_GROUND, (0, 1))
            self._holding_since[landing] = now  # a later hold keeps the height reached by then
            traffic = self._round_the_silent(wanted, landing, traffic)
        velocities = self._safety.apply(
            wanted,
            rows,
            traffic,
            spots,
            previous=self.velocities,
            period=period,
            sideways=sideways,
            landing=landing,
        )
        # Doubt and delay stop everything but a landing and the hold against the wind.
        trusted = steerable[rows] | (answering[rows] & landing)
        trusted &= np.isfinite(velocities).all(axis=1)
        self.velocities = np.where(trusted[:, None], velocities, against_wind)
        return self.velocities

    def positions(self, velocities: Array) -> Array:
        """Return commands for vehicles that take positions, in each one's own frame.

        A UAV outside the fence, as on the ground, is led back in at the commanded speed. One whose
        pose is stale gets NaN: its last position would send it back, and keep its own timeout
        from stopping it.
        """
        here = self._picture.tracks.positions[self.rows]
        low, high = np.array(self._scenario.fence.corners)
        ahead = here + POSITION_LEAD * velocities
        if self._safety.terrain:
            low, high = self._safety.limits(ahead, self._picture.tracks.spots[self.rows])
        ahead = np.clip(ahead, np.minimum(low, here), np.maximum(high, here))
        ahead[~self._answering(self._last)[self.rows]] = np.nan
        return ahead - [self._scenario.uavs[row].origin for row in self.rows]

    def _round_the_silent(
        self, wanted: Array, landing: np.ndarray, traffic: avoidance.Traffic
    ) -> avoidance.Traffic:
        """Make the landing UAVs over a silent one's disc want to leave it sideways, in place.

        Return the traffic with the discs that count during a landing.
        """
        if traffic.spread is None or not np.count_nonzero(traffic.spread):
            return traffic
        spread, own = np.minimum(traffic.spread, _WIDEST_DETOUR), traffic.positions[self.rows]
        ground = self._safety.ground(traffic.positions, self._picture.tracks.spots)
        spread[traffic.positions[:, 2] - ground < CLEAR_OF_GROUND[0]] = 0.0  # no wind moves these
        needed = self._scenario.formation.spacing + traffic.doubt + traffic.doubt[self.rows, None]
        away = own[:, None] - traffic.positions
        away[..., 0] += 1e-6  # right over its middle, any way out will do
        level = np.linalg.norm(away[..., :2], axis=2)
        over = (spread > 0) & (away[..., 2] > 0) & (level < spread + needed) & landing[:, None]
        outwards = (away[..., :2] * (over / level)[..., None]).sum(axis=1)
        leaving = over.any(axis=1)
        wanted[leaving, :2] = limited(1e3 * outwards[leaving], _DETOUR_SPEED)
        return replace(traffic, spread=spread)

    def _climb_first(self, wanted: Array, height: Array, holding: np.ndarray) -> Array:
        """Make the UAVs that are too low to set off want to climb, in place.

        Return the share of its sideways flight that each may make.
        """
        below = self._safe_height - height
        if not np.count_nonzero(below > 0):
            return np.ones(len(height))
        low = (below > 0) & ~holding
        wanted[low, 2] = np.maximum(wanted[low, 2], STATION_GAIN * below[low])
        return np.interp(CLEAR_OF_GROUND[1] - below, CLEAR_OF_GROUND, (0, 1))

    def _answering(self, now: float) -> np.ndarray:
        """Return which UAVs have a fresh pose and take our commands."""
        tracks = self._picture.tracks
        fresh = tracks.ages(now) <= self._scenario.control.pose_timeout
        return fresh & (tracks.duties != ServiceState.OFF.value)

    def _formation(
        self, reference: Reference, traffic: avoidance.Traffic, fresh: np.ndarray, now: float
    ) -> Array:
        """Return the formation law's velocities; NaN for a UAV that has no place."""
        picture, scenario, rows = self._picture, self._scenario, self.rows
        age, anchor = now - picture.reference_heard, scenario.control.anchor
        positions, terrain = traffic.positions, self._safety.terrain
        setpoints = reference.on_the_way(age, scenario, terrain)
        heard = fresh & ~np.isnan(setpoints[:, 0])
        if some_unheard := np.count_nonzero(heard) < len(heard):
            setpoints = np.where(heard[:, None], setpoints, positions)
        errors = positions - setpoints
        if terrain:  # one that lags keeps its height over its own ground
            errors[:, 2] -= terrain.height(positions) - terrain.height(setpoints)
        weights = np.zeros((len(rows), len(positions)))
        if plan := picture.plan:
            weights = (plan.weights * (picture.links.up(now) & heard)).take(rows, axis=0)
            if reference.stuck:
                weights[:, list(reference.stuck)] = 0.0
        everyone = np.arange(len(positions))
        ahead = reference.feed_forward(setpoints, age, scenario.vehicles.lag, everyone)
        velocities = formation_velocity(errors, self.rows, weights, picture.gain, anchor)
        if self.own_law:
            swarm = now, positions, traffic.velocities, errors
            asked = np.flatnonzero(heard[self.rows])
            inputs = [
                LawInput(int(self.rows[k]), *swarm, weights[k], picture.gain, anchor) for k in asked
            ]
            if (answer := self.own_law.velocities(inputs)) is not None:
                velocities[asked] = answer
        # A relay's links carry weights that fall with distance, and not the gains of the power.
        if plan and plan.max_power and scenario.placement_mode.shaped_by_links:
            placed = plan.weights * np.outer(heard, heard) if some_unheard else plan.weights
            guard = power_guard(placed, traffic, setpoints, ahead, plan.max_power)
            velocities += guard.take(rows, axis=0)
        # The law is tuned to the level lag. A vehicle that climbs more sluggishly would overshoot.
        level, _, vertical = (lag + avoidance.REACTION for lag in scenario.vehicles.lags)
        if vertical > level:
            velocities[:, 2] *= level / vertical
        if traffic.delays is not None:  # as would one that answers late
            velocities *= level / (level + DELAY_WEIGHT * traffic.delays[rows, None])
        velocities += ahead.take(rows, axis=0)
        if some_unheard:
            velocities[~heard[rows]] = np.nan
        own, places = positions.take(rows, axis=0), setpoints.take(rows, axis=0)
        velocities = keep_out.detoured(velocities, own, places, scenario)
        if terrain:
            velocities = limited(velocities, scenario.vehicles.max_speed)
            velocities[:, 2] += climb_along(terrain, own, velocities, scenario.vehicles.lags[2])
        return velocities

    def _station(self, own: Array, holding: np.ndarray, now: float) -> Array:
        """Return velocities that brake, and then keep the spot where each UAV came to rest."""
        vehicles = self._scenario.vehicles
        self._holding_since = np.where(holding, np.minimum(self._holding_since, now), np.inf)
        braking_time = vehicles.max_speed / vehicles.max_acceleration + 3 * vehicles.lag
        braking = now - self._holding_since <= braking_time
        self._stations[braking] = own[braking]
        drift = self._stations - own
        gain = STATION_GAIN / (1 + self._picture.tracks.delays.of_loop[self.rows, None] / 2)
        return gain * (drift - limited(drift, STATION_SLACK))
