"""The one reading of the operator's orders: what stands for each UAV, and which order is new."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Told
from algconn_ros.backbone.messages import FlightMode, Mode, Order
from algconn_ros.backbone.port import Port, Saved

HOLDS = (Told.HOLD, Told.HOLD_LANDING)
LANDINGS = (Told.LAND, Told.HOLD_LANDING)


def told(mode: FlightMode, row: int) -> Told:
    """Return the order that stands for one UAV. An order to it alone outranks the swarm's mode."""
    if mode.mode is Mode.LAND and mode.ordered == ():
        return Told.TIME_UP
    if row in mode.landing or mode.mode is Mode.LAND:
        return Told.HOLD_LANDING if row in mode.holding else Told.LAND
    return Told.HOLD if row in mode.holding or mode.mode is Mode.HOLD else Told.FLY


class StandingOrders:
    """Keeps each UAV's hold or landing over a restart: this node's own, and the ground's.

    A ground station that starts again announces that all may fly. Nobody has asked for that, so it
    counts for a UAV only once the operator has given that UAV an order.

    Attributes:
        mode: The last mode, with the orders that it does not know of; None before the first.
    """

    def __init__(self, port: Port) -> None:
        self._port, self._rows = port, range(len(port.scenario.uavs))
        saved = port.load("standing_orders")
        self._kept = [Told.FLY] * len(self._rows)
        self.mode: FlightMode | None = None
        if saved:
            self._kept = [Told(value) for value in saved.arrays["told"].tolist()]
            self.hear(FlightMode(ordered=()))

    def hear(self, mode: FlightMode) -> FlightMode:
        """Take the ground's mode, and return the one to fly by."""
        ordered = self._rows if mode.ordered is None else mode.ordered
        kept = [told(mode, row) if row in ordered else self._kept[row] for row in self._rows]
        if told(mode, 0) is Told.TIME_UP:  # that ends the run, and every order with it
            kept = [Told.FLY] * len(kept)
        if kept != self._kept:
            self._kept = kept
            self._port.save("standing_orders", {"told": np.array([each.value for each in kept])})
        earlier = [row for row in self._rows if row not in ordered]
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
            callback(order)

    port.subscribe(topics.ORDERS, on_order)


def as_followed(order: Order) -> dict[str, Saved]:
    """Return what `follow_orders` must find saved, by name, to take this order for a repeat."""
    return {"last_order": Saved({"number": np.array(order.number)}, 0.0)}
