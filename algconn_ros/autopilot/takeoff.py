"""One request to take off: check, arm, and leave the ground together."""

from collections.abc import Sequence

from algconn_ros.autopilot import preflight, protocol
from algconn_ros.autopilot.states import Phase
from algconn_ros.autopilot.vehicle import CHECK_SECONDS, Vehicle
from algconn_ros.backbone.state.tracks import Tracks
from algconn_ros.scenario.model import Scenario


class Takeoff:
    """Takes the vehicles off the ground.

    While none flies, all but the spares go, or none does. Later, each one that is fit goes, and
    one in the air joins if its pilot has put it back in the steered mode.

    Attributes:
        outcome: None while it is under way; then whether any vehicle went, and the words for it.
        armed_any: Whether it got as far as arming.
        hopeless: Whether a check failed that waiting will not mend.
    """

    def __init__(self, scenario: Scenario, vehicles: Sequence[Vehicle], now: float) -> None:
        self.outcome: tuple[bool, str] | None = None
        self.armed_any = self.hopeless = False
        self._scenario, self._vehicles, self._began = scenario, vehicles, now
        self._together = not any(vehicle.telemetry.airborne for vehicle in vehicles)
        self._rows = [
            row
            for row, vehicle in enumerate(vehicles)
            if not vehicle.phase.ours and not (self._together and scenario.uavs[row].spare)
        ]
        self._going: list[Vehicle] = []
        self._joined: list[Vehicle] = []
        self._refusals: dict[str, str] = {}
        for vehicle in (vehicles[row] for row in self._rows):
            telemetry, vehicle.refusal = vehicle.telemetry, ""
            if telemetry.firmware and telemetry.heard(now):
                telemetry.command_timeout = None  # the user may just have changed it
                name = telemetry.firmware.timeout_parameter
                vehicle.outbox.append(protocol.read_parameter(telemetry.system, name))
                if not telemetry.armed:
                    vehicle.run_checks(now)

    def step(self, tracks: Tracks, now: float) -> None:
        """Carry on."""
        if self.outcome or now - self._began < CHECK_SECONDS:
            return
        if not self.armed_any:
            self._check(tracks, now)
        arming = [vehicle for vehicle in self._going if vehicle.phase is Phase.ARMING]
        for vehicle in arming:
            if vehicle.refusal:
                self._refusals[vehicle.name] = vehicle.refusal
                self._going.remove(vehicle)
                vehicle.stand_down(now)
        if self._together and self._refusals:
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

    def _check(self, tracks: Tracks, now: float) -> None:
        scenario, traffic = self._scenario, tracks.traffic(now)
        for row in self._rows:
            vehicle = self._vehicles[row]
            if vehicle.phase is Phase.RELEASED:
                refusal = self._cannot_join(vehicle, bool(tracks.alive(now)[row]), now)
            else:
                refusal = preflight.unfit(vehicle, scenario, self._began, now)
                refusal = refusal or preflight.misplaced(row, traffic, scenario)
            if refusal:
                self._refusals[vehicle.name] = refusal
                self.hopeless |= preflight.hopeless(vehicle, scenario)
        if self._together and self._refusals:
            return
        self.armed_any = len(self._refusals) < len(self._rows)
        for row in self._rows:
            if (vehicle := self._vehicles[row]).name not in self._refusals:
                self._going.append(vehicle)
                if vehicle.phase is Phase.RELEASED:
                    self._joined.append(vehicle)
                    vehicle.adopt(traffic.positions[row], now)
                else:
                    vehicle.home = traffic.positions[row].copy()
                    vehicle.enter(Phase.ARMING, now)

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
        for name, refusal in self._refusals.items():
            alike.setdefault(refusal, []).append(name)
        lines = [f"{', '.join(names)}: {refusal}" for refusal, names in alike.items()]
        leaving = ", ".join(each.name for each in self._going if each not in self._joined)
        joining = ", ".join(each.name for each in self._going if each in self._joined)
        heads = [f"taking off: {leaving}"] * bool(leaving) + [f"joining: {joining}"] * bool(joining)
        if not heads:
            why = why or "all are flying" * (not lines)
            heads = [f"no take-off: {why}" if why else "no take-off"]
        self.outcome = bool(self._going), ". ".join([*heads, *lines])
