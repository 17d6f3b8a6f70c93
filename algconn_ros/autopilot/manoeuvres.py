"""The parts of a flight that the bridge steers itself: up to the backbone, home, and down."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from algconn_ros._since import Since
from algconn_ros.autopilot import guidance
from algconn_ros.autopilot._transitions import Event
from algconn_ros.autopilot.frame import formation_height
from algconn_ros.autopilot.states import Phase
from algconn_ros.autopilot.trouble_log import Tell
from algconn_ros.autopilot.vehicle import TAKEOFF_HEIGHT, Vehicle
from algconn_ros.backbone.control.safety import SafetyFilter
from algconn_ros.backbone.state.tracks import ServiceState, Tracks
from algconn_ros.formation._landing import clear_below, landing_spots
from algconn_ros.formation.avoidance import MARGIN, Traffic
from algconn_ros.formation.keep_out import way_length
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

ARRIVED = 1.0
"""Metres from a goal that count as there."""
AT_REST = 0.5
"""The speed (m/s) under which a vehicle is handed to its landing mode."""
MANOEUVRE_TIMEOUT = 30.0
"""Seconds that a climb or a return may take beyond twice its time at full speed."""
STRANDED_SECONDS = 15.0
"""A returning vehicle that cannot be steered for this long lands: its battery will not wait. A
GPS glitch takes about as long to clear."""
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
        self._stranded = [Since() for _ in vehicles]
        self._deadlines: dict[tuple[int, Phase, float], float] = {}
        self._guided_at = -math.inf
        self._safety, self._lags = SafetyFilter(scenario), np.array(scenario.vehicles.lags)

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
            if vehicle.held and vehicle.phase is not Phase.TAKING_OFF:
                goals[row] = traffic.positions[row] + self._lags * traffic.velocities[row]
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
                    ground=self._tracks.spots[row],
                )
            vehicle.steer(velocity, now)

    def _placed(self, now: float) -> np.ndarray:
        return self._tracks.ages(now) <= self._scenario.control.pose_timeout

    def _overdue(self, row: int, seconds: float, now: float) -> bool:
        """Say whether a phase has taken too long. Its first call gives the time at full speed."""
        vehicle = self._vehicles[row]
        key = row, vehicle.phase, vehicle.since
        if vehicle.held:  # its time starts again when it resumes
            self._deadlines.pop(key, None)
        return now > self._deadlines.setdefault(key, now + 2 * seconds + MANOEUVRE_TIMEOUT)

    def _climb(self, traffic: Traffic, now: float) -> dict[int, Array]:
        """Return the goals of the climbing vehicles. Once all are up, the agents get them."""
        shape, goals, all_up = self._scenario.shape(), {}, True
        for row, vehicle in enumerate(self._vehicles):
            if vehicle.phase not in (Phase.TAKING_OFF, Phase.CLIMBING):
                continue
            # As high as it can go without getting in the way of the formation.
            floor = self._floor(row, vehicle.home)
            top = max(
                floor + ARRIVED,
                formation_height(self._scenario, vehicle.home) - shape.spacing,
            )
            height, firmware = traffic.positions[row, 2], vehicle.telemetry.firmware
            overdue = self._overdue(row, (top - vehicle.home[2]) / guidance.VERTICAL_SPEED, now)
            if vehicle.phase is Phase.TAKING_OFF:
                all_up &= bool(vehicle.hindrance(now))
                lifted = height > vehicle.home[2] + TAKEOFF_HEIGHT - ARRIVED
                if vehicle.telemetry.airborne and (lifted or overdue):
                    vehicle._on(Event.LIFTED, now)
                elif firmware is None or firmware.takes_off_by_command:
                    continue
            elif overdue and height < floor - ARRIVED:
                self._tell("warning", f"{vehicle.name} cannot reach a safe height; landing")
                vehicle._on(Event.LAND_HERE, now, "it could not climb")
                continue
            elif not (overdue or vehicle.hindrance(now) or vehicle.held):
                all_up &= height > top - ARRIVED
            goals[row] = np.append(vehicle.home[:2], top)
        for row in list(goals) if all_up else ():
            vehicle = self._vehicles[row]
            if not (vehicle.held or vehicle.hindrance(now)) and vehicle._on(Event.UP, now):
                self._tell("info", f"{vehicle.name} is up, and joins the backbone")
                del goals[row]
        return goals

    def _return(self, row: int, traffic: Traffic, now: float) -> Array:
        """Return the goal of a vehicle that flies home: level first, and then down."""
        vehicle, here = self._vehicles[row], traffic.positions[row]
        goal = vehicle.home + np.array([0, 0, TAKEOFF_HEIGHT])
        away, above = math.dist(here[:2], goal[:2]), here[2] - goal[2]
        seconds = way_length(here, goal, self._scenario) / self._scenario.vehicles.max_speed
        seconds += abs(above) / guidance.VERTICAL_SPEED
        if terrain := self._safety.terrain:  # the hills on the way are climbed and descended too
            hills = np.abs(np.diff(terrain.height(np.linspace(here, goal, 200)))).sum()
            hills += self._scenario.formation.centre[2]
            seconds += hills / min(guidance.VERTICAL_SPEED, self._scenario.vehicles.max_climb_rate)
        # Collision avoidance may keep it a margin off, if a neighbour stands close to its spot.
        overhead = away < ARRIVED + MARGIN
        hindrance = vehicle.hindrance(now) if vehicle.reachable(now) else ""
        stranded = self._stranded[row].update(hindrance and not vehicle.held, now)
        if overhead and above < ARRIVED:
            vehicle._on(Event.RETURN_ENDED, now, vehicle.cause)
        elif min(stranded, now - vehicle.since) > STRANDED_SECONDS:
            self._tell("warning", f"{vehicle.name} cannot be flown home, and lands: {hindrance}")
            vehicle._on(Event.RETURN_ENDED, now, vehicle.cause)
        elif self._overdue(row, seconds, now):
            self._tell("warning", f"{vehicle.name} cannot reach its take-off spot; landing nearby")
            vehicle._on(Event.RETURN_ENDED, now, vehicle.cause)
        cruise = max(here[2], self._floor(row, here) + ARRIVED)
        if self._safety.terrain:  # it follows the ground, at the height of the formation
            cruise = formation_height(self._scenario, here)
        return goal if overhead else np.append(goal[:2], cruise)

    def _floor(self, row: int, place: Array) -> float:
        """Return the lowest height at which a vehicle may fly over a place."""
        spots = self._tracks.spots[[row]]
        lifted = self._safety.ground(place[None], spots)[0] + TAKEOFF_HEIGHT
        return float(max(self._safety.limits(place[None], spots)[0][0, 2], lifted))

    def _spread(self, traffic: Traffic, now: float) -> dict[int, Array]:
        """Return the goals of the vehicles that make room, and land those that have it."""
        rows = [
            row
            for row, each in enumerate(self._vehicles)
            if each.phase is Phase.SPREADING and not each.held
        ]
        if not rows:
            return {}
        # One that serves well above them all will stay up there, so it is not in the way.
        clear = traffic.positions[rows, 2].max() + self._scenario.formation.safe_distance + MARGIN
        serving = self._tracks.duties == ServiceState.SERVING
        serving[rows] = False
        others = traffic.known & ~(serving & (traffic.positions[:, 2] > clear))
        placed = self._placed(now)
        for row in rows:
            vehicle = self._vehicles[row]
            resting = placed[row] and np.linalg.norm(vehicle.telemetry.velocity) < AT_REST
            # A zone may stay for ever, and a vehicle whose battery runs out falls through it.
            overdue = self._overdue(row, 0.0, now)
            around = replace(traffic, zones=()) if overdue else traffic
            room = resting and self._has_room(row, others, around)
            if room or vehicle.condition.adrift:  # the others keep clear of one that drifts
                vehicle._on(Event.HAS_ROOM, now, vehicle.cause)
            elif overdue:
                vehicle._ask_for_pilot("it finds no room to land")
        movable = [
            row
            for row in rows
            if self._vehicles[row].phase is Phase.SPREADING
            and not self._vehicles[row].hindrance(now)
        ]
        return landing_spots(movable, others, traffic, self._scenario)

    def _has_room(self, row: int, others: np.ndarray, traffic: Traffic) -> bool:
        """Say whether a vehicle can descend, also if it is where it was before a jump."""
        return all(clear_below(row, others, view, self._scenario) for view in traffic._views())
