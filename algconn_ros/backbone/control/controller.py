"""The velocity commands of the UAVs that one agent steers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algconn_ros._plugins import CONSENSUS
from algconn_ros._since import SinceEach
from algconn_ros.backbone.behaviour._conditions import Conditions, Control, Position
from algconn_ros.backbone.behaviour._table import Behaviour, decide
from algconn_ros.backbone.control._own_law import LawInput, OwnLaw
from algconn_ros.backbone.control.safety import SAFE_HEIGHT, SafetyFilter
from algconn_ros.backbone.messages import DESCENT, Mode
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.relief._homeward import Homeward
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.formation import avoidance, keep_out
from algconn_ros.formation._landing import landing_spots
from algconn_ros.formation.geometry import limited
from algconn_ros.formation.law import formation_velocity
from algconn_ros.formation.power_guard import power_guard
from algconn_ros.formation.terrain_following import climb_along
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import ERROR_SIGMAS

CLEAR_OF_GROUND = (0.5, 2.0)
"""Heights above the ground (m) between which sideways flight fades in. The floor adds to them."""
STATION_GAIN = 0.4
STATION_SLACK = 0.3
"""A holding UAV may drift this far (m) before it corrects."""
_HOMEWARD_SPEED = 0.95
"""Of the speed limit. The rest is for giving way."""
DELAY_WEIGHT = 2.0
"""A second of delay softens the law as much as this many of lag: it costs more phase."""
_DETOUR_SPEED = 2.0
"""A landing that has another UAV under it moves aside at this speed (m/s)."""
_NEARLY_THERE = (1.5, 3.0)
"""It descends meanwhile only this near (m) to its spot. That is chosen with a metre to spare."""
_LEVEL = 2.0
"""A UAV that seems up to this much (m) higher may be level with a landing one, and in its way."""
POSITION_LEAD = 1.0
"""A position command lies this many seconds ahead along the velocity command."""


class FormationController:
    """Steers the UAVs in `rows`. Each row's command depends only on what that UAV can hear.

    Attributes:
        conditions: By row, those on which the last step decided.
        breaches: By how much (m/s) each of its commands was faster than avoidance allows.
    """

    def __init__(self, picture: SwarmState, rows: Sequence[int]) -> None:
        self.rows = np.array(rows)
        self.velocities = np.zeros((len(rows), 3))
        self._state, self._scenario = picture, picture.scenario
        self._safety = SafetyFilter(self._scenario, picture.links.paths.ground)
        floor = self._scenario.fence.altitude[0]
        self._safe_height = float(np.clip(floor, CLEAR_OF_GROUND[1], SAFE_HEIGHT))
        self._ground_error = 0.0
        if terrain := self._scenario.terrain:  # no sideways flight under the floor
            self._safe_height = floor + terrain.clutter + CLEAR_OF_GROUND[1] - CLEAR_OF_GROUND[0]
            self._ground_error = ERROR_SIGMAS * terrain.error
        picture.tracks.watch_for_jumps(steered=rows)
        self._stations = np.zeros((len(rows), 3))
        self._holding, self._moved_aside = SinceEach(len(rows)), np.zeros(len(rows), dtype=bool)
        self.conditions: dict[int, Conditions] = {}
        self._homeward: Homeward | None = None  # its agent sets it, if UAVs return by themselves
        self._last, self.breaches = 0.0, np.zeros(len(rows))
        control = self._scenario.control
        self.own_law = None if control.law == CONSENSUS else OwnLaw(control.law, control.rate)

    def step(self, now: float) -> Array:
        """Return the velocities to command: finite, within the limits, and zero when blind."""
        period, self._last = min(now - self._last, 1.5 / self._scenario.control.rate), now
        state, rows, everybody = self._state, self.rows, self._state.conditions(now)
        self.conditions = {row: everybody[row] for row in rows.tolist()}
        if homeward := self._homeward:
            self.conditions = {
                r: homeward.conditions(r, x, now) for r, x in self.conditions.items()
            }
        behaviours = [decide(each).behaviour for each in self.conditions.values()]
        traffic, spots = state.tracks.traffic(now), state.tracks.spots[rows]
        own = traffic.positions.take(rows, axis=0)
        height = own[:, 2] - self._safety.ground(own, spots)

        def doing(*choices: Behaviour) -> np.ndarray:
            return np.array([each in choices for each in behaviours])

        wanted = np.full((len(rows), 3), np.nan)
        if state.reference:
            steerable = [
                each.control is Control.OURS and each.position is Position.SOUND
                for each in everybody
            ]
            wanted = self._formation(state.reference, traffic, np.array(steerable), now)
            wanted /= self._scenario.vehicles.response
        homing = self._make_for_home(wanted, traffic, height, now)
        # Any other return is a formation of one UAV, which its air link leads home.
        flying = doing(Behaviour.SERVE, Behaviour.RETURN) & np.isfinite(wanted[:, 0])
        sideways = self._climb_first(wanted, height, flying)
        holding, landing = doing(Behaviour.HOLD), doing(Behaviour.LAND)
        self._moved_aside &= landing
        unsteered = np.zeros_like(wanted)
        if flying.all():
            self._holding.update(holding, now)
        else:
            to_station, unsteered = self._keep_stations(own, holding, doing(Behaviour.STOP), now)
            # A landing keeps its place in the formation, unless that holds or has proved blocked.
            keeps_place = np.isfinite(wanted[:, 0]) & ~self._moved_aside
            placed = flying | (landing & keeps_place & (homing | (state.mode is not Mode.HOLD)))
            wanted = np.where(placed[:, None], wanted, to_station)
            unsteered[doing(Behaviour.PARKED), 2] = -DESCENT[0]  # so that it stands firm on a slope
        if np.count_nonzero(landing):
            height -= np.maximum(
                state.tracks.jumps.offsets[rows, 2], 0
            )  # it may be lower than it says
            wanted[landing, 2] = -np.clip((height - self._ground_error) / 2, *DESCENT)[landing]
            sideways[landing] = np.interp(height[landing], CLEAR_OF_GROUND, (0, 1))
            traffic = self._make_room(wanted, landing & (sideways > 0), traffic)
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
        steered = (flying | holding | landing) & np.isfinite(velocities).all(axis=1)
        self.breaches = np.where(steered, self._safety.breaches, 0.0)
        self.velocities = np.where(steered[:, None], velocities, unsteered)
        return self.velocities

    def positions(self, velocities: Array) -> Array:
        """Return commands for vehicles that take positions, in each one's own frame.

        A UAV outside the fence, as on the ground, is led back in at the commanded speed. One whose
        pose is stale gets NaN: its last position would send it back, and keep its own timeout
        from stopping it.
        """
        here = self._state.tracks.positions[self.rows]
        low, high = np.array(self._scenario.fence.corners)
        ahead = here + POSITION_LEAD * velocities
        if self._safety.terrain:
            low, high = self._safety.limits(ahead, self._state.tracks.spots[self.rows])
        ahead = np.clip(ahead, np.minimum(low, here), np.maximum(high, here))
        everybody = self._state.conditions(self._last)
        for index, each in enumerate(everybody[row] for row in self.rows):
            if each.control is not Control.OURS or each.position is Position.UNKNOWN:
                ahead[index] = np.nan
        return ahead - [self._scenario.uavs[row].origin for row in self.rows]

    def _make_for_home(
        self, wanted: Array, traffic: avoidance.Traffic, height: Array, now: float
    ) -> np.ndarray | bool:
        """Make the UAVs that have a place to land at want to fly there, in place. Say which do."""
        if self._homeward is None:
            return False
        goals = self._homeward.goals(now)
        if not np.count_nonzero(homing := ~np.isnan(goals[:, 0])):
            return False
        vehicles, rows, goals = self._scenario.vehicles, self.rows[homing], goals[homing]
        here, velocities = traffic.positions[rows], np.zeros((len(rows), 3))
        way = goals - (here + vehicles.lag * traffic.velocities[rows])[:, :2]
        braking = np.sqrt(vehicles.max_acceleration * np.linalg.norm(way, axis=1, keepdims=True))
        top = np.minimum(_HOMEWARD_SPEED * vehicles.max_speed, braking + 1e-9)
        velocities[:, :2] = limited(STATION_GAIN * way, top)
        places = np.column_stack([goals, here[:, 2]])
        velocities = keep_out.detoured(velocities, here, places, self._scenario)
        climb = vehicles.max_climb_rate / 2
        velocities[:, 2] = np.clip(
            STATION_GAIN * (self._homeward.lane - height[homing]), -climb, climb
        )
        if terrain := self._safety.terrain:
            velocities[:, 2] += climb_along(terrain, here, velocities, vehicles.lags[2])
        wanted[homing] = velocities
        return homing

    def _make_room(
        self, wanted: Array, descending: np.ndarray, traffic: avoidance.Traffic
    ) -> avoidance.Traffic:
        """Make the `descending` UAVs that have another under them want to move aside, in place.

        Return the traffic that counts during a landing.
        """
        positions = traffic.positions
        heights = positions[:, 2] - self._safety.ground(positions, self._state.tracks.spots)
        if traffic.spread is not None:  # no wind moves a silent UAV that stands on the ground
            traffic = replace(traffic, spread=traffic.spread * (heights >= CLEAR_OF_GROUND[0]))
        for view in traffic._views():
            rests = view.positions + view.velocities * self._scenario.vehicles.lags
            for index, row in zip(descending.nonzero()[0], self.rows[descending], strict=True):
                lower = view.known & (view.positions[:, 2] < view.positions[row, 2] + _LEVEL)
                spots = landing_spots([row], lower, view, self._scenario, self._safety.terrain)
                aside = (spots[row] - rests[row])[:2]
                if metres := np.linalg.norm(aside):
                    self._moved_aside[index] = True
                    wanted[index, :2] = aside * min(_DETOUR_SPEED / metres, 1.0)
                    # On its way down it could be wedged in between the others, so it stays up.
                    wanted[index, 2] *= np.interp(metres, _NEARLY_THERE, (1.0, 0.0))
        return traffic

    def _climb_first(self, wanted: Array, height: Array, flying: np.ndarray) -> Array:
        """Make the UAVs that are too low to set off want to climb, in place.

        Return the share of its sideways flight that each may make.
        """
        below = self._safe_height - height
        if not np.count_nonzero(below > 0):
            return np.ones(len(height))
        low = (below > 0) & flying
        wanted[low, 2] = np.maximum(wanted[low, 2], STATION_GAIN * below[low])
        return np.interp(CLEAR_OF_GROUND[1] - below, CLEAR_OF_GROUND, (0, 1))

    def _formation(
        self, reference: Reference, traffic: avoidance.Traffic, fresh: np.ndarray, now: float
    ) -> Array:
        """Return the formation law's velocities; NaN for a UAV that has no place."""
        state, scenario, rows = self._state, self._scenario, self.rows
        age, anchor = now - state.reference_heard, scenario.control.anchor
        positions, terrain = traffic.positions, self._safety.terrain
        setpoints = reference.on_the_way(age, scenario, terrain)
        heard = fresh & ~np.isnan(setpoints[:, 0])
        if some_unheard := np.count_nonzero(heard) < len(heard):
            setpoints = np.where(heard[:, None], setpoints, positions)
        errors = positions - setpoints
        if terrain:  # one that lags keeps its height over its own ground
            errors[:, 2] -= terrain.height(positions) - terrain.height(setpoints)
        weights = np.zeros((len(rows), len(positions)))
        if plan := state.plan:
            weights = (plan.weights * (state.links.up(now) & heard)).take(rows, axis=0)
            if reference.stuck:
                weights[:, list(reference.stuck)] = 0.0
        everyone = np.arange(len(positions))
        ahead = reference.feed_forward(setpoints, age, scenario.vehicles.lag, everyone)
        velocities = formation_velocity(errors, self.rows, weights, state.gain, anchor)
        if self.own_law:
            swarm = now, positions, traffic.velocities, errors
            asked = np.flatnonzero(heard[self.rows])
            inputs = [
                LawInput(int(self.rows[k]), *swarm, weights[k], state.gain, anchor) for k in asked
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

    def _keep_stations(
        self, own: Array, holding: np.ndarray, stopped: np.ndarray, now: float
    ) -> tuple[Array, Array]:
        """Return the velocities of those that are `holding`, and those of the `stopped`.

        A UAV brakes, and then keeps the spot where it came to rest. One whose position has jumped
        is only held against the wind, where it says it is: that is right whichever position is
        true. An autopilot does that by itself.
        """
        vehicles, tracks = self._scenario.vehicles, self._state.tracks
        jumped = np.array([each.position is Position.JUMPED for each in self.conditions.values()])
        anchored = stopped & jumped & (not vehicles.has_autopilot)
        jumped_again = anchored & (tracks.jumps.last_at[self.rows] > self._holding.start)
        seconds = self._holding.update((holding | anchored) & ~jumped_again, now)
        braking = seconds <= vehicles.max_speed / vehicles.max_acceleration + 3 * vehicles.lag
        self._stations[braking] = own[braking]
        drift = self._stations - own
        gain = STATION_GAIN / (1 + tracks.delays.of_loop[self.rows, None] / 2)
        to_station = gain * (drift - limited(drift, STATION_SLACK))
        against_wind = limited(to_station, self._scenario.drift_speed / vehicles.response)
        return to_station, against_wind * anchored[:, None]
