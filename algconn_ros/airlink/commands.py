"""The mode and the operator's orders: spoken by the ground station, and obeyed on each UAV."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from algconn_ros.airlink.clearance import Clearance
from algconn_ros.airlink.gossip import Kind, Record
from algconn_ros.airlink.ground_word import ORDER_SECONDS, GroundWord, read_word
from algconn_ros.airlink.homing import Homing
from algconn_ros.airlink.packing import Reader
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Command, FlightMode, Mode, Order
from algconn_ros.backbone.port import Port
from algconn_ros.graph.spectrum import Array

WORD_SECONDS = 0.5
"""Between repeats. A change is sent at once."""
SAVE_SECONDS = 2.0
MOST_ORDERS = 50
"""In one word: one for each UAV of a large swarm."""


class GroundVoice:
    """On the ground station: makes the words, from the mission's topics."""

    def __init__(self, port: Port, air: Transceiver) -> None:
        self._port, self._air = port, air
        self._word = GroundWord(run=air.random.getrandbits(32), number=0, spoken=-math.inf)
        self._orders: deque[tuple[Order, float]] = deque(maxlen=MOST_ORDERS)
        self._last_order, self._news = 0, False
        if saved := port.load("voice"):
            run, number, self._last_order = saved.arrays["counts"].tolist()
            # No more than one word is made in each tick, so this is past any that was not saved.
            self._word = replace(self._word, run=run, number=number + 100)
        self._saved_at = -math.inf
        port.subscribe(topics.MODE, lambda mode: self._change(mode=mode))
        port.subscribe(topics.READY, lambda _: self._change(ready=True))
        port.subscribe(topics.ORDERS, self._on_order)

    def update(self, now: float) -> None:
        """Speak, if that is due."""
        if not (self._news or now - self._word.spoken >= WORD_SECONDS):
            return
        orders = tuple((order, now - at) for order, at in self._orders if now - at < ORDER_SECONDS)
        word = self._word = replace(
            self._word, number=self._word.number + 1, spoken=now, orders=orders
        )
        if self._news or now - self._saved_at >= SAVE_SECONDS:
            self._saved_at = now
            self._port.save(
                "voice", {"counts": np.array([word.run, word.number, self._last_order])}
            )
        self._air.gossip.put(Kind.COMMAND, self._air.own, word.pack(now), now, news=self._news)
        self._news = False

    def _change(self, **fields: object) -> None:
        self._word, self._news = replace(self._word, **fields), True  # type: ignore[arg-type]

    def _on_order(self, order: Order) -> None:
        if order.number != self._last_order:  # it is latched, so a restart hears it again
            self._last_order, self._news = order.number, True
            self._orders.append((order, self._port.now()))


