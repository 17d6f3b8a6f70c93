"""What the MAVLink bridge leaves for its successor in the same run, should it be killed."""

from pathlib import Path

import numpy as np
from pydantic import BaseModel, ValidationError

from algconn_ros.autopilot._transitions import Event
from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.autopilot.frame import Geodetic
from algconn_ros.autopilot.states import Phase
from algconn_ros.autopilot.telemetry import FIRMWARES
from algconn_ros.backbone.behaviour._conditions import Told


class _Vehicle(BaseModel):
    phase: Phase
    cause: str
    piloted: bool
    system: int
    armed: bool
    home: tuple[float, float, float] | None
    position: tuple[float, float, float] | None
    held: bool = False
    jump: tuple[float, float, float] = (0.0, 0.0, 0.0)
    drift: tuple[float, float, float] = (0.0, 0.0, 0.0)
    autopilot: int | None = None
    parameters: dict[str, float] = {}
    told: Told = Told.FLY
    waived: bool = False
    whereabouts: int = 0


class _Memory(BaseModel):
    origin: Geodetic | None
    landing: bool
    may_take_off: bool
    vehicles: list[_Vehicle]


def remember(path: Path, fleet: MavlinkFleet, *, may_take_off: bool) -> None:
    """Replace the file in one step. `may_take_off` is whether takeoff:=true is still to be done."""
    draft = path.with_suffix(".new")
    draft.write_bytes(_as_json(fleet, may_take_off=may_take_off))
    draft.replace(path)


def recall(path: Path, fleet: MavlinkFleet, now: float) -> bool:
    """Put a new fleet where the last one was, and say whether takeoff:=true is still to be done."""
    try:
        return not path.exists() or _restore(path.read_bytes(), fleet, now)
    except OSError:
        return False


def _as_json(fleet: MavlinkFleet, *, may_take_off: bool) -> bytes:
    known = np.isfinite(fleet.tracks.ages(0.0))
    vehicles = [
        _Vehicle(
            phase=vehicle.phase,
            cause=vehicle.cause,
            piloted=vehicle.piloted,
            system=vehicle.telemetry.system,
            armed=vehicle.telemetry.armed,
            home=None if np.isnan(vehicle.home).any() else tuple(vehicle.home),
            position=tuple(fleet.tracks.positions[row]) if known[row] else None,
            held=vehicle.held,
            jump=tuple(fleet.tracks.jumps.offsets[row]),
            autopilot=vehicle.telemetry.firmware.autopilot if vehicle.telemetry.firmware else None,
            parameters=vehicle.telemetry.parameters.values,
            drift=tuple(vehicle.condition._drift.offset),
            told=vehicle._told,
            waived=vehicle.waived,
            whereabouts=int(fleet.tracks._whereabouts[row]),
        )
        for row, vehicle in enumerate(fleet.vehicles)
    ]
    memory = _Memory(
        origin=fleet.origin, landing=fleet.landing, may_take_off=may_take_off, vehicles=vehicles
    )
    return memory.model_dump_json().encode()


def _restore(text: bytes, fleet: MavlinkFleet, now: float) -> bool:
    """As `recall`. After a damaged memory, nothing takes off unasked."""
    try:
        memory = _Memory.model_validate_json(text)
    except ValidationError:
        return False
    fleet.origin, fleet.landing, fleet._confirmed = (
        memory.origin,
        memory.landing,
        not memory.landing,
    )
    long_ago = now - 2 * fleet.scenario.planning.pose_timeout
    for row, (vehicle, old) in enumerate(zip(fleet.vehicles, memory.vehicles, strict=False)):
        # An autopilot disarms by itself if it is left armed on the ground.
        vehicle.enter(Phase.GROUND if old.phase is Phase.ARMING else old.phase, now, old.cause)
        vehicle._on(Event.HOLD if old.held else Event.GO_ON, now)
        vehicle.piloted, vehicle._told, vehicle.waived = old.piloted, old.told, old.waived
        if old.armed:  # one that stays silent will still do what its failsafes say
            vehicle.telemetry.firmware = FIRMWARES.get(old.autopilot or 0)
            vehicle.telemetry.parameters.values = old.parameters
        vehicle.telemetry.system, vehicle.telemetry.armed = old.system, old.armed
        if old.home:
            vehicle.home = np.array(old.home)
        if old.position:  # one that is silent now is still in the way
            typed = fleet.scenario.uavs[row].origin
            fleet.tracks.hear(row, np.subtract(old.position, typed).tolist(), long_ago)
        fleet.tracks._whereabouts[row] = old.whereabouts
        vehicle.condition._drift.restore(np.array(old.drift))
        if any(old.jump):
            fleet.tracks.jumps.add(row, np.array(old.jump), now)
    return memory.may_take_off
