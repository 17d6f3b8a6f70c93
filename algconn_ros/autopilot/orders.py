"""The operator's commands, and what each vehicle really did about them."""

import math
from dataclasses import dataclass

import numpy as np

from algconn_ros.autopilot._transitions import Event
from algconn_ros.autopilot.fleet import MavlinkFleet
from algconn_ros.autopilot.manoeuvres import AT_REST
from algconn_ros.autopilot.states import Answer, Phase
from algconn_ros.autopilot.takeoff import Takeoff
from algconn_ros.autopilot.trouble_log import Tell
from algconn_ros.backbone.behaviour._conditions import Conditions, Told
from algconn_ros.backbone.behaviour._orders import landing_stands, told
from algconn_ros.backbone.behaviour._table import Behaviour, decide
from algconn_ros.backbone.messages import Command, FlightMode, Order
from algconn_ros.scenario._fingerprint import differences, fingerprint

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

    def hear_mode(self, mode: FlightMode, now: float) -> None:
        """Act on what has changed in the mode."""
        vehicles = {row: self._fleet.vehicles[row] for row in self._fleet.rows}
        newly = [
            r
            for r, each in vehicles.items()
            if landing_stands(told(mode, r)) > landing_stands(each._told)
        ]
        if newly:
            self._land(newly, now)
        scenario = self._fleet.scenario
        alike = mode.settings in (0, fingerprint(scenario))
        for row, vehicle in vehicles.items():
            vehicle._other_settings = "" if alike else differences(scenario, mode.settings)
            before, vehicle._told = vehicle._told, told(mode, row)
            if not _holds(vehicle._told):
                vehicle._on(Event.GO_ON, now)
            elif vehicle._told is not before:
                vehicle._on(Event.HOLD, now)

    def hear(self, order: Order, now: float) -> None:
        """Carry out an order, unless that has been done."""
        fleet, takeoff = self._fleet, None
        if order.number == fleet.last_order:
            return
        fleet.last_order = order.number
        if order.command is Command.TRUST:  # also of a UAV that another bridge flies
            fleet.trust(order.row, now)
        rows = [row for row in fleet.rows if order.row in (None, row)]
        if not rows or order.command is Command.REPLAN:
            return
        if order.command is Command.TAKEOFF:
            if fleet.scenario.base and order.row is None:  # the mission calls those that it needs
                return
            takeoff = fleet.take_off(now, only=order.row)
        elif order.command is Command.LAND:
            fleet.land(now, rows=rows)
        for vehicle in (fleet.vehicles[row] for row in rows):
            if order.command is Command.HOLD:
                vehicle._on(Event.HOLD, now)
            elif order.command is Command.RESUME and not _holds(vehicle._told):
                vehicle._on(Event.GO_ON, now)
        self._open |= dict.fromkeys(rows, _Open(order, now, takeoff))

    def step(self, now: float) -> None:
        """Answer for each vehicle of which it is now known what it did."""
        fleet = self._fleet
        for row in fleet.rows:  # a landing also stands for a vehicle that is heard only later
            vehicle = fleet.vehicles[row]
            due = vehicle._left_hovering and landing_stands(vehicle._told) and not vehicle.held
            if due and fleet.tracks.alive(now)[row]:
                self._land([row], now)
        for row, asked in list(self._open.items()):
            vehicle = fleet.vehicles[row]
            if now > asked.since and (outcome := _outcome(fleet, row, asked, now)):
                vehicle.answer = Answer(asked.order.number, *outcome)
                del self._open[row]
                if not outcome[0]:
                    self._tell("warning", f"{vehicle.name}, {asked.order.command}: {outcome[1]}")

    def _land(self, rows: list[int], now: float) -> None:
        everyone, words = self._fleet.land(now, rows=rows)
        if (
            any(self._fleet.vehicles[row].phase.ours for row in rows)
            or not self._fleet.scenario.base
        ):
            self._tell("info" if everyone else "warning", words)


def _holds(order: Told) -> bool:
    return decide(Conditions(order)).behaviour is Behaviour.HOLD


def _outcome(fleet: MavlinkFleet, row: int, asked: _Open, now: float) -> tuple[bool, str] | None:
    """Return whether a vehicle has obeyed, and in words what it does; None if it is too soon."""
    vehicle = fleet.vehicles[row]
    command, phase, hindrance = asked.order.command, vehicle.phase, vehicle.hindrance(now)
    doing = vehicle.state(now).reason or str(phase)
    if asked.takeoff:
        if not asked.takeoff.outcome:
            return None
        if phase._coming_down:
            return False, f"it is {phase}, and can take off again once it is down"
        refusal = asked.takeoff.refusals.get(vehicle.name) or asked.takeoff.outcome[1]
        if not asked.takeoff.concerns([row]):
            refusal = "it was not part of the take-off that is now over: order one for it alone"
        return (True, doing) if phase.ours else (False, refusal)
    if not (phase.ours or fleet._may_fly(row)):
        return True, doing
    if command is Command.TRUST:
        cleared = vehicle.waived or phase is Phase.UNKNOWN
        return (True, "no longer kept clear of") if cleared else (not hindrance, doing)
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
