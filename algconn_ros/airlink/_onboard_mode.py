"""The mode that a UAV's own computer flies by: the ground's, unless the table says otherwise."""

import math
from dataclasses import replace

import numpy as np

from algconn_ros.airlink._commands import CommandReceiver
from algconn_ros.airlink.clearance import Clearance
from algconn_ros.airlink.ground_word import CommandPacket
from algconn_ros.airlink.homing import Homing
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Conditions, Ground, Others, Position
from algconn_ros.backbone.behaviour._orders import StandingOrders, told
from algconn_ros.backbone.behaviour._table import Behaviour, decide
from algconn_ros.backbone.messages import Command, FlightMode, Mode, Order
from algconn_ros.backbone.port import Port
from algconn_ros.graph.spectrum import Array

_MODES = {Behaviour.RETURN: Mode.FLY, Behaviour.LAND: Mode.LAND}
"""How the agent and the bridge are told of a behaviour. Any other is a hold."""


class OnboardMode:
    """Adds the conditions that only the air link knows: the ground is lost, or others are unheard.

    The ground counts as lost after `planning.without_ground`, and until the operator's next order.

    Attributes:
        homing: The flight home, once it has begun.
        conditions: Those on which the last update decided.
    """

    def __init__(self, port: Port, air: Transceiver, clearance: Clearance) -> None:
        self.homing: Homing | None = None
        self.conditions = Conditions()
        self._port, self._row, self._clearance = port, air.own, clearance
        self._receiver, self._orders = (
            CommandReceiver(port, air, self._on_order),
            StandingOrders(port),
        )
        self._mode = port.publisher(topics.MODE)
        self._heard: FlightMode | None = None
        self._published: tuple[FlightMode, bool] | None = None
        self._lost: Ground | None = None
        self._home = np.full(3, np.nan)
        if saved := port.load("home"):
            lost, self._home = int(saved.arrays["lost"]), saved.arrays["home"]
            self._lost = Ground(lost) if lost else None

    @property
    def word(self) -> CommandPacket | None:
        """The ground's latest packet."""
        return self._receiver.packet

    def update(self, here: Array | None, now: float, *, cleared: bool, blind: bool) -> None:
        """Carry on, given this UAV's position, and whether some other is not heard."""
        if here is not None and np.isnan(self._home).any():
            self._home = here.copy()
            self._set_lost(self._lost)
        self._receiver.update(now)
        if self.word and self.word.mode and self.word.mode is not self._heard:
            self._heard = self.word.mode
            self._orders.hear(self._heard)
        mode = self._orders.mode or FlightMode()
        asked = decide(as_told := Conditions(told(mode, self._row))).behaviour
        patience = self._port.scenario.planning.without_ground or math.inf
        overdue = self.word and now - self.word.spoken > patience
        if overdue and not self._lost and asked is not Behaviour.LAND:
            self._set_lost(Ground.LOST)
            name = self._port.scenario.names[self._row]
            words = f"{name} returns and lands: no word from the ground for {patience:g} s"
            self._port.log_event("warning", words)
        if self._lost and here is not None:
            self._go_home(here, now, blind)
        self.conditions = as_told._replace(
            ground=self._lost or (Ground.HEARD if self.word else Ground.UNKNOWN),
            others=Others.KNOWN if cleared else Others.UNKNOWN,
            position=Position.UNKNOWN if self._lost and not self.homing else Position.SOUND,
        )
        if (behaviour := decide(self.conditions).behaviour) is not asked:
            landing = tuple(row for row in mode.landing if row != self._row)
            mode = FlightMode(_MODES.get(behaviour, Mode.HOLD), landing=landing)
        if (change_key := (mode, mode.resumes_landing)) != self._published:
            self._published = change_key
            self._mode(replace(mode, holds_known=None, landings_known=None))

    def _go_home(self, here: Array, now: float, blind: bool) -> None:
        over = self._lost is Ground.LOST_AND_HOME
        if self.homing is None:  # a restart during the landing must not begin the return again
            home = here if over else self._home
            self.homing = Homing(self._port.scenario, self._row, here, home, now, blind=blind)
        if self.homing.over and not over:
            self._set_lost(Ground.LOST_AND_HOME)

    def _on_order(self, order: Order) -> None:
        if order.command is Command.TRUST:
            self._clearance.trust(order.row)
        elif order.command is not Command.REPLAN and order.row in (None, self._row):
            self.homing = None
            self._set_lost(None)

    def _set_lost(self, lost: Ground | None) -> None:
        self._lost = lost
        self._port.save("home", {"home": self._home, "lost": np.array(lost.value if lost else 0)})
