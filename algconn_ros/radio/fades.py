"""Tells a deep fade from a link that is down.

Under Rayleigh fading one report in a hundred is 20 dB low, and may be under the receiver's floor.
Once such lone reports have been seen, a link is down only when a second sign agrees.
"""

import math

import numpy as np

WARY_SECONDS = 300.0
"""For this long after a lone report of "down" on any link, the next one is not believed at once."""


class FadeFilter:
    """Follows, for each end of each link, how many reports in a row have said "down".

    Attributes:
        unconfirmed: By reporting row and peer, the reports of "down" that are held back.
    """

    def __init__(self, n: int) -> None:
        self.unconfirmed = np.zeros((n, n), dtype=bool)
        self._downs = np.full((n, n), 2)  # a link is down until it is first heard
        self._wary_until = -math.inf

    def believed(self, uav: int, peers: np.ndarray, down: np.ndarray, now: float) -> np.ndarray:
        """Take one radio's report, and return which of its entries count."""
        before, far_end = self._downs[uav, peers], self._downs[peers, uav]
        if (~down & (before == 1) & (far_end == 0)).any():
            self._wary_until = now + WARY_SECONDS
        held = down & (before == 0) & (far_end == 0) & (now < self._wary_until)
        self._downs[uav, peers] = np.where(down, 1 + ((before > 0) | (far_end > 0)), 0)
        confirmed = peers[down & (far_end > 0)]
        self._downs[confirmed, uav] = 2
        self.unconfirmed[uav, peers] = held
        return ~held
