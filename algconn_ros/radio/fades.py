"""Tells a deep fade from a link that is down.

Under Rayleigh fading one report in a hundred is 20 dB low, and may be under the receiver's floor.
Where that can happen, a link is down only when two reports agree. On a link where it has happened,
two fades also coincide every few minutes, so there it takes three.
"""

import math

import numpy as np

WARY_SECONDS = 300.0
"""For this long after a lone report of "down", the next one is not believed at once."""
LATELY = 2.0
"""A radio that heard a peer within so many seconds has a say in whether that peer is gone."""
_CONFIRMED = 3


class FadeFilter:
    """Follows, for each end of each link, how many reports in a row have said "down".

    Attributes:
        unconfirmed: By reporting row and peer, the reports of "down" that are held back.
    """

    def __init__(self, n: int) -> None:
        self.unconfirmed = np.zeros((n, n), dtype=bool)
        self._downs = np.full((n, n), _CONFIRMED)  # a link is down until it is first heard
        self._last_up, self._last_fade = np.full((2, n, n), -np.inf)
        self._wary_until = -math.inf

    def expect_fades(self, now: float) -> None:
        """Note that deep fades happen in these surroundings."""
        self._wary_until = now + WARY_SECONDS

    def believed(self, uav: int, peers: np.ndarray, down: np.ndarray, now: float) -> np.ndarray:
        """Take one radio's report, and return which of its entries count."""
        before = self._downs[uav][peers]
        if not (np.count_nonzero(down) or np.count_nonzero(before)):  # all were up, and still are
            self._last_up[uav][peers] = now
            return ~down
        far_end, up = self._downs[:, uav][peers], ~down
        if len(faded := peers[up & (before == 1) & (far_end == 0)]):
            self._last_fade[uav, faded] = self._last_fade[faded, uav] = now
            self.expect_fades(now)
        needed = 1 + (now < self._wary_until) + (now - self._last_fade[uav][peers] < WARY_SECONDS)
        held = down & (before + far_end < needed - 1)
        if np.count_nonzero(held):
            held &= ~self._gone(peers, now)
        self._last_up[uav][peers[up]] = now
        self._downs[uav][peers] = down * np.minimum(before + 1, _CONFIRMED)
        agreed = peers[down & ~held & (far_end > 0)]
        self._downs[uav][agreed] = self._downs[:, uav][agreed] = _CONFIRMED
        self.unconfirmed[uav][peers] = held
        return ~held

    def _gone(self, peers: np.ndarray, now: float) -> np.ndarray:
        """Say which peers have just been lost by at least two radios, and by half of all."""
        lately = now - self._last_up[:, peers] <= LATELY
        lost = (lately & (self._downs[:, peers] > 0)).sum(axis=0)
        return lost >= np.maximum(2, lately.sum(axis=0) / 2)
