"""The ground station's packet: the mode, its latest orders, and how long ago it last spoke.

Every UAV repeats the latest one that it has to its neighbours, for as long as it flies. So a hold
or a landing outlives the ground station and any planner, and reaches a UAV that was away. Only the
ground station ever makes one.
"""

from dataclasses import dataclass

from algconn_ros.airlink.gossip import SAME_RUN
from algconn_ros.airlink.packing import Reader, pack, pack_whole
from algconn_ros.airlink.values import pack_fields, read_fields
from algconn_ros.backbone.messages import FlightMode, Order
from algconn_ros.errors import InputError

ORDER_SECONDS = 10.0
"""An order is carried out this long after it was given at the latest. The mode never lapses."""


@dataclass(frozen=True, kw_only=True)
class CommandPacket:
    """One packet.

    Attributes:
        run: Drawn at random for each run of the ground station.
        number: Counts the packets of a run.
        spoken: When, by this host's clock.
        ready: Whether the ground's planner has been ready.
        mode: None until the mission has announced one.
        orders: Those of the last `ORDER_SECONDS`, each with its age when the packet was made.
    """

    run: int
    number: int
    spoken: float
    ready: bool = False
    mode: FlightMode | None = None
    orders: tuple[tuple[Order, float], ...] = ()

    def supersedes(self, other: "CommandPacket") -> bool:
        """Say whether this is the later of two."""
        if self.run == other.run:
            return self.number > other.number
        return self.spoken > other.spoken + SAME_RUN

    def pack(self, now: float) -> bytes:
        """Return the record's bytes."""
        age = round(100 * max(now - self.spoken, 0.0))
        data = pack("I??B", self.run, self.ready, self.mode is not None, len(self.orders))
        data += pack_whole(self.number) + pack_whole(age)
        data += b"" if self.mode is None else pack_fields(self.mode)
        return data + b"".join(pack_fields(order) + pack("e", age) for order, age in self.orders)


def read_word(reader: Reader, uavs: int, made: float) -> CommandPacket:
    """Return the packet in a record that was made at this time."""
    run, ready, has_mode, count = reader.fields("I??B")
    number, age = reader.whole(), reader.whole() / 100
    mode = read_fields(FlightMode, reader, uavs) if has_mode else None
    orders = tuple((read_fields(Order, reader, uavs), reader.fields("e")[0]) for _ in range(count))
    rows = [order.row or 0 for order, _ in orders] + (
        [*mode.holding, *mode.landing, *(mode.holds_known or ()), *(mode.landings_known or ())]
        if mode
        else []
    )
    if max(rows, default=0) >= uavs or not all(0 <= age <= ORDER_SECONDS for _, age in orders):
        raise InputError("the mode or an order is out of range")
    return CommandPacket(
        run=run, number=number, spoken=made - age, ready=ready, mode=mode, orders=orders
    )
