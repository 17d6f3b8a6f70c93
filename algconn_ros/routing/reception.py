"""How well one sender's numbered packets arrive, and how long a silence means that it is gone."""

import math
from collections import deque

PACKETS_TO_RISE = 3
"""A link is up again after this many, so that one lucky packet attracts no traffic."""
WINDOW = 128
"""Delivery is counted over this many packets, which gives it to about 3 % at 10 % loss."""
RECENT = 24
"""Loss is also counted over this many, so that a link that has just got worse is given time."""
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
        patience: The packets missed in a row that mean down. It grows with the loss.
    """

    def __init__(self, modulus: int) -> None:
        self.share, self.patience = 0.0, MISSES[1]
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
        needed = math.ceil(math.log(FALSE_ALARM) / math.log(loss))
        self.patience = min(max(needed, MISSES[0]), MISSES[1])

    def note_silence(self, missed: float) -> None:
        """Call the link down if this many packets in a row are too many to be chance."""
        if missed >= self.patience:
            self._arrived.clear()
            self.share = 0.0
