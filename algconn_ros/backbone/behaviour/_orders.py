"""The one reading of the operator's orders: what stands for each UAV, and which order is new."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Told
from algconn_ros.backbone.messages import Command, FlightMode, Mode, Order
from algconn_ros.backbone.port import Port, Saved

HOLDS = (Told.HOLD, Told.HOLD_LANDING)
LANDINGS = (Told.LAND, Told.HOLD_LANDING)
_LAPSING, LAPSE_SECONDS = (Command.TAKEOFF, Command.TRUST), 10.0
"""A take-off or a trust is carried out this soon or never. Who knows what has changed since?"""


def told(mode: FlightMode, row: int) -> Told:
    """Return the order that stands for one UAV. An order to it alone outranks the swarm's mode."""
    if mode.mode is Mode.LAND and mode.landings_known == ():
        return Told.TIME_UP
    held = row in mode.holding or (mode.mode is Mode.HOLD and row not in mode.landing)
    return _told(held, row in mode.landing or mode.mode is Mode.LAND or mode.resumes_landing)


def landing_stands(order: Told) -> bool:
    """Say whether a UAV is to land, by order or as time is up, even if a hold interrupts that."""
    return order in LANDINGS or order is Told.TIME_UP


def _told(held: bool, landing: bool) -> Told:
    if landing:
        return Told.HOLD_LANDING if held else Told.LAND
    return Told.HOLD if held else Told.FLY


class StandingOrders:
    """Keeps each UAV's hold or landing over a restart: this node's own, and the ground's.

    A ground station that starts again announces that all may fly. Nobody has asked for that, so a
    hold or a landing stands until the mode says that an order of the new run has settled it.

    Attributes:
        mode: The last mode, with the orders that it does not know of; None before the first.
    """

    def __init__(self, port: Port) -> None:
        self._port, self._rows = port, range(len(port.scenario.uavs))
        saved = port.load("standing_orders")
        # At a base, every UAV waits on the ground until it is called.
        self._at_start = [Told.LAND if port.scenario.base else Told.FLY] * len(self._rows)
        self._kept = self._at_start
        self.mode: FlightMode | None = None
        if saved:
            self._kept = [Told(value) for value in saved.arrays["told"].tolist()]
        if saved or port.scenario.base:
            self.hear(FlightMode(holds_known=(), landings_known=()))

    def hear(self, mode: FlightMode) -> FlightMode:
        """Take the ground's mode, and return the one to fly by."""
        said = [told(mode, row) for row in self._rows]

        def standing(kinds: tuple[Told, ...], known: tuple[int, ...] | None, row: int) -> bool:
            return (said if known is None or row in known else self._kept)[row] in kinds

        kept = [
            _told(
                standing(HOLDS, mode.holds_known, row), standing(LANDINGS, mode.landings_known, row)
            )
            for row in self._rows
        ]
        if Told.TIME_UP in said:  # that ends the run, and every order with it
            kept = self._at_start
        if kept != self._kept:
            self._kept = kept
            self._port.save("standing_orders", {"told": np.array([each.value for each in kept])})
        earlier = [row for row in self._rows if kept[row] not in (said[row], Told.FLY)]
        self.mode = replace(
            mode,
            holding=(*mode.holding, *(row for row in earlier if kept[row] in HOLDS)),
            landing=(*mode.landing, *(row for row in earlier if kept[row] in LANDINGS)),
        )
        return self.mode


def follow_mode(port: Port, callback: Callable[[FlightMode], object]) -> None:
    """Call back with each mode to fly by. After a restart, that is first the one that stood."""
    orders = StandingOrders(port)
    if orders.mode:
        callback(orders.mode)
    port.subscribe(topics.MODE, lambda mode: callback(orders.hear(mode)))


def order_publisher(port: Port) -> Callable[[Order], None]:
    """Return a function that publishes an order, and later says that it has lapsed.

    The topic is latched, so otherwise a bridge that is started an hour later would take off.
    """
    publish = port.publisher(topics.ORDERS)
    lapsing: list[tuple[Order, float]] = []

    def give(order: Order) -> None:
        lapsing[:] = [(order, port.now())] if order.command in _LAPSING else []
        publish(order)

    def lapse() -> None:
        if lapsing and port.now() - lapsing[0][1] > LAPSE_SECONDS:
            publish(replace(lapsing.pop()[0], lapsed=True))

    port.repeat(1.0, lapse, wall=True)
    return give


def follow_orders(port: Port, callback: Callable[[Order], object]) -> None:
    """Call back once with each order. The topic is latched, so a restart hears the last again."""
    saved = port.load("last_order")
    last = int(saved.arrays["number"]) if saved else None

    def on_order(order: Order) -> None:
        nonlocal last
        if order.number != last:
            last = order.number
            # Saved first, so that a restart never takes off twice.
            port.save("last_order", {"number": np.array(last)})
            if not order.lapsed:
                callback(order)

    port.subscribe(topics.ORDERS, on_order)


def as_followed(order: Order) -> dict[str, Saved]:
    """Return what `follow_orders` must find saved, by name, to take this order for a repeat."""
    return {"last_order": Saved({"number": np.array(order.number)}, 0.0)}