class Obedience:
    """On a UAV: keeps the ground's word, passes it on, and publishes the mode to fly by.

    That is the ground's mode, with two exceptions. The UAV holds while it has no clearance. And
    after `planning.without_ground` it returns and lands, until the operator gives another order.

    Attributes:
        homing: The flight home, once it has begun.
        orders_before: Those of the ground station's earlier runs. On this computer the numbers
            count on from there, so that a new order is never taken for an old one.
    """

    def __init__(self, port: Port, air: Transceiver, clearance: Clearance) -> None:
        self.word: GroundWord | None = None
        self.homing: Homing | None = None
        self._port, self._air, self._clearance = port, air, clearance
        self._mode, self._orders = port.publisher(topics.MODE), port.publisher(topics.ORDERS)
        self._ready = port.publisher(topics.READY)
        self._published: FlightMode | None = None
        self._said_ready = self._gave_up = self._news = False
        self._obeyed = 0, 0  # the run and the number of the last order
        self.orders_before = 0
        self._home = np.full(3, np.nan)
        self._repeated_at = self._saved_at = -math.inf
        if saved := port.load("obedience"):
            run, number, self.orders_before, gave_up = saved.arrays["counts"].tolist()
            self._obeyed, self._gave_up, self._home = (
                (run, number),
                bool(gave_up),
                saved.arrays["home"],
            )
            if data := saved.arrays["word"].tobytes():
                self.word = read_word(Reader(data), air.roster.uavs, port.now() - saved.age)
        air.on(Kind.COMMAND, lambda reader: reader, self._on_record)

    def update(self, here: Array | None, now: float, *, cleared: bool, blind: bool) -> None:
        """Carry on, given this UAV's position, and whether some other is not heard."""
        word, patience = self.word, self._port.scenario.planning.without_ground
        if here is not None and np.isnan(self._home).any():
            self._home, self._saved_at = here.copy(), -math.inf
        mode = (word and word.mode) or FlightMode()
        if word:
            self._repeat(word, now)
            self._obey(word, now)
            told_to_land = mode.mode is Mode.LAND or self._air.own in set(mode.landing) - set(
                mode.holding
            )
            if not (self._gave_up or told_to_land) and now - word.spoken > (patience or math.inf):
                self._gave_up, self._saved_at = True, -math.inf
                name = self._air.roster.names[self._air.own]
                words = f"{name} returns and lands: no word from the ground for {patience:g} s"
                self._port.log_event("warning", words)
        if self._gave_up:
            if self.homing is None and here is not None:
                self.homing = Homing(
                    self._port.scenario, self._air.own, here, self._home, now, blind=blind
                )
            on_the_way = Mode.FLY if self.homing else Mode.HOLD
            mode = FlightMode(Mode.LAND if self.homing and self.homing.over else on_the_way)
        elif mode.mode is Mode.FLY and not cleared:
            mode = replace(mode, mode=Mode.HOLD)
        if mode != self._published:
            self._published = mode
            self._mode(mode)
        if now - self._saved_at >= SAVE_SECONDS:
            self._save(now)

    def _on_record(self, record: Record, reader: Reader) -> None:
        word, old = read_word(reader, self._air.roster.uavs, record.born), self.word
        if old is None or word.supersedes(old):
            self.word = word
            newest = [
                [order.number for order, _ in each.orders[-1:]] if each else []
                for each in (word, old)
            ]
            if (
                old is None
                or (word.mode, word.ready) != (old.mode, old.ready)
                or newest[0] > newest[1]
            ):
                self._news, self._saved_at = True, -math.inf

    def _repeat(self, word: GroundWord, now: float) -> None:
        if self._news or now - self._repeated_at >= WORD_SECONDS:
            if now - word.spoken > ORDER_SECONDS:
                word = replace(word, orders=())
            self._air.gossip.put(Kind.COMMAND, self._air.own, word.pack(now), now, news=self._news)
            self._repeated_at, self._news = now, False
        if word.ready and not self._said_ready:
            self._said_ready = True
            self._ready(None)

    def _obey(self, word: GroundWord, now: float) -> None:
        """Publish the next order. The topic holds one at a time."""
        done = self._obeyed[1] if self._obeyed[0] == word.run else 0
        for order, age in word.orders:
            if order.number > done and now - word.spoken + age <= ORDER_SECONDS:
                if word.run != self._obeyed[0]:
                    self.orders_before += self._obeyed[1]
                self._obeyed = word.run, order.number
                if order.command is Command.TRUST:
                    self._clearance.trust(order.row)
                steers = order.command not in (Command.REPLAN, Command.TRUST)
                if steers and order.row in (None, self._air.own):
                    self._gave_up, self.homing = False, None
                self._save(now)  # first, so that a restart never takes off twice
                self._orders(replace(order, number=self.orders_before + order.number))
                return

    def _save(self, now: float) -> None:
        self._saved_at = now
        arrays = {
            "counts": np.array([*self._obeyed, self.orders_before, self._gave_up]),
            "home": self._home,
            "word": np.frombuffer(self.word.pack(now) if self.word else b"", np.uint8),
        }
        self._port.save("obedience", arrays)
