"""The promise that UAVs do as they are told, with the judge's own reading of the orders."""

import math

import numpy as np

from algconn_ros.backbone.messages import Command, Order
from algconn_ros.graph.spectrum import Array
from algconn_ros.rehearsal._judge import Judge
from algconn_ros.rehearsal._truth import squared_distances
from algconn_ros.scenario.model import Scenario

AIRBORNE = 0.3
"""Over this height (m), a UAV is in the air."""
HEARING = 3.0
"""Seconds in touch with the ground after which a UAV must know its orders."""
LANDING, SINK_RATE, HOMEWARD_SHARE = 60.0, 1.0, 0.3
"""A landing may take these seconds to make room and to touch down, the time to sink at this speed
(m/s), and on a flight home the time to get there at this share of the speed limit."""
TAKEOFF = 60.0
"""Seconds within which a swarm in which all is well must have left the ground."""
BRAKING, AT_REST = 15.0, 1.0
"""This many seconds after a hold, a UAV that nothing disturbs is slower than this (m/s)."""
ELBOW_ROOM = 4.0
"""A held UAV may give way to one that flies within this many safe distances of it."""


class Obedience:
    """Follows the orders that the mission accepts, and tells the judge who does not obey.

    Attributes:
        landing: The UAVs that have been told to land, or have given up waiting for the ground.
            They count as such until they must have heard of a take-off.
        holding: Those that have been told to hold.
        coming_down: The autopilots on their way down, which a take-off or a hold may not stop.
        turned: Those that have turned home for their battery, which outranks every order.
    """

    def __init__(self, judge: Judge, scenario: Scenario, homes: Array) -> None:
        n = len(homes)
        self.holding, self.coming_down, self._told_to_land, self._gave_up = np.zeros((4, n), bool)
        self._judge, self._scenario, self._homes = judge, scenario, homes
        self._knows, self._was_landing, self.turned = np.zeros((3, n), dtype=bool)
        self._told_to_land[:] = scenario.base is not None  # there, each waits until it is called
        self._any_order = False
        self._hearing_since, self._down_by = np.full((2, n), np.inf)
        self._ordered_at, self._troubled_at = np.zeros(n), 0.0
        self._spare = np.array([uav.spare for uav in scenario.uavs])

    @property
    def landing(self) -> np.ndarray:
        return self._told_to_land | self._gave_up | self._was_landing | self.turned

    @property
    def knows_to_land(self) -> np.ndarray:
        """The UAVs that must have heard their order to land."""
        return self._told_to_land & self._knows

    @property
    def owed(self) -> bool:
        """Whether a UAV that could land has yet to."""
        hearing = ~self._knows & np.isfinite(self._hearing_since)
        return bool(hearing.any() or np.isfinite(self._down_by).any())

    def hear(self, order: Order, now: float) -> None:
        """Take an order."""
        if order.lapsed or order.command in (Command.REPLAN, Command.TRUST):
            return
        rows = slice(None) if order.row is None else order.row
        self._was_landing[rows] = self.landing[rows]
        if order.command is Command.TAKEOFF and order.row is None:  # it ends only a landing's hold
            self.holding &= ~self._told_to_land
        else:
            self.holding[rows] = order.command is Command.HOLD
        to_the_base = self._scenario.base and order.row is None  # it then calls those that it needs
        if order.command is Command.LAND or (order.command is Command.TAKEOFF and not to_the_base):
            self._told_to_land[rows] = order.command is Command.LAND
        self._gave_up[rows] = self._knows[rows] = False
        self._ordered_at[rows], self._any_order = now, True

    def without_ground(self, seconds: Array) -> None:
        """Take for how long each UAV on the air link has had no word from the ground."""
        self._gave_up |= seconds > (self._scenario.planning.without_ground or math.inf)

    def check(
        self,
        now: float,
        positions: Array,
        velocities: Array,
        heights: Array,
        sound: np.ndarray,
        in_touch: np.ndarray,
    ) -> None:
        """Check the UAVs that are `sound`: no fault keeps them from being steered."""
        self._hearing_since = np.where(in_touch, np.minimum(self._hearing_since, now), np.inf)
        self._knows |= now - np.maximum(self._hearing_since, self._ordered_at) >= HEARING
        self._was_landing &= ~self._knows
        if self._scenario.routing.transport != "broadcast":  # only the air link keeps orders
            self._knows &= in_touch
        if not (sound & in_touch).all():
            self._troubled_at = now
        calm, airborne = now - np.maximum(self._ordered_at, self._troubled_at), heights > AIRBORNE
        told = (self.knows_to_land & ~self.holding) | self._gave_up | self.turned
        self._check_landings(now, told & sound & airborne, positions, heights)
        # An autopilot may refuse a later take-off, and then says why.
        if not (airborne.all() or (self._any_order and self._scenario.vehicles.has_autopilot)):
            wanted = ~(self.landing | self.holding | self._spare)
            self._blame("take-off", now, wanted & ~airborne & (calm > TAKEOFF), "not taken off")
        if (held := self.holding & ~self._gave_up & ~self.turned & (calm > BRAKING)).any():
            room = ELBOW_ROOM * self._scenario.formation.safe_distance
            held &= ~(squared_distances(positions)[:, ~held] < room**2).any(axis=1)
            held &= ~self.coming_down
            moving = np.linalg.norm(velocities, axis=1) > AT_REST
            self._blame("hold", now, held & moving, "not stopped, although it was told to hold")

    def _check_landings(
        self, now: float, due: np.ndarray, positions: Array, heights: Array
    ) -> None:
        self._down_by[~due] = np.inf
        if not due.any():
            return
        vehicles = self._scenario.vehicles
        way = np.linalg.norm((positions - self._homes)[:, :2], axis=1)
        way *= (
            self._gave_up | self.turned | (vehicles.land_at == "home" or bool(self._scenario.base))
        )
        allowed = LANDING + heights / SINK_RATE + way / (HOMEWARD_SHARE * vehicles.max_speed)
        new = due & np.isinf(self._down_by)
        self._down_by[new] = now + allowed[new]
        self._blame("landing", now, now > self._down_by, "not landed in time")

    def _blame(self, promise: str, now: float, guilty: np.ndarray, words: str) -> None:
        if guilty.any():
            self._judge.broken(promise, now, f"{self._scenario.names[guilty.argmax()]} had {words}")
