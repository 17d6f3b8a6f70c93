"""All MAVLink vehicles of a run. Messages and time go in, messages come out; there is no I/O."""

import math
from collections.abc import Collection

import numpy as np

from algconn_ros.autopilot.frame import Geodetic, contradiction, in_frame
from algconn_ros.autopilot.manoeuvres import Manoeuvres
from algconn_ros.autopilot.protocol import Message
from algconn_ros.autopilot.states import Phase, VehicleState
from algconn_ros.autopilot.takeoff import Takeoff
from algconn_ros.autopilot.vehicle import Tell, Vehicle
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.errors import InputError
from algconn_ros.formation.geometry import limited
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

AGENT_SILENCE = 0.5
"""A vehicle whose agent has been silent for this many seconds is told to stop."""
HANDOVER_SECONDS = (3.0, 15.0)
"""A leaving UAV stays this long after a plan without it, for the new links to come up; and at
most this long in all, since its battery will not wait for the planner."""
UNEVEN_GROUND = 3.0
"""Vehicles whose heights on the ground differ by more (m) get a warning."""


class MavlinkFleet:
    """Takes vehicles up, passes the agents' commands on, and brings vehicles down.

    Attributes:
        origin: Where the common frame lies on the globe, once that is known.
        tracks: The positions in the common frame.
        landing: Whether all vehicles have been told to land.
    """

    def __init__(self, scenario: Scenario, tell: Tell) -> None:
        self.scenario = scenario
        self.vehicles = [Vehicle(name, scenario.control.rate, tell) for name in scenario.names]
        self.tracks = Tracks(scenario)
        self.origin: Geodetic | None = None
        self.landing = False
        self._tell = tell
        self._period = 1 / scenario.control.rate
        self._takeoff: Takeoff | None = None
        self._offsets: dict[int, tuple[Geodetic, Array]] = {}
        self._planned: Collection[int] = ()
        self._unplanned_since = [math.inf] * len(self.vehicles)
        self._commanded_at = [-math.inf] * len(self.vehicles)
        self._manoeuvres = Manoeuvres(scenario, self.vehicles, self.tracks, tell)
        self._confirmed = True

    def hear(self, row: int, message: Message, now: float) -> Array | None:
        """Take a vehicle's message. If it is a position, return the pose to publish."""
        vehicle = self.vehicles[row]
        telemetry = vehicle.telemetry
        telemetry.hear(message, now)
        if message.get_type() != "LOCAL_POSITION_NED" or telemetry.position_at != now:
            return None
        if (offset := self._offset(row)) is None or vehicle.fault:
            return None
        # Every node adds the typed origin to a pose. Here GPS has the say, so it is taken off.
        pose = offset + telemetry.local - self.scenario.uavs[row].origin
        try:
            self.tracks.hear(row, pose.tolist(), now)
        except InputError:
            return None
        return pose

    def hear_plan(self, members: Collection[int]) -> None:
        """Take the rows that the backbone now uses."""
        self._planned = members

    def command(self, row: int, velocity: Array, now: float) -> None:
        """Pass on an agent's velocity, if the vehicle is in the backbone. NaN means stop."""
        vehicle = self.vehicles[row]
        if vehicle.phase in (Phase.SERVING, Phase.LEAVING):
            fresh = self.tracks.ages(now)[row] <= self.scenario.control.pose_timeout
            trusted = fresh and np.isfinite(velocity).all()
            safe = limited(velocity, self.scenario.vehicles.max_speed) if trusted else np.zeros(3)
            vehicle.steer(safe, now)
            self._commanded_at[row] = now

    def take_off(self, now: float) -> Takeoff:
        """Begin a take-off, or return the one that is under way."""
        if self._takeoff is None or self._takeoff.outcome:
            self._takeoff = Takeoff(self.scenario, self.vehicles, now)
            if self.landing and any(vehicle.phase.ours for vehicle in self.vehicles):
                self._takeoff.cancel("the landing is not over", now)
        return self._takeoff

    def land(self, now: float, *, here: bool = False) -> tuple[bool, str]:
        """Begin to land every vehicle that is ours. Say whether that is all, and in words.

        With `here`, none flies home first.
        """
        if self._takeoff and not self._takeoff.outcome:
            self._takeoff.cancel("told to land", now)
        home = self.scenario.vehicles.land_at == "home" and not here
        for row, vehicle in enumerate(self.vehicles):
            found = vehicle.phase is Phase.RELEASED and not vehicle.piloted and not here
            if found and vehicle.in_steered_mode:  # left hovering, as by an earlier run
                vehicle.adopt(self.tracks.positions[row], now)
            if vehicle.phase is Phase.TAKING_OFF:
                vehicle.enter(Phase.LANDING, now)
            elif vehicle.phase in (Phase.CLIMBING, Phase.SERVING, Phase.LEAVING) or (
                here and vehicle.phase is Phase.RETURNING
            ):
                vehicle.enter(Phase.RETURNING if home else Phase.SPREADING, now)
        ours = [vehicle for vehicle in self.vehicles if vehicle.phase.ours]
        self.landing, self._confirmed = True, not ours
        left = [
            f"{state.uav} cannot be landed from here: {state.reason}"
            for vehicle, state in zip(self.vehicles, self.states(now), strict=True)
            if state.airborne and not (state.phase.ours and vehicle.reachable(now))
        ]
        names = ", ".join(vehicle.name for vehicle in ours)
        return not left, ". ".join([f"landing {names}" if ours else "nothing to land", *left])

    def states(self, now: float) -> list[VehicleState]:
        """Return every vehicle's state."""
        return [vehicle.state(now) for vehicle in self.vehicles]

    def step(self, now: float) -> None:
        """Carry on. Call it at least twice in each control period."""
        self._choose_origin()
        for vehicle in self.vehicles:
            vehicle.step(now, self._period)
        if self._takeoff and not self._takeoff.outcome:
            self._takeoff.step(self.tracks, now)
            if self._takeoff.outcome and self._takeoff.outcome[0]:
                self.landing = False
                self._warn_of_origins()
        for row, vehicle in enumerate(self.vehicles):
            if vehicle.phase in (Phase.SERVING, Phase.LEAVING):
                self._serve(row, now)
        self._manoeuvres.step(now)
        if not self._confirmed and not any(vehicle.phase.ours for vehicle in self.vehicles):
            self._confirmed = True
            if up := [each.name for each in self.vehicles if each.telemetry.airborne]:
                self._tell("warning", f"the others have landed, but not {', '.join(up)}")
            else:
                self._tell("info", "every vehicle has landed")

    def _choose_origin(self) -> None:
        """Fix the common frame, once. What the scenario leaves open, the first UAV gives."""
        if self.origin:
            return
        given = self.scenario.origin
        if given and given.altitude is not None:
            self.origin = given.latitude, given.longitude, given.altitude
            return
        first = next(row for row, uav in enumerate(self.scenario.uavs) if not uav.spare)
        # Vehicles that are found in the air cannot wait for a first UAV that is switched off.
        airborne = [vehicle for vehicle in self.vehicles if vehicle.telemetry.airborne]
        leaders = [self.vehicles[first], *airborne * (not self.vehicles[first].telemetry.system)]
        for leader in leaders:
            if (own := leader.telemetry.origin) and not leader.fault:
                self.origin = (given.latitude, given.longitude, own[2]) if given else own
                self._tell(
                    "info",
                    "the origin is at latitude {:.7f}, longitude {:.7f}, {:.1f} m above sea "
                    "level".format(*self.origin),
                )
                return

    def _offset(self, row: int) -> Array | None:
        """Return a vehicle's GPS origin in the common frame."""
        own = self.vehicles[row].telemetry.origin
        if own is None or self.origin is None:
            return None
        if row not in self._offsets or self._offsets[row][0] != own:
            self._offsets[row] = own, in_frame(own, self.origin)
        return self._offsets[row][1]

    def _warn_of_origins(self) -> None:
        offsets = {row: offset for row, (_, offset) in self._offsets.items()}
        typed = any(any(uav.origin) for uav in self.scenario.uavs)
        if typed and (words := contradiction(offsets, self.scenario)):
            self._tell("warning", f"{words}; going by GPS")
        heights = [each.home[2] for each in self.vehicles if each.phase is Phase.TAKING_OFF]
        if heights and (spread := max(heights) - min(heights)) > UNEVEN_GROUND:
            self._tell(
                "warning",
                f"on the ground the UAVs' heights differ by {spread:.1f} m; if the ground is "
                "level, that is GPS error, and the safe distance must allow for it",
            )

    def _serve(self, row: int, now: float) -> None:
        """Watch over a vehicle that its agent steers."""
        vehicle = self.vehicles[row]
        silent = now - self._commanded_at[row] > AGENT_SILENCE
        if silent and now - vehicle.sent_at >= self._period:
            vehicle.steer(np.zeros(3), now)
        battery = vehicle.telemetry.battery
        if vehicle.phase is Phase.SERVING:
            self._unplanned_since[row] = math.inf
            if battery < self.scenario.vehicles.low_battery:
                vehicle.enter(Phase.LEAVING, now, f"battery at {battery:.0%}")
                self._tell("warning", f"{vehicle.name} leaves the backbone: {vehicle.cause}")
            return
        if row not in self._planned:
            self._unplanned_since[row] = min(self._unplanned_since[row], now)
        settle, longest = HANDOVER_SECONDS
        if now >= min(self._unplanned_since[row] + settle, vehicle.since + longest):
            vehicle.enter(Phase.RETURNING, now, vehicle.cause)
            self._tell("info", f"{vehicle.name} returns to where it took off")
