"""All MAVLink vehicles of a run. Messages and time go in, messages come out; there is no I/O."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from algconn_ros._since import Since
from algconn_ros.autopilot._sphere import east_north
from algconn_ros.autopilot._transitions import Event
from algconn_ros.autopilot.arducopter import ARDUCOPTER
from algconn_ros.autopilot.frame import Geodetic, contradiction, expected_ground, in_frame
from algconn_ros.autopilot.keep_clear import zones_of
from algconn_ros.autopilot.manoeuvres import Manoeuvres
from algconn_ros.autopilot.protocol import Message
from algconn_ros.autopilot.states import Phase, VehicleState
from algconn_ros.autopilot.takeoff import Takeoff
from algconn_ros.autopilot.trouble_log import Tell
from algconn_ros.autopilot.vehicle import Vehicle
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


class MavlinkFleet:
    """Takes vehicles up, passes the agents' commands on, and brings vehicles down.

    It flies the vehicles in `rows`, by default all. Of the others it knows only what `tracks` and
    `hear_states` are told.

    Attributes:
        origin: Where the common frame lies on the globe, once that is known.
        tracks: The positions in the common frame.
        landing: Whether all vehicles have been told to land.
        last_order: The number of the operator's last order.
    """

    def __init__(self, scenario: Scenario, tell: Tell, rows: Sequence[int] | None = None) -> None:
        self.scenario = scenario
        self.rows = list(range(len(scenario.uavs)) if rows is None else rows)
        if len(self.rows) < len(scenario.uavs) and scenario.origin is None:
            raise InputError(
                "UAVs that each hold their own connection need 'origin' in the scenario, or "
                "formation.centre in degrees, to share one frame"
            )
        self.vehicles = [
            Vehicle(name, scenario.control.rate, tell, scenario.vehicles) for name in scenario.names
        ]
        self.tracks = Tracks(scenario)
        self.tracks.watch_for_jumps()
        self.origin: Geodetic | None = None
        self.landing, self.last_order = False, 0
        self._tell = tell
        self._period = 1 / scenario.control.rate
        self._takeoff: Takeoff | None = None
        self._others: dict[int, VehicleState] = {}
        self._planned: Collection[int] = ()
        self._unplanned = [Since() for _ in self.vehicles]
        self._tracked_at = [math.nan] * len(self.vehicles)
        self._commanded_at = [-math.inf] * len(self.vehicles)
        self._manoeuvres = Manoeuvres(scenario, self.vehicles, self.tracks, tell)
        self._confirmed = True

    def hear(self, row: int, message: Message, now: float) -> Array | None:
        """Take a vehicle's message. If it is a position, return the pose to publish."""
        vehicle = self.vehicles[row]
        telemetry = vehicle.telemetry
        # Until its origin is known, as after our restart, its positions do not reach its track.
        tracked = self._tracked_at[row] == telemetry.position_at
        before = telemetry.local
        telemetry.hear(message, now)
        if message.get_type() != "LOCAL_POSITION_NED" or telemetry.position_at != now:
            return None
        own, origin, local = telemetry.origin, self.origin, telemetry.local.tolist()
        if not (own and origin and telemetry.firmware) or vehicle.fault:
            return None
        level = east_north(telemetry.firmware.name, local, own, origin)
        # Every node adds the typed origin to a pose. Here GPS has the say, so it is taken off.
        pose = np.subtract((*level, own[2] - origin[2] + local[2]), self.scenario.uavs[row].origin)
        try:
            self.tracks.hear(
                row,
                pose.tolist(),
                now,
                age=telemetry.position_age,
                flown=telemetry.flown if tracked else None,
            )
        except InputError:
            return None
        if tracked and telemetry.flown is not None and self.tracks.jumps.last_at[row] != now:
            step = telemetry.local - before
            # In a sound flight, PX4's velocity and position part by up to 12 m.
            flown = telemetry.flown if telemetry.firmware is ARDUCOPTER else step
            vehicle.condition._drift.hear(step, flown, telemetry._pressure, now)
        else:
            vehicle.condition._drift.skip()
        self._tracked_at[row] = now
        return pose

    def hear_states(self, states: Sequence[VehicleState]) -> None:
        """Take what the vehicles that other bridges fly say of themselves."""
        for row, state in enumerate(states):
            if row not in self.rows:
                self._others[row] = state
                self.tracks.hear_state(row, state)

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

    def take_off(self, now: float, only: int | None = None) -> Takeoff:
        """Begin a take-off of all or of `only` one, or return the one that is under way."""
        if self._takeoff is None or self._takeoff.outcome:
            self._takeoff = Takeoff(
                self.scenario, self.vehicles, now, rows=self.rows, only=only, others=self._others
            )
            # At a base some take off while others return, even if all were resting a moment ago.
            waits = self.landing and not self.scenario.base
            if waits and any(vehicle.phase.ours for vehicle in self.vehicles):
                self._takeoff.cancel("the landing is not over", now)
        return self._takeoff

    def land(
        self, now: float, *, here: bool = False, rows: Sequence[int] | None = None
    ) -> tuple[bool, str]:
        """Begin to land every vehicle that is ours, or those in `rows`. Return `landing_outcome`.

        With `here`, none flies home first.
        """
        rows = self.rows if rows is None else rows
        everyone = len(rows) == len(self.rows)
        takeoff = self._takeoff
        if takeoff and not takeoff.outcome and (everyone or takeoff.concerns(rows)):
            takeoff.cancel("told to land", now)
        base = self.scenario.base
        home = (base or self.scenario.vehicles.land_at == "home") and not here
        for row in rows:
            vehicle = self.vehicles[row]
            if vehicle._left_hovering and not here:
                placed = np.isfinite(self.tracks.ages(now)[row])
                vehicle.adopt(np.where(placed, self.tracks.positions[row], np.nan), now)
            if base and not here and vehicle.phase in (Phase.SERVING, Phase.LEAVING):
                vehicle._on(Event.MUST_RETURN, now, "told to land")  # it hands its links over first
                continue
            way = Event.GO_HOME if home and np.isfinite(vehicle.home).all() else Event.LAND_HERE
            for event in (Event.GO_ON, Event.TAKEOFF_ENDED, way):
                vehicle._on(event, now)
            if here:
                vehicle._on(Event.RETURN_ENDED, now)
        if everyone:
            self.landing = True
            self._confirmed = not any(vehicle.phase.ours for vehicle in self.vehicles)
        return self.landing_outcome(now, rows)

    def landing_outcome(self, now: float, rows: Sequence[int] | None = None) -> tuple[bool, str]:
        """Say whether every vehicle in the air can be landed from here, and in words which."""
        rows = self.rows if rows is None else rows
        vehicles = [self.vehicles[row] for row in rows]
        ours = [each for each in vehicles if each.phase.ours and each.commandable(now)]
        left = [
            f"{each.name} cannot be landed from here: {each.state(now).reason}"
            for row, each in zip(rows, vehicles, strict=True)
            if self._may_fly(row) and each not in ours
        ]
        names = ", ".join(vehicle.name for vehicle in ours)
        heads = [f"landing {names}"] if ours else []
        return not left, ". ".join([*heads, *left]) or "nothing to land"

    def _may_fly(self, row: int) -> bool:
        """Say whether a vehicle may be in the air. A spare that was never heard is switched off."""
        vehicle, spare = self.vehicles[row], self.scenario.uavs[row].spare
        return vehicle.telemetry.airborne or (vehicle.phase is Phase.UNKNOWN and not spare)

    def confirmed(self, sent: float, now: float) -> bool:
        """Say whether it is known of each vehicle if what we sent then has reached it."""
        return all(each.has_heard(sent) or not each.commandable(now) for each in self.vehicles)

    def trust(self, row: int | None, now: float) -> None:
        """Believe the position of a vehicle, or of all, and stop keeping clear for a lost one."""
        self.tracks.trust(row, now)
        for vehicle in self.vehicles if row is None else [self.vehicles[row]]:
            vehicle.waived = vehicle._lost(now)
            vehicle.condition._drift.clear()

    def states(self, now: float) -> list[VehicleState]:
        """Return every vehicle's state."""
        return [self._others.get(row) or each.state(now) for row, each in enumerate(self.vehicles)]

    def step(self, now: float) -> None:
        """Carry on. Call it at least twice in each control period."""
        self._choose_origin()
        self._follow(now)
        if self._takeoff and not self._takeoff.outcome:
            checking = not self._takeoff.armed_any
            self._takeoff.step(self.tracks, now)
            if checking and self._takeoff.armed_any:
                self.landing = False
                for words in (*self._takeoff.warnings, *self._doubts_of_origins()):
                    self._tell("warning", words)
        for row, vehicle in enumerate(self.vehicles):
            if vehicle.phase in (Phase.SERVING, Phase.LEAVING):
                self._serve(row, now)
        self._manoeuvres.step(now)
        if not self._confirmed and not any(vehicle.phase.ours for vehicle in self.vehicles):
            self._confirmed = True
            if up := [each.name for each in self.vehicles if each.telemetry.airborne]:
                self._tell("warning", f"the others have landed, but not {', '.join(up)}")
            elif len(self.rows) == len(self.vehicles):
                self._tell("info", "every vehicle has landed")

    def _follow(self, now: float) -> None:
        """Step the vehicles, and keep each and its track in line with each other."""
        tracks = self.tracks
        doubted, known = tracks.jumps.doubted(now), np.isfinite(tracks.ages(now))
        for row in self.rows:
            vehicle = self.vehicles[row]
            vehicle.condition.jump = tracks.jumps.words(row, now) if doubted[row] else ""
            vehicle.step(now, self._period)
            if known[row]:
                here, jump = tracks.positions[row], tracks.jumps.offsets[row]
                vehicle.keep_clear = zones_of(vehicle, here, jump, self.scenario.vehicles, now)
            tracks.hear_state(row, vehicle.state(now))

    def _choose_origin(self) -> None:
        """Fix the common frame, once. What the scenario leaves open, the first UAV gives."""
        if self.origin:
            return
        scenario, given = self.scenario, self.scenario.origin
        if given and given.altitude is not None:
            self.origin = given.latitude, given.longitude, given.altitude
            return
        first = next((row for row in self.rows if not scenario.uavs[row].spare), self.rows[0])
        # Vehicles that are found in the air cannot wait for a first UAV that is switched off.
        airborne = [row for row in self.rows if self.vehicles[row].telemetry.airborne]
        for row in [first] if self.vehicles[first].telemetry.system else [first, *airborne]:
            if (own := self.vehicles[row].telemetry.origin) and not self.vehicles[row].fault:
                self.origin = own
                if given:
                    place = in_frame(own, (given.latitude, given.longitude, 0.0))
                    height = own[2] - expected_ground(scenario, row, place)
                    self.origin = given.latitude, given.longitude, height
                self._tell(
                    "info",
                    "the origin is at latitude {:.7f}, longitude {:.7f}, {:.1f} m above sea "
                    "level".format(*self.origin),
                )
                return

    def _doubts_of_origins(self) -> list[str]:
        owns = {row: self.vehicles[row].telemetry.origin for row in self.rows}
        offsets = {
            row: in_frame(own, self.origin) for row, own in owns.items() if own and self.origin
        }
        typed = any(any(uav.origin[:2]) for uav in self.scenario.uavs)
        words = contradiction(offsets, self.scenario) if typed else ""
        return [f"{words}; going by GPS"] if words else []

    def _serve(self, row: int, now: float) -> None:
        """Watch over a vehicle that its agent steers."""
        vehicle = self.vehicles[row]
        silent = now - self._commanded_at[row] > AGENT_SILENCE
        if silent and now - vehicle.sent_at >= self._period:
            vehicle.steer(np.zeros(3), now)
        leaving = vehicle.phase is Phase.LEAVING
        unplanned = self._unplanned[row].update(leaving and row not in self._planned, now)
        settle, longest = HANDOVER_SECONDS
        if not leaving and (cause := vehicle.condition.must_return(now)):
            vehicle._on(Event.MUST_RETURN, now, cause)
            self._tell("warning", f"{vehicle.name} leaves the backbone: {cause}")
        elif leaving and (unplanned >= settle or now - vehicle.since >= longest):
            vehicle._on(Event.GO_HOME, now, vehicle.cause)
            self._tell("info", f"{vehicle.name} returns to where it took off")
