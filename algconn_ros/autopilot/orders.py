"""The operator's commands, and what each vehicle really did about them."""

import math
from dataclasses import dataclass

import numpy as np

from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.autopilot.manoeuvres import AT_REST
from algconn_ros.autopilot.states import Answer, Phase
from algconn_ros.autopilot.takeoff import Takeoff
from algconn_ros.autopilot.trouble_log import Tell
from algconn_ros.autopilot.vehicle import Vehicle
from algconn_ros.backbone.behaviour._conditions import Conditions
from algconn_ros.backbone.behaviour._orders import LANDINGS, told
from algconn_ros.backbone.behaviour._table import Behaviour, decide
from algconn_ros.backbone.messages import Command, FlightMode, Order

BRAKING_SECONDS = 8.0
"""A vehicle that still moves this long after a hold has not obeyed. It brakes in about 4 s."""


@dataclass(frozen=True)
class _Open:
    """An order that a vehicle has not answered yet."""

    order: Order
    since: float
    takeoff: Takeoff | None = None


class Orders:
    """Passes the swarm's mode and the orders on to a fleet, and fills in each vehicle's answer.

    The mode says who holds and who lands, also to a bridge that has restarted. An order says it
    once more, and is the only way to take off or to end a doubt.
    """

    def __init__(self, fleet: MavlinkFleet, tell: Tell) -> None:
        self._fleet, self._tell = fleet, tell
        self._open: dict[int, _Open] = {}
        self._holding: set[int] = set()
        self._landing: set[int] = set()

    def hear_mode(self, mode: FlightMode, now: float) -> None:
        """Act on what has changed in the mode."""
        fleet = self._fleet
        orders = {row: told(mode, row) for row in fleet.rows}
        behaviours = {row: decide(Conditions(each)).behaviour for row, each in orders.items()}
        holding = {row for row in fleet.rows if behaviours[row] is Behaviour.HOLD}
        landing = {
            row
            for row in fleet.rows
            if behaviours[row] is Behaviour.LAND or orders[row] in LANDINGS
        }
        if newly := landing - self._landing:
            everyone, words = fleet.land(now, rows=sorted(newly))
            self._tell("info" if everyone else "warning", words)
        for row in holding ^ self._holding:
            fleet.vehicles[row].held = row in holding
        self._holding, self._landing = holding, landing

    def hear(self, order: Order, now: float) -> None:
        """Carry out an order, unless that has been done."""
        fleet, takeoff = self._fleet, None
        rows = [row for row in fleet.rows if order.row in (None, row)]
        if order.number == fleet.last_order or order.command is Command.REPLAN:
            return
        fleet.last_order = order.number
        if not rows:
            return
        match order.command:
            case Command.TAKEOFF:
                takeoff = fleet.take_off(now, only=order.row)
            case Command.LAND:
                fleet.land(now, rows=rows)
            case Command.HOLD | Command.RESUME:
                for row in rows:
                    fleet.vehicles[row].held = order.command is Command.HOLD
            case Command.TRUST:
                for row in rows:
                    fleet.trust(row, now)
        self._open |= dict.fromkeys(rows, _Open(order, now, takeoff))

    def step(self, now: float) -> None:
        """Answer for each vehicle of which it is now known what it did."""
        for row, asked in list(self._open.items()):
            vehicle = self._fleet.vehicles[row]
            if now > asked.since and (outcome := _outcome(vehicle, asked, now)):
                vehicle.answer = Answer(asked.order.number, *outcome)
                del self._open[row]
                if not outcome[0]:
                    self._tell("warning", f"{vehicle.name}, {asked.order.command}: {outcome[1]}")


def _outcome(vehicle: Vehicle, asked: _Open, now: float) -> tuple[bool, str] | None:
    """Return whether a vehicle has obeyed, and in words what it does; None if it is too soon."""
    command, phase, hindrance = asked.order.command, vehicle.phase, vehicle.hindrance(now)
    doing = vehicle.state(now).reason or str(phase)
    if asked.takeoff:
        if not asked.takeoff.outcome:
            return None
        if phase._coming_down:
            return False, f"it is {phase}, and can take off again once it is down"
        refusal = asked.takeoff.refusals.get(vehicle.name) or asked.takeoff.outcome[1]
        return (True, doing) if phase.ours else (False, refusal)
    if not (phase.ours or vehicle.telemetry.airborne):
        return True, doing
    if command is Command.TRUST:
        return not hindrance or vehicle.waived, "no longer kept clear of" * vehicle.waived or doing
    if not (phase.ours and vehicle.commandable(now)):
        return False, doing
    if not vehicle.has_heard(asked.since):
        return None
    if command is Command.LAND:
        return True, doing
    if command is Command.RESUME:
        return not hindrance, doing
    if phase is Phase.LANDING:
        return False, "its autopilot is landing it, which a hold does not stop"
    speed = float(np.linalg.norm(vehicle.telemetry.velocity))
    if speed < AT_REST and phase not in (Phase.ARMING, Phase.TAKING_OFF):
        return True, "holding"
    waited = now - asked.since if phase is not Phase.TAKING_OFF else -math.inf
    return (False, f"it still moves at {speed:.1f} m/s") if waited > BRAKING_SECONDS else None
