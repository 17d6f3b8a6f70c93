"""One request to take off: check, arm, and leave the ground together."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from algconn_ros.autopilot import failsafe_checks, preflight
from algconn_ros.autopilot._transitions import Event
from algconn_ros.autopilot.parameters import TRIES
from algconn_ros.autopilot.states import Phase, VehicleState
from algconn_ros.autopilot.telemetry import ASK_SECONDS
from algconn_ros.autopilot.vehicle import CHECK_SECONDS, TAKEOFF_HEIGHT, Vehicle
from algconn_ros.backbone.behaviour._conditions import Told
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

READING_SECONDS = TRIES * ASK_SECONDS
"""The longest wait for parameters, which a slow or lossy link needs."""
_TURN_SECONDS = 20.0
"""The most that a vehicle waits for each one before it. A turn takes 7 to 10 s."""
_IN_TURN = (Phase.GROUND, Phase.ARMING, Phase.TAKING_OFF, Phase.CLIMBING, Phase.SERVING)
_HELD = "it is held, and stays down. `algconn status` says why, and `algconn resume` ends a hold"
_TOLD_TO_LAND = "it was told to land, and stays down until `algconn takeoff`"


class Takeoff:
    """Takes the vehicles in `rows` off the ground, or `only` one of them.

    While none flies, all go or none does, but for spares and those that are told to stay. Later,
    each one that is fit goes, and one in the air joins if its pilot has put it back in the steered
    mode. `others` has the states of the vehicles that other bridges fly.

    An autopilot climbs its first metres blind. Neighbours that stand too close for the errors of
    their positions therefore go in turn, by row: each once the last is up, and giving way.

    Attributes:
        outcome: None while it is under way; then whether any vehicle went, and the words for it.
        refusals: Why a vehicle stays, by its name.
        warnings: What the operator should know about those that go.
        armed_any: Whether it got as far as arming.
        hopeless: Whether a check failed that waiting will not mend.
    """

    def __init__(
        self,
        scenario: Scenario,
        vehicles: Sequence[Vehicle],
        now: float,
        *,
        rows: Sequence[int] | None = None,
        only: int | None = None,
        others: Mapping[int, VehicleState] | None = None,
    ) -> None:
        self.outcome: tuple[bool, str] | None = None
        self.refusals: dict[str, str] = {}
        self.warnings: list[str] = []
        self.armed_any = self.hopeless = False
        self._scenario, self._vehicles, self._began = scenario, vehicles, now
        self._own = range(len(vehicles)) if rows is None else rows
        self._others = {} if others is None else others
        self._for_all = only is None
        # A bridge on a UAV may get the order when the first of the others is already up.
        self._together = self._for_all and not any(
            state.airborne and state.phase not in (Phase.TAKING_OFF, Phase.CLIMBING)
            for state in self._others.values()
        )
        self._together &= not any(vehicle.telemetry.airborne for vehicle in vehicles)
        self._rows = [
            row
            for row in self._own
            if only in (None, row)
            and not vehicles[row].phase.ours
            and not (self._together and scenario.uavs[row].spare)
        ]
        self._going: list[Vehicle] = []
        self._joined: list[Vehicle] = []
        self._waiting: list[int] = []
        self._staying: set[str] = set()
        for vehicle in (vehicles[row] for row in self._rows):
            telemetry, vehicle.refusal = vehicle.telemetry, ""
            if (firmware := telemetry.firmware) and telemetry.heard(now):
                telemetry.parameters.read_again(firmware)
                vehicle.outbox += telemetry.parameters.requests(telemetry.system, firmware)
                if not telemetry.armed:
                    vehicle.run_checks(now)

    def concerns(self, rows: Sequence[int]) -> bool:
        """Say whether it is about any of these vehicles."""
        return not set(rows).isdisjoint(self._rows)

    def step(self, tracks: Tracks, now: float) -> None:
        """Carry on."""
        if self.outcome or now - self._began < CHECK_SECONDS:
            return
        if not self.armed_any:
            if self._still_reading(now):
                for row in self._rows:
                    self._vehicles[row].prolong_checks(now)
                return
            self._check(tracks, now)
        for row in list(self._waiting):
            self._await_turn(row, tracks, now)
        arming = [vehicle for vehicle in self._going if vehicle.phase is Phase.ARMING]
        for vehicle in arming:
            if refusal := self._told_to_stay(vehicle) or vehicle.refusal:
                self.refusals[vehicle.name] = refusal
                self._going.remove(vehicle)
                vehicle.stand_down(now)
        if self._called_off:
            self.cancel("", now)
        elif all(each.telemetry.armed and each.in_steered_mode for each in arming):
            for vehicle in arming:
                vehicle._on(Event.ARMED, now)
                self._together = False  # there is no way back for this one
            if not self._waiting:
                self._finish("")

    def cancel(self, why: str, now: float) -> None:
        """Disarm the vehicles that it has armed, and end."""
        for vehicle in self._going:
            if vehicle.phase is Phase.ARMING:
                vehicle.stand_down(now)
        self._going.clear()
        self._waiting.clear()
        self._finish(why)

    @property
    def _called_off(self) -> bool:
        return self._together and bool(self.refusals.keys() - self._staying)

    def _told_to_stay(self, vehicle: Vehicle) -> str:
        """Return the order that keeps a vehicle on the ground, if any. The others go without it."""
        if vehicle._told is Told.FLY and not vehicle.held:
            return ""
        self._staying.add(vehicle.name)
        return _HELD if vehicle.held or vehicle._told is Told.HOLD else _TOLD_TO_LAND

    def _still_reading(self, now: float) -> bool:
        """Say whether to wait for a vehicle that echoes our pings but still owes parameters."""
        vehicles = [self._vehicles[row] for row in self._rows]
        return now - self._began < READING_SECONDS and any(
            each.telemetry.parameters.busy
            and each.commandable(now)
            and math.isfinite(each.telemetry.timing.round_trip)
            for each in vehicles
        )

    def _check(self, tracks: Tracks, now: float) -> None:
        positions, alive = tracks.traffic(now).positions, tracks.alive(now)
        grounds, returns = self._heights(tracks, now)
        for row in self._rows:
            vehicle, home = self._vehicles[row], positions[row]
            if vehicle.phase is Phase.RELEASED:
                refusal = self._cannot_join(vehicle, bool(alive[row]), now)
                home = vehicle.home_for(home)
            else:
                refusal = self._told_to_stay(vehicle) or self._cannot_leave(
                    row, tracks, grounds, now
                )
            if not refusal:
                refusal = failsafe_checks.fault(row, vehicle, home, returns, self._scenario)
                self.hopeless |= bool(refusal)
            if refusal:
                self.refusals[vehicle.name] = refusal
                self.hopeless |= preflight.hopeless(vehicle, self._scenario)
        if self._called_off:
            return
        self.armed_any = len(self.refusals) < len(self._rows)
        for row in self._rows:
            if (vehicle := self._vehicles[row]).name not in self.refusals:
                if vehicle.phase is Phase.RELEASED:
                    self._going.append(vehicle)
                    self._joined.append(vehicle)
                    vehicle.adopt(positions[row], now)
                else:
                    self._waiting.append(row)
                    vehicle.home = positions[row].copy()
                self.warnings += failsafe_checks.warnings(vehicle, self._scenario)
        if close := [
            self._vehicles[r].name for r in self._waiting if self._crowding(r, tracks, now)
        ]:
            wanted = self._scenario.shape().safe_distance
            self.warnings.append(
                f"{', '.join(close)}: another UAV is closer than the {wanted:g} m that "
                "vehicles.position_error asks for. Neighbours take off one at a time; park them "
                "further apart to go together"
            )

    def _state(self, row: int, now: float) -> VehicleState:
        return self._others.get(row) or self._vehicles[row].state(now)

    def _crowding(self, row: int, tracks: Tracks, now: float) -> list[int]:
        """Return the UAVs that are too close to climb blind beside."""
        distances, needed = preflight._room_to_climb(row, tracks.traffic(now), self._scenario)
        return np.flatnonzero(distances < needed).tolist()

    def _await_turn(self, row: int, tracks: Tracks, now: float) -> None:
        """Arm a vehicle, unless a close neighbour goes before it."""
        vehicle, turns = self._vehicles[row], (now - self._began - READING_SECONDS) / _TURN_SECONDS
        ahead = []
        for other in self._crowding(row, tracks, now):
            state = self._state(other, now)
            if state.phase is not Phase.GROUND:
                above = tracks.positions[other, 2] - vehicle.home[2] > TAKEOFF_HEIGHT
                steered = state.phase in (Phase.CLIMBING, Phase.SERVING) and not state.keep_clear
                goes_first = not (above and steered)
            elif other in self._own:
                goes_first = other < row and other in self._waiting
            else:  # its own bridge may have refused, so it is not waited for without end
                due = self._for_all and not self._scenario.uavs[other].spare
                goes_first = due and other < row and turns < row
            ahead += [state.uav] if goes_first else []
        refusal = self._told_to_stay(vehicle) or vehicle.hindrance(now)
        if vehicle.telemetry.armed:
            refusal = "somebody else has armed it"
        elif ahead and turns > row + 1:
            refusal = f"{ahead[0]} is close, and has not climbed out of its way"
        if refusal:
            self.refusals[vehicle.name] = refusal
        elif ahead or not vehicle._on(Event.CHECKED, now):
            return
        else:
            self._going.append(vehicle)
        self._waiting.remove(row)

    def _heights(self, tracks: Tracks, now: float) -> tuple[Array, Array]:
        """Return the height of each UAV's spot, and of its failsafe's return.

        They are NaN for one that stays on the ground, or of which they are not known.
        """
        grounds, returns = np.full((2, len(self._vehicles)), np.nan)
        for row, alive in enumerate(tracks.alive(now)):
            state = self._state(row, now)
            goes = row in self._rows or (self._for_all and row not in self._own)
            if state.airborne or (goes and alive):
                grounds[row] = state.ground if state.airborne else tracks.positions[row, 2]
                returns[row] = grounds[row] + state.return_height
        return grounds, returns

    def _cannot_leave(self, row: int, tracks: Tracks, grounds: Array, now: float) -> str:
        scenario, traffic, heard = (
            self._scenario,
            tracks.traffic(now),
            np.isfinite(tracks.ages(now)),
        )
        unheard = [
            uav.name
            for other, uav in enumerate(scenario.uavs)
            if self._for_all and not (other in self._own or uav.spare or heard[other])
        ]
        states = [self._state(other, now) for other in range(len(heard))]
        in_turn = np.array([each.phase in _IN_TURN and not each.keep_clear for each in states])
        return (
            preflight.unfit(self._vehicles[row], scenario, self._began, now)
            or (f"it has not heard where {', '.join(unheard)} may be" if unheard else "")
            or preflight.misplaced(row, traffic, scenario, in_turn)
            or preflight.wrong_height(row, traffic, grounds, scenario)
        )

    def _cannot_join(self, vehicle: Vehicle, placed: bool, now: float) -> str:
        firmware = vehicle.telemetry.firmware
        if (hindrance := vehicle.hindrance(now)) or firmware is None:
            return hindrance
        if not vehicle.in_steered_mode:
            mode = firmware.mode_name(firmware.steered_mode)
            return f"it flies in {vehicle.telemetry.mode_name}; its pilot can hand over in {mode}"
        return preflight.timeout_fault(vehicle, self._scenario) if placed else "it has no position"

    def _refusal_lines(self) -> list[str]:
        alike: dict[str, list[str]] = {}
        for name, refusal in self.refusals.items():
            alike.setdefault(refusal, []).append(name)
        return [f"{', '.join(names)}: {refusal}" for refusal, names in alike.items()]

    def _finish(self, why: str) -> None:
        heads = [
            f"{doing}: {names}"
            for doing, joins in (("taking off", False), ("joining", True))
            if (names := ", ".join(v.name for v in self._going if (v in self._joined) is joins))
        ]
        if not heads:
            why = why or ("" if self.refusals else "all are flying")
            heads = [f"no take-off: {why}" if why else "no take-off"]
        self.outcome = bool(self._going), ". ".join([*heads, *self._refusal_lines()])
