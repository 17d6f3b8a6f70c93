"""One request to take off: check, arm, and leave the ground together."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from algconn_ros.autopilot import failsafe_checks, preflight
from algconn_ros.autopilot.parameters import TRIES
from algconn_ros.autopilot.states import Phase, VehicleState
from algconn_ros.autopilot.telemetry import ASK_SECONDS
from algconn_ros.autopilot.vehicle import CHECK_SECONDS, Vehicle
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.formation.avoidance import Traffic
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

READING_SECONDS = TRIES * ASK_SECONDS
"""The longest wait for parameters, which a slow or lossy link needs."""


class Takeoff:
    """Takes the vehicles in `rows` off the ground, or `only` one of them.

    While none flies, all but the spares go, or none does. Later, each one that is fit goes, and
    one in the air joins if its pilot has put it back in the steered mode. `others` has the states
    of the vehicles that other bridges fly.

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
        arming = [vehicle for vehicle in self._going if vehicle.phase is Phase.ARMING]
        for vehicle in arming:
            if vehicle.refusal:
                self.refusals[vehicle.name] = vehicle.refusal
                self._going.remove(vehicle)
                vehicle.stand_down(now)
        if self._together and self.refusals:
            self.cancel("", now)
        elif all(each.telemetry.armed and each.in_steered_mode for each in arming):
            for vehicle in arming:
                if vehicle.phase is Phase.ARMING:
                    vehicle.enter(Phase.TAKING_OFF, now)
            self._finish("")

    def cancel(self, why: str, now: float) -> None:
        """Disarm the vehicles that it has armed, and end."""
        for vehicle in self._going:
            if vehicle.phase is Phase.ARMING:
                vehicle.stand_down(now)
        self._going.clear()
        self._finish(why)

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
        traffic, alive = tracks.traffic(now), tracks.alive(now)
        grounds, returns = self._heights(tracks, now)
        for row in self._rows:
            vehicle, home = self._vehicles[row], traffic.positions[row]
            if vehicle.phase is Phase.RELEASED:
                refusal = self._cannot_join(vehicle, bool(alive[row]), now)
                home = vehicle.home_for(home)
            else:
                refusal = self._cannot_leave(row, traffic, grounds, now)
            if not refusal:
                refusal = failsafe_checks.fault(row, vehicle, home, returns, self._scenario)
                self.hopeless |= bool(refusal)
            if refusal:
                self.refusals[vehicle.name] = refusal
                self.hopeless |= preflight.hopeless(vehicle, self._scenario)
        if self._together and self.refusals:
            return
        self.armed_any = len(self.refusals) < len(self._rows)
        for row in self._rows:
            if (vehicle := self._vehicles[row]).name not in self.refusals:
                self._going.append(vehicle)
                if vehicle.phase is Phase.RELEASED:
                    self._joined.append(vehicle)
                    vehicle.adopt(traffic.positions[row], now)
                else:
                    vehicle.home = traffic.positions[row].copy()
                    vehicle.enter(Phase.ARMING, now)
                self.warnings += failsafe_checks.warnings(vehicle, self._scenario)

    def _heights(self, tracks: Tracks, now: float) -> tuple[Array, Array]:
        """Return the height of each UAV's spot, and of its failsafe's return.

        They are NaN for one that stays on the ground, or of which they are not known.
        """
        grounds, returns = np.full((2, len(self._vehicles)), np.nan)
        for row, alive in enumerate(tracks.alive(now)):
            state = self._others.get(row) or self._vehicles[row].state(now)
            goes = row in self._rows or (self._for_all and row not in self._own)
            if state.airborne or (goes and alive):
                grounds[row] = state.ground if state.airborne else tracks.positions[row, 2]
                returns[row] = grounds[row] + state.return_height
        return grounds, returns

    def _cannot_leave(self, row: int, traffic: Traffic, grounds: Array, now: float) -> str:
        scenario = self._scenario
        unheard = [
            uav.name
            for other, uav in enumerate(scenario.uavs)
            if self._for_all and not (other in self._own or uav.spare or traffic.known[other])
        ]
        return (
            preflight.unfit(self._vehicles[row], scenario, self._began, now)
            or f"it has not heard where {', '.join(unheard)} may be" * bool(unheard)
            or preflight.misplaced(row, traffic, scenario)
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

    def _finish(self, why: str) -> None:
        alike: dict[str, list[str]] = {}
        for name, refusal in self.refusals.items():
            alike.setdefault(refusal, []).append(name)
        lines = [f"{', '.join(names)}: {refusal}" for refusal, names in alike.items()]
        leaving = ", ".join(each.name for each in self._going if each not in self._joined)
        joining = ", ".join(each.name for each in self._going if each in self._joined)
        heads = [f"taking off: {leaving}"] * bool(leaving) + [f"joining: {joining}"] * bool(joining)
        if not heads:
            why = why or "all are flying" * (not lines)
            heads = [f"no take-off: {why}" if why else "no take-off"]
        self.outcome = bool(self._going), ". ".join([*heads, *lines])
