"""Spreads records, of which only the newest counts, over as many hops as it takes.

Nothing is acknowledged. Each host overhears what is sent around it, and knows from their reports
who hears whom. From that it estimates how old each neighbour's copy of each record is, and it sends
a record when some neighbour's copy is too old. So nothing is passed on while everybody hears
everybody, and a lossy link gets repeats.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from algconn_ros.airlink.packing import Reader, pack, pack_sized
from algconn_ros.errors import InputError

LIFETIME = 5.0
"""Seconds after which a record is no longer passed on. Its origin renews it well before."""
SAME_RUN = 1.0
"""Records made within this many seconds are ordered by their serial numbers, and others by their
ages. Ages leave out the time on the air, and serial numbers start again at a restart."""
MOST_BYTES = 1200
"""Of records in a frame, so that it fits one IP packet. A single larger record goes alone."""
BETTER_LINK = 0.2
"""A neighbour who hears the origin itself is served only over a link that is this much better."""
LOSS, SHORTER = (0.0, 0.02, 0.3), (1.0, 0.5, 0.1)
"""On a link with this loss, a copy may be only this share as old. At 30 % loss that sends a dozen
copies within each timeout, of which all are lost once in two million times."""
_NEWS = 8.0
"""A record that says something new counts as this many times overdue."""


class Kind(IntEnum):
    """What a record holds."""

    POSE = 0
    STATUS = 1
    COMMAND = 2
    PLAN = 3
    FORMATION = 4
    ESTIMATES = 5
    VEHICLE = 6
    EVENTS = 7
    SILENT = 8


@dataclass(frozen=True)
class Record:
    """One host's latest word on one thing.

    Attributes:
        serial: Counts the origin's records of this kind, modulo 256.
        news: Counts those that should spread at once, modulo 16.
        born: When it was made, by this host's clock.
    """

    kind: Kind
    origin: int
    serial: int
    news: int
    born: float
    data: bytes

    def supersedes(self, other: "Record") -> bool:
        """Say whether this is the newer of two."""
        steps, later = (self.serial - other.serial) % 256, self.born - other.born
        return steps > 0 and (later > SAME_RUN or (steps < 128 and later > -SAME_RUN))


def read_records(body: bytes, hosts: int, now: float) -> list[Record]:
    """Return the records in a frame that arrived at `now`, or raise `InputError`."""
    reader, records = Reader(body), []
    while reader:
        label, origin, serial, milliseconds = reader.fields("BBBH")
        if label >> 4 >= len(Kind) or origin >= hosts:
            raise InputError("a record's kind or origin is unknown")
        born = now - milliseconds / 1000
        records.append(Record(Kind(label >> 4), origin, serial, label & 15, born, reader.sized()))
    return records


class Gossip:
    """One host's copies of all records.

    Attributes:
        delivery: The share of each sender's frames (row) that each hearer (column) gets.
        oldest: By kind, origin and hearer: the seconds by which the hearer's copy may lag behind
            ours; infinite if we are not to send it that record.
        usual_loss: The share of frames that this host has just missed. Its neighbours probably have
            too, though their reports do not show it yet.
    """

    def __init__(self, own: int, hosts: int) -> None:
        self.delivery = np.zeros((hosts, hosts))
        self.oldest = np.full((len(Kind), hosts, hosts), np.inf)
        self.usual_loss = 0.0
        self._own = own
        self._records: dict[tuple[int, int], Record] = {}
        self._born = np.full((len(Kind), hosts), -np.inf)
        self._copies = np.full_like(self.oldest, -1e6)  # when the hearer's copy was probably made
        self._unsent: set[tuple[int, int]] = set()

    @property
    def records(self) -> Mapping[tuple[int, int], Record]:
        """The newest record of each kind and origin."""
        return self._records

    def put(self, kind: Kind, origin: int, data: bytes, born: float, *, news: bool = False) -> None:
        """Make a record. It goes out with the next frame."""
        last = self._records.get((kind, origin)) or Record(kind, origin, 0, 0, born, b"")
        self._keep(
            Record(kind, origin, (last.serial + 1) % 256, (last.news + news) % 16, born, data)
        )
        self._unsent.add((kind, origin))

    def is_newer(self, record: Record) -> bool:
        """Say whether `hear` would keep this record."""
        held = self._records.get((record.kind, record.origin))
        return record.origin != self._own and (held is None or record.supersedes(held))

    def hear(self, sender: int, record: Record) -> None:
        """Take a record from a neighbour's frame, which its other neighbours have heard too."""
        if self.is_newer(record):
            self._keep(record)
        self._note_sent(sender, record)

    def body(self, now: float) -> bytes:
        """Return the records to send now, the most overdue first."""
        ours = self.delivery[self._own]
        served = (ours > 0) & (ours > self.delivery + BETTER_LINK)  # by origin and hearer
        served[self._own] = ours > 0
        np.fill_diagonal(served, False)
        hearers = np.flatnonzero(ours)
        losses = np.maximum(1 - ours[hearers], self.usual_loss)
        allowed = self.oldest[..., hearers] * np.interp(losses, LOSS, SHORTER)
        fresh = now - self._born <= LIFETIME
        lag = np.where(fresh, self._born, -1e9)[..., None] - self._copies[..., hearers]
        overdue = (lag / allowed * served[:, hearers]).max(axis=2, initial=0.0)
        for key in self._unsent:
            overdue[key] = np.inf if fresh[key] else 0.0
        due = [(kind, origin) for kind, origin in np.argwhere(overdue >= 1).tolist()]
        body = b""
        for key in sorted(due, key=lambda key: -overdue[key]):
            record = self._records[key]
            label, age = record.kind << 4 | record.news, round(1000 * max(now - record.born, 0))
            packed = pack("BBBH", label, record.origin, record.serial, age) + pack_sized(
                record.data
            )
            # One that is too large for any frame must not wait for an empty one.
            if len(body) + len(packed) <= MOST_BYTES or len(body) < MOST_BYTES / 4:
                body += packed
                self._unsent.discard(key)
                self._note_sent(self._own, record)
        return body

    def _keep(self, record: Record) -> None:
        key = record.kind, record.origin
        held, self._records[key], self._born[key] = self._records.get(key), record, record.born
        overdue = record.born - _NEWS * np.minimum(self.oldest[key], LIFETIME)
        is_news = held is None or held.news != record.news
        self._copies[key] = overdue if is_news else np.maximum(self._copies[key], overdue)

    def _note_sent(self, sender: int, record: Record) -> None:
        key = record.kind, record.origin
        held = self._records.get(key)
        if held is None or held.news != record.news:
            return  # this copy lacks the news
        born = held.born if held.serial == record.serial else record.born
        copies = self._copies[key]
        chances = np.minimum(self.delivery[sender], 1 - self.usual_loss)
        copies += np.maximum(born - copies, 0.0) * chances
        copies[sender] = max(copies[sender], born)
