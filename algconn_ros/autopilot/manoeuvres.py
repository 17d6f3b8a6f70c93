"""The parts of a flight that the bridge steers itself: up to the backbone, home, and down."""

import math
from collections.abc import Sequence

import numpy as np

from algconn_ros.autopilot import guidance
from algconn_ros.autopilot.states import Phase
from algconn_ros.autopilot.vehicle import TAKEOFF_HEIGHT, Tell, Vehicle
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.formation.avoidance import MARGIN, Traffic
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

ARRIVED = 1.0
"""Metres from a goal that count as there."""
AT_REST = 0.5
"""The speed (m/s) under which a vehicle is handed to its landing mode."""
MANOEUVRE_TIMEOUT = 30.0
"""Seconds that a climb or a return may take beyond twice its time at full speed."""
RECENT = 0.5
"""The next velocity ramps from the last one if that is no older (s), and otherwise from rest."""
_GUIDED = (Phase.TAKING_OFF, Phase.CLIMBING, Phase.RETURNING, Phase.SPREADING)


class Manoeuvres:
    """Gives each of these vehicles a goal, steers it there, and moves it on to its next phase."""

    def __init__(
        self, scenario: Scenario, vehicles: Sequence[Vehicle], tracks: Tracks, tell: Tell
    ) -> None:
        self._scenario, self._vehicles, self._tracks, self._tell = scenario, vehicles, tracks, tell
        self._period = 1 / scenario.control.rate
        self._deadlines: dict[tuple[int, Phase, float], float] = {}
        self._guided_at = -math.inf

    def step(self, now: float) -> None:
        """Steer, if a control period has passed."""
        guided = [row for row, vehicle in enumerate(self._vehicles) if vehicle.phase in _GUIDED]
        if guided and now - self._guided_at >= 0.9 * self._period:
            period, self._guided_at = min(now - self._guided_at, 1.5 * self._period), now
            self._guide(guided, now, period)

    def _guide(self, rows: list[int], now: float, period: float) -> None:
        traffic, placed = self._tracks.traffic(now), self._placed(now)
        goals = self._spread(traffic, now)
        goals |= self._climb(traffic, now)
        for row in rows:
            vehicle = self._vehicles[row]
            if vehicle.phase is Phase.RETURNING:
                goals[row] = self._return(row, traffic, now)
            if row not in goals:
                continue
            previous = vehicle.sent * (now - vehicle.sent_at <= RECENT)
            velocity = np.zeros(3)
            if placed[row]:
                velocity = guidance.towards(
                    goals[row],
                    row,
                    traffic,
                    self._scenario,
                    previous=previous,
                    period=period,
                    ground=vehicle.home[2] if vehicle.phase is Phase.TAKING_OFF else -math.inf,
                )
            vehicle.steer(velocity, now)

    def _placed(self, now: float) -> np.ndarray:
        return self._tracks.ages(now) <= self._scenario.control.pose_timeout

    def _overdue(self, row: int, seconds: float, now: float) -> bool:
        """Say whether a phase has taken too long. Its first call gives the time at full speed."""
        vehicle = self._vehicles[row]
        key = row, vehicle.phase, vehicle.since
        return now > self._deadlines.setdefault(key, now + 2 * seconds + MANOEUVRE_TIMEOUT)

    def _climb(self, traffic: Traffic, now: float) -> dict[int, Array]:
        """Return the goals of the climbing vehicles. Once all are up, the agents get them."""
        shape, goals, all_up = self._scenario.shape(), {}, True
        for row, vehicle in enumerate(self._vehicles):
            if vehicle.phase not in (Phase.TAKING_OFF, Phase.CLIMBING):
                continue
            # As high as it can go without getting in the way of the formation.
            floor = max(self._scenario.fence.altitude[0], vehicle.home[2] + TAKEOFF_HEIGHT)
            top = max(floor + ARRIVED, shape.centre[2] - shape.spacing)
            height, firmware = traffic.positions[row, 2], vehicle.telemetry.firmware
            overdue = self._overdue(row, (top - vehicle.home[2]) / guidance.VERTICAL_SPEED, now)
            if vehicle.phase is Phase.TAKING_OFF:
                all_up &= bool(vehicle.hindrance(now))
                lifted = height > vehicle.home[2] + TAKEOFF_HEIGHT - ARRIVED
                if vehicle.telemetry.airborne and (lifted or overdue):
                    vehicle.enter(Phase.CLIMBING, now)
                elif firmware is None or firmware.takes_off_by_command:
                    continue
            elif not (overdue or vehicle.hindrance(now)):
                all_up &= height > top - ARRIVED
            goals[row] = np.append(vehicle.home[:2], top)
        for row in list(goals) if all_up else ():
            if (vehicle := self._vehicles[row]).phase is Phase.CLIMBING:
                vehicle.enter(Phase.SERVING, now)
                self._tell("info", f"{vehicle.name} is up, and joins the backbone")
                del goals[row]
        return goals

    def _return(self, row: int, traffic: Traffic, now: float) -> Array:
        """Return the goal of a vehicle that flies home: level first, and then down."""
        vehicle, here = self._vehicles[row], traffic.positions[row]
        goal = vehicle.home + np.array([0, 0, TAKEOFF_HEIGHT])
        away, above = math.dist(here[:2], goal[:2]), here[2] - goal[2]
        seconds = away / self._scenario.vehicles.max_speed + abs(above) / guidance.VERTICAL_SPEED
        # Collision avoidance may keep it a margin off, if a neighbour stands close to its spot.
        overhead = away < ARRIVED + MARGIN
        if overhead and above < ARRIVED:
            vehicle.enter(Phase.SPREADING, now, vehicle.cause)
        elif self._overdue(row, seconds, now):
            self._tell("warning", f"{vehicle.name} cannot reach its take-off spot; landing nearby")
            vehicle.enter(Phase.SPREADING, now, vehicle.cause)
        return goal if overhead else np.append(goal[:2], max(here[2], goal[2]))

    def _spread(self, traffic: Traffic, now: float) -> dict[int, Array]:
        """Return the goals of the vehicles that make room, and land those that have it."""
        rows = [row for row, each in enumerate(self._vehicles) if each.phase is Phase.SPREADING]
        if not rows:
            return {}
        # One that serves well above them all will stay up there, so it is not in the way.
        clear = traffic.positions[rows, 2].max() + self._scenario.formation.safe_distance + MARGIN
        serving = np.array([each.phase is Phase.SERVING for each in self._vehicles])
        others = traffic.known & ~(serving & (traffic.positions[:, 2] > clear))
        placed = self._placed(now)
        for row in rows:
            vehicle = self._vehicles[row]
            resting = np.linalg.norm(vehicle.telemetry.velocity) < AT_REST
            if (
                placed[row]
                and resting
                and guidance.clear_below(row, others, traffic, self._scenario)
            ):
                vehicle.enter(Phase.LANDING, now, vehicle.cause)
        movable = [
            row
            for row in rows
            if self._vehicles[row].phase is Phase.SPREADING
            and not self._vehicles[row].hindrance(now)
        ]
        return guidance.landing_spots(movable, others, traffic, self._scenario)
