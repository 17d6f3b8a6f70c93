"""Measures links by small probes: which are alive, and what share of packets crosses each.

Every UAV sends each peer a numbered probe, which also says how many of that peer's it has heard.
A link's delivery is the product of the two shares, the inverse of its ETX.
"""

import struct
import zlib
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from algconn_ros.routing import reception
from algconn_ros.routing.reception import Reception, usual_loss
from algconn_ros.scenario.model import Scenario

TICK = 0.04
"""Seconds between the probes on a link that is watched closely."""
MISSES = reception.MISSES[0]
"""Probes missed in a row that mean down on a clean link: 0.24 s. A lossy link gets longer."""
FEW_PEERS = 8
SLOW_TICKS = 10
"""With more than `FEW_PEERS`, links outside the plan get a probe only in every so many ticks."""
ONE_HOP_TTL = 255
"""Probes leave with the highest TTL, so one that was forwarded shows it (as in RFC 5082)."""

PROBE = struct.Struct("!4sBIHBB")
"""Magic, version, swarm, number, ticks until the next probe, and the share heard in 255ths."""
_MAGIC, _VERSION = b"ALGC", 1
_NUMBERS = 1 << 16


@dataclass
class _Peer:
    address: str
    sent: int = 0
    fast_ticks_left: int = 0
    reception: Reception = field(default_factory=lambda: Reception(_NUMBERS))
    silent_ticks: int = 0
    ticks_between: int = 1
    hears_us: float = 0.0


class Probes:
    """One UAV's end of all its links. In each tick: `hear` what has arrived, then call `tick`."""

    def __init__(self, scenario: Scenario, row: int) -> None:
        self.dropped = Counter({"malformed": 0, "oversized": 0, "foreign": 0})
        self.planned: Collection[int] = ()
        self._peers = {
            peer: _Peer(uav.address)
            for peer, uav in enumerate(scenario.uavs)
            if peer != row and uav.address
        }
        self._by_address = {peer.address: peer for peer in self._peers.values()}
        roster = sorted((uav.name, uav.address) for uav in scenario.uavs)
        self._swarm = zlib.crc32(repr(roster).encode())
        self._ticks = 0

    def hear(self, data: bytes, sender: str, ttl: int) -> None:
        """Take a datagram, or count why not."""
        if len(data) != PROBE.size:
            self.dropped["oversized" if len(data) > PROBE.size else "malformed"] += 1
            return
        magic, version, swarm, number, ticks_between, share = PROBE.unpack(data)
        if (magic, version) != (_MAGIC, _VERSION) or not 1 <= ticks_between <= SLOW_TICKS:
            self.dropped["malformed"] += 1
        elif swarm != self._swarm or sender not in self._by_address or ttl != ONE_HOP_TTL:
            self.dropped["foreign"] += 1
        else:
            peer = self._by_address[sender]
            peer.reception.hear(number)
            peer.silent_ticks, peer.ticks_between, peer.hears_us = -1, ticks_between, share / 255

    def tick(self) -> list[tuple[str, bytes]]:
        """Let one tick pass, and return the probes to send, each with its address.

        Silence is counted in ticks and not in seconds, so that a stall of this computer does not
        look like the loss of every link.
        """
        self._ticks += 1
        probes, loss = [], usual_loss(peer.reception for peer in self._peers.values())
        for row, peer in self._peers.items():
            peer.silent_ticks += 1
            peer.reception.note_silence(peer.silent_ticks / peer.ticks_between, loss)
            closely = len(self._peers) <= FEW_PEERS or row in self.planned
            ticks_between = 1 if closely else SLOW_TICKS
            # The peer expects the old pace until it hears of the new one, so that is repeated.
            repeats = peer.reception.patience if peer.reception.share else MISSES
            peer.fast_ticks_left = repeats if closely else max(peer.fast_ticks_left - 1, 0)
            if peer.fast_ticks_left or (self._ticks + row) % SLOW_TICKS == 0:
                peer.sent = (peer.sent + 1) % _NUMBERS
                fields = (self._swarm, peer.sent, ticks_between, round(255 * peer.reception.share))
                probes.append((peer.address, PROBE.pack(_MAGIC, _VERSION, *fields)))
        return probes

    def deliveries(self) -> dict[int, float]:
        """Return, by row, the chance that a packet and its answer both cross; 0 means down."""
        return {row: peer.reception.share * peer.hears_us for row, peer in self._peers.items()}
