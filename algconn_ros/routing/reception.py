"""How well one sender's numbered packets arrive, and how long a silence means that it is gone."""

import math
from collections import deque
from collections.abc import Iterable
from statistics import median_low

PACKETS_TO_RISE = 3
"""A link is up again after this many, so that one lucky packet attracts no traffic."""
WINDOW = 128
"""Delivery is counted over this many packets, which gives it to about 3 % at 10 % loss."""
RECENT = 24
"""Loss is also counted over this many, so that a link that has just got worse is given time."""
LATEST = 8
"""And over this many, to compare with other links."""
MISSES = (6, 30)
"""The fewest and the most packets missed in a row that mean down."""
FALSE_ALARM = 1e-6
"""The chance that loss alone explains such a silence. At 25 packets a second each way, that is one
false failure in eight hours."""
_PRIOR_LOSSES = 2
"""A young link counts as having lost this many more, since a few good packets prove little."""


class Reception:
    """One direction of a link. Packet numbers wrap at `modulus`.

    Attributes:
        share: The share of packets that arrive; 0 while the link is down.
        latest_loss: The share that was lost of the last few.
        patience: The packets missed in a row that mean down. It grows with the loss.
    """

    def __init__(self, modulus: int) -> None:
        self.share, self.latest_loss, self.patience = 0.0, 0.0, MISSES[1]
        self._modulus = modulus
        self._last = 0
        self._arrived: deque[bool] = deque(maxlen=WINDOW)

    def hear(self, number: int) -> None:
        """Take a packet's number."""
        missed = (number - self._last - 1) % self._modulus
        if self._arrived and number == self._last:
            return
        # After a longer gap the sender has restarted, or its packets came out of order.
        if self._arrived and missed <= MISSES[1]:
            self._arrived.extend([False] * missed)
        self._arrived.append(True)
        self._last, arrived = number, list(self._arrived)
        lost, recent = arrived.count(False), arrived[-RECENT:]
        risen = len(arrived) - lost >= PACKETS_TO_RISE
        self.share = 1 - lost / len(arrived) if risen else 0.0
        loss = max(
            (lost + _PRIOR_LOSSES) / (len(arrived) + _PRIOR_LOSSES), recent.count(False) / RECENT
        )
        self.patience, self.latest_loss = _patience(loss), arrived[-LATEST:].count(False) / LATEST

    def note_silence(self, missed: float, usual_loss: float = 0.0) -> None:
        """Call the link down if this many packets in a row are too many to be chance.

        `usual_loss` is that of this receiver's other links. Interference strikes all at once, and
        shows there before it does in one link's own count.
        """
        if self._arrived and missed >= self.patience and missed >= _patience(usual_loss):
            self._arrived.clear()
            self.share = 0.0


def usual_loss(receptions: Iterable[Reception]) -> float:
    """Return the median of the latest losses on the links that are up."""
    return median_low([each.latest_loss for each in receptions if each.share] or [0.0])


def _patience(loss: float) -> int:
    needed = math.ceil(math.log(FALSE_ALARM) / math.log(loss)) if loss else 0
    return min(max(needed, MISSES[0]), MISSES[1])
