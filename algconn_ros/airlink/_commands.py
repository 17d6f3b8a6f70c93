"""The mode and the operator's orders: sent by the ground station, and received on each UAV."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from algconn_ros.airlink.gossip import Kind, Record
from algconn_ros.airlink.ground_word import ORDER_SECONDS, CommandPacket, read_word
from algconn_ros.airlink.packing import Reader
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._orders import follow_orders, order_publisher
from algconn_ros.backbone.messages import Order
from algconn_ros.backbone.port import Port

WORD_SECONDS = 0.5
"""Between repeats of the packet. A change is sent at once."""
SAVE_SECONDS = 2.0
MOST_ORDERS = 50
"""In one packet: one for each UAV of a large swarm."""


class CommandSender:
    """On the ground station: makes the packets, from the mission's topics."""

    def __init__(self, port: Port, air: Transceiver) -> None:
        self._port, self._air = port, air
        self._packet = CommandPacket(run=air.random.getrandbits(32), number=0, spoken=-math.inf)
        self._orders: deque[tuple[Order, float]] = deque(maxlen=MOST_ORDERS)
        self._news, self._saved_at = False, -math.inf
        if saved := port.load("sender"):
            run, number = saved.arrays["counts"].tolist()
            # No more than one packet is made in each tick, so this is past any that was not saved.
            self._packet = replace(self._packet, run=run, number=number + 100)
        # Each frame's tag compares the settings already.
        port.subscribe(topics.MODE, lambda mode: self._change(mode=replace(mode, settings=0)))
        port.subscribe(topics.READY, lambda _: self._change(ready=True))
        follow_orders(port, self._on_order)

    def update(self, now: float) -> None:
        """Send a packet, if one is due."""
        if not (self._news or now - self._packet.spoken >= WORD_SECONDS):
            return
        orders = tuple((order, now - at) for order, at in self._orders if now - at < ORDER_SECONDS)
        packet = self._packet = replace(
            self._packet, number=self._packet.number + 1, spoken=now, orders=orders
        )
        if self._news or now - self._saved_at >= SAVE_SECONDS:
            self._saved_at = now
            self._port.save("sender", {"counts": np.array([packet.run, packet.number])})
        self._air.gossip.put(Kind.COMMAND, self._air.own, packet.pack(now), now, news=self._news)
        self._news = False

    def _change(self, **fields: object) -> None:
        self._packet, self._news = replace(self._packet, **fields), True  # type: ignore[arg-type]

    def _on_order(self, order: Order) -> None:
        self._orders.append((order, self._port.now()))
        self._news = True


class CommandReceiver:
    """On a UAV: keeps the ground's latest `packet`, passes it on, and publishes each order once.

    `on_order` is called with each order just before that.
    """

    def __init__(self, port: Port, air: Transceiver, on_order: Callable[[Order], None]) -> None:
        self.packet: CommandPacket | None = None
        self._port, self._air, self._on_order = port, air, on_order
        self._orders, self._ready = order_publisher(port), port.publisher(topics.READY)
        self._said_ready = self._news = False
        self._passed_on = 0  # the number of the last order
        self._repeated_at = self._saved_at = -math.inf
        if saved := port.load("receiver"):
            self._passed_on = int(saved.arrays["order"])
            data = Reader(saved.arrays["packet"].tobytes())
            self.packet = read_word(data, air.roster.uavs, port.now() - saved.age)
        air.on(Kind.COMMAND, lambda reader: reader, self._on_record)

    def update(self, now: float) -> None:
        """Carry on."""
        if (packet := self.packet) is None:
            return
        if self._news or now - self._repeated_at >= WORD_SECONDS:
            lapsed = now - packet.spoken > ORDER_SECONDS
            data = (replace(packet, orders=()) if lapsed else packet).pack(now)
            self._air.gossip.put(Kind.COMMAND, self._air.own, data, now, news=self._news)
            self._repeated_at, self._news = now, False
        if packet.ready and not self._said_ready:
            self._said_ready = True
            self._ready(None)
        order = self._next_order(packet, now)
        if order or now - self._saved_at >= SAVE_SECONDS:
            # Saved first, so that a restart never takes off twice.
            self._passed_on, self._saved_at = order.number if order else self._passed_on, now
            kept = np.frombuffer(packet.pack(now), np.uint8)
            self._port.save("receiver", {"order": np.array(self._passed_on), "packet": kept})
        if order:
            self._on_order(order)
            self._orders(order)

    def _next_order(self, packet: CommandPacket, now: float) -> Order | None:
        """Return the first order that is new and has not lapsed. The topic holds one at a time."""
        numbers = [order.number for order, _ in packet.orders]
        done = numbers.index(self._passed_on) + 1 if self._passed_on in numbers else 0
        waited = now - packet.spoken
        return next((x for x, age in packet.orders[done:] if waited + age <= ORDER_SECONDS), None)

    def _on_record(self, record: Record, reader: Reader) -> None:
        new, old = read_word(reader, self._air.roster.uavs, record.born), self.packet
        if old is None or new.supersedes(old):
            self.packet = new
            if old is None or _change_key(new) - _change_key(old):
                self._news, self._saved_at = True, -math.inf


def _change_key(packet: CommandPacket) -> set[object]:
    """Return what must spread at once if it was not in the packet before."""
    return {(packet.mode, packet.ready), *(order for order, _ in packet.orders)}
