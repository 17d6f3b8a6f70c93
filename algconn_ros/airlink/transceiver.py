"""One host's end of the air: frames out, frames in, and how well each neighbour is heard."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from random import Random
from typing import Any, Protocol

import numpy as np

from algconn_ros.airlink.frames import (
    TICKS_A_SECOND,
    Drop,
    DroppedError,
    Frame,
    FrameCodec,
    _ForeignError,
)
from algconn_ros.airlink.gossip import Gossip, Kind, Record, read_records
from algconn_ros.airlink.packing import Reader
from algconn_ros.airlink.replay_guard import ReplayGuard
from algconn_ros.airlink.roster import Roster
from algconn_ros.errors import InputError
from algconn_ros.routing.reception import Reception, usual_loss

FRAME_SECONDS = 0.1
"""Between a host's frames. A clean link counts as down after six are missed."""
_MOST_PACKETS = 256
_STRANGER_SECONDS = 10.0
"""A computer that is not like ours is forgotten once it has been silent for this long."""


class Medium(Protocol):
    """What carries datagrams to everyone in range. `trouble` says why it cannot, or is ""."""

    trouble: str

    def receive(self) -> Iterable[tuple[bytes, float]]:
        """Return each waiting datagram, and the seconds for which it has waited."""

    def send(self, datagram: bytes) -> None:
        """Broadcast a datagram."""

    def close(self) -> None:
        """Let go of the radio."""


class Transceiver:
    """Passes each record that is new to the reader of its kind.

    `clock` gives the signatures' timestamps in seconds. It may be wrong by any amount, but must run
    on while this process is held up. By default it is the node's time.

    Attributes:
        strangers: By host, the format version and the tag of frames that were not like ours,
            and when the last one came.
    """

    def __init__(
        self,
        roster: Roster,
        own: int,
        medium: Medium,
        key: bytes | None,
        random: Random,
        clock: Callable[[], float] | None = None,
    ) -> None:
        self.roster, self.own, self.medium, self.random = roster, own, medium, random
        self.gossip = Gossip(own, roster.hosts)
        self.dropped = Counter(dict.fromkeys(Drop, 0))
        self.strangers: dict[int, tuple[int, int, float]] = {}
        self.bytes_sent = 0
        self.codec = FrameCodec(roster.tag, key)
        self._guard = ReplayGuard(own, random) if key else None
        self._session, self._clock = random.getrandbits(32), clock
        self._frames = self._timestamp = 0
        self._receptions = [Reception(256) for _ in range(roster.hosts)]
        self._heard = [-math.inf] * roster.hosts
        self._looked = 0.0
        self._readers: dict[Kind, tuple[Callable[[Reader], Any], Callable[..., object]]] = {}

    def on(
        self, kind: Kind, read: Callable[[Reader], Any], take: Callable[[Record, Any], object]
    ) -> None:
        """Call `take` with each new record of a kind and its value. `read` refuses a bad one."""
        self._readers[kind] = read, take

    def receive(self, now: float) -> None:
        """Take the frames that have come."""
        self.strangers = {k: x for k, x in self.strangers.items() if now - x[2] < _STRANGER_SECONDS}
        for datagram, waited in self.medium.receive():
            try:
                self._take(self.codec.decode(datagram), now - waited)
            except DroppedError as error:
                self.dropped[error.why] += 1
                if isinstance(error, _ForeignError):
                    self.strangers[error.sender] = error.version, error.tag, now
            except InputError:
                self.dropped[Drop.MALFORMED] += 1

    def shares(self, now: float) -> np.ndarray:
        """Return the share of each host's frames that arrive here; 0 for a link that is down."""
        # Time in which this computer was held up does not count: its radio may have been as well.
        held_up, self._looked = now - self._looked - FRAME_SECONDS, now
        if held_up > 0:
            self._heard = [min(heard + held_up, now) for heard in self._heard]
        loss = self.gossip.usual_loss = usual_loss(self._receptions)
        for reception, heard in zip(self._receptions, self._heard, strict=True):
            # A frame counts as missed once it is half a period late.
            reception.note_silence((now - heard) / FRAME_SECONDS - 0.5, loss)
        return np.array([reception.share for reception in self._receptions])

    def send(self, now: float) -> None:
        """Broadcast the next frame."""
        self._frames += 1
        # Each of a frame's packets takes a timestamp of its own.
        clock = round((self._clock() if self._clock else now) * TICKS_A_SECOND)
        self._timestamp = max(clock, self._timestamp + _MOST_PACKETS)
        frame = Frame(
            sender=self.own,
            session=self._session,
            number=self._frames % 256,
            timestamp=self._timestamp,
            body=self.gossip.body(now),
        )
        datagram = self.codec.encode(
            self._guard.with_questions(frame, now) if self._guard else frame
        )
        self.bytes_sent += len(datagram)
        self.medium.send(datagram)

    def _strangers_in_words(self) -> list[str]:
        heard = sorted(self.strangers.items())
        return [self.roster._stranger_in_words(host, *frames[:2]) for host, frames in heard]

    def _take(self, frame: Frame, arrived: float) -> None:
        if frame.sender == self.own and frame.session == self._session:
            return  # the kernel hands a broadcast to its sender too
        if frame.sender == self.own or frame.sender >= self.roster.hosts:
            raise DroppedError(Drop.REPLAYED if self._guard else Drop.FOREIGN)
        if self._guard:
            self._guard.admit(frame, arrived)
        records = read_records(frame.body, self.roster.hosts, arrived)
        self._receptions[frame.sender].hear(frame.number)
        self._heard[frame.sender] = arrived
        for record in records:
            if self.gossip.is_newer(record) and record.kind in self._readers:
                read, take = self._readers[record.kind]
                try:
                    take(record, read(Reader(record.data)))
                except InputError:  # it is not passed on, and the frame's other records still count
                    self.dropped[Drop.MALFORMED] += 1
                    continue
            self.gossip.hear(frame.sender, record)
