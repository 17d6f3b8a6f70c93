"""Fading with heavy tails, as Rayleigh and Rician fading and stray reports have.

Shadowing and real changes are the same at both ends of a link. So the difference between the ends
shows the fast fading alone, and all links together show its shape within seconds. While that is
normal in dB, the samples pass unchanged.
"""

import math
from collections.abc import Mapping

import numpy as np

from algconn_ros.graph.spectrum import Array

MEMORY = 480
"""Samples (four minutes) over which old evidence fades."""
NORMAL_RATIO = math.pi / 2
"""The mean square of a normal variable over its squared mean size. Rayleigh fading gives 1.71."""
LEAST_EXCESS = 0.06
"""That ratio must be larger by this much, and by three of its standard errors (0.75/√count)."""
LEAST_DIFFERENCE_DB = 0.7
"""Ends that differ by less on average show only the rounding to whole dBm."""
CLIP = 1.3
"""With heavy tails, a report counts as at most this many mean differences between two ends away
from the median of the last `MEDIAN_OF`."""
MEDIAN_OF = 8
"""So a change needs four or five reports that agree. With 2 % of stray reports, three in six come
together on some link of eight UAVs every two minutes, and four in eight every half hour."""
GAP_TO_BIAS = 1.9
"""The mean in dB lies under the mean power by this many times the same gap for two reports. The
factor is 2 for slight fading, and 1.88 for Rayleigh's."""
LARGE_BIAS_DB = 0.8
"""A bias that would put the power off by a fifth is assumed until the samples rule it out. A
smaller one is assumed only once they show it by four standard errors."""
_DB_PER_NEPER = 10 / math.log(10)
_COUNT, _SIZE, _SQUARE, _GAP, _SKEW, _SKEW_SQUARE = range(6)


class FadingTails:
    """Learns the shape of the fast fading, and makes one sample of a link's two reports."""

    def __init__(self, links: int) -> None:
        self._sums = np.zeros(6)
        self._recent = np.full((MEDIAN_OF, links), np.nan)
        self._clipped_db, self._clipped_samples = 0.0, 0

    @property
    def heavy(self) -> bool:
        """Whether far-off reports are more common than in normal noise."""
        count, size, square = map(self._sums.item, (_COUNT, _SIZE, _SQUARE))
        if not count or size / count < LEAST_DIFFERENCE_DB:
            return False
        excess = square * count / size**2 - NORMAL_RATIO
        return bool(excess > max(LEAST_EXCESS, 3 * 0.75 / math.sqrt(count)))

    @property
    def bias_db(self) -> float:
        """How far deep fades pull the mean in dB under the mean power: 2.5 dB for Rayleigh's.

        Noise that is symmetric in dB has no such fades, and gives 0.
        """
        count, gap, skew, square = map(self._sums.item, (_COUNT, _GAP, _SKEW, _SKEW_SQUARE))
        by_gap, error = GAP_TO_BIAS * gap / max(count, 1), math.sqrt(square)
        if by_gap > LARGE_BIAS_DB:
            skew -= 2 * error  # the least that the samples allow, while they are few
        elif -skew <= 4 * error:
            return 0.0
        # For Nakagami fading the bias is at most half the root of the third cumulant, in nepers.
        return float(min(by_gap, math.sqrt(max(-skew, 0) / count / _DB_PER_NEPER) / 2))

    def learnt(self) -> dict[str, Array]:
        """Return what `resume` needs."""
        return {"tails": np.append(self._sums, [self._clipped_db, self._clipped_samples])}

    def resume(self, learnt: Mapping[str, Array]) -> None:
        """Carry on from another learner."""
        self._sums, self._clipped_db = learnt["tails"][:-2].copy(), float(learnt["tails"][-2])
        self._clipped_samples = int(learnt["tails"][-1])

    def sample(self, ends_db: Array, levels_db: Array) -> Array:
        """Return each link's sample, from two rows of reports whose means agree; NaN for none.

        `levels_db` are the estimates so far, and NaN for a link that has no sound one.
        """
        plain = _mean(ends_db)
        self._learn(ends_db[0] - ends_db[1], plain - levels_db)
        self._recent = np.concatenate([self._recent[2:], ends_db])
        if not self.heavy or np.isnan(plain).all():
            return plain
        middle = np.median(np.where(np.isnan(self._recent), plain, self._recent), axis=0)
        most = CLIP * self._sums[_SIZE] / self._sums[_COUNT]
        clipped = _mean(np.clip(ends_db, middle - most, middle + most))
        # Clipping one long tail shifts the mean. Shift it back, alike for all links.
        self._clipped_samples = min(self._clipped_samples + 1, MEMORY)
        shift_db = float(np.nanmean(plain - clipped))
        self._clipped_db += (shift_db - self._clipped_db) / self._clipped_samples
        return clipped + self._clipped_db

    def _learn(self, apart: Array, residuals: Array) -> None:
        known = ~np.isnan(apart + residuals)
        if not known.any():
            return
        apart, residuals = np.abs(apart[known]), residuals[known]
        gaps = np.logaddexp(0, apart / _DB_PER_NEPER) - math.log(2) - apart / _DB_PER_NEPER / 2
        skews = apart**2 * (
            residuals - residuals.sum() / len(residuals)
        )  # its mean is the third cumulant
        terms = [np.ones(len(apart)), apart, apart**2, _DB_PER_NEPER * gaps, skews, skews**2]
        self._sums = (1 - 1 / MEMORY) * self._sums + np.array(terms).sum(axis=1)


def _mean(ends_db: Array) -> Array:
    """Return the mean of both ends, or the one that there is."""
    return (np.fmin(ends_db[0], ends_db[1]) + np.fmax(ends_db[0], ends_db[1])) / 2
