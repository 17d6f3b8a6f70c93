"""Learns how noisy the reports are, from the reports alone.

The model is white noise plus shadowing that decays exponentially. Half the mean square difference
between two samples h apart (the variogram) is then

    white + shadowing · (1 − exp(−h / duration)).

Differences do not depend on a link's own level, so all links teach one model, and quickly.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from algconn_ros.graph.spectrum import Array

LAGS = np.array([1, 2, 4, 8, 16, 32, 63])
"""The distances, in samples, at which the variogram is measured."""
DURATIONS = np.array([2.0, 4.0, 7.0, 10.0, 14.0, 20.0, 30.0, 60.0])
"""The durations of shadowing that are tried, in samples."""
USUAL_DURATION = 10.0
"""Assumed until the longest lag has been seen: short lags cannot tell long from strong."""
MEMORY = 240
"""Samples over which old evidence fades. Noise changes with the surroundings, over minutes."""
OUTLIER = 16.0
"""A squared difference counts as at most this many times the usual one (four standard deviations),
so that a real change of a gain is not learnt as noise."""
QUIETEST = 1e-4
"""The variance (dB²) below which noise is not told apart from none."""
FIRST_SAMPLES = 8
"""Until there are this many, the differences of neighbouring samples are all that is trusted."""
RELEARN_SHARE = 0.35
"""If this share of the last ten samples' differences are outliers, the noise itself has changed.
One step of every link at once makes 0.2."""
ORDINARY_LINK = 1.4
"""A link's own variance may be this many times the common one by chance."""


@dataclass(frozen=True)
class Noise:
    """The variances (dB²) of the white noise and of the shadowing, and its duration in samples."""

    white: float = QUIETEST
    shadowing: float = 0.0
    duration: float = USUAL_DURATION

    def covariance(self, samples: int) -> Array:
        """Return the covariance matrix of so many successive samples."""
        lags = np.arange(samples)
        by_lag = self.white * (lags == 0) + self.shadowing * np.exp(-lags / self.duration)
        return by_lag[np.abs(lags[:, None] - lags)]

    def variance_of_mean(self, samples: ArrayLike) -> Array:
        """Return the variance of the mean of so many successive samples."""
        count = np.maximum(samples, 1.0)
        spans = count / self.duration
        return self.white / count + 2 * self.shadowing * (spans + np.expm1(-spans)) / spans**2


class NoiseLearner:
    """Holds the `noise` of all links, and `scales`: how many times noisier (in variance) each is.

    `least_white` is noise that is known to be there, such as that of rounding.
    """

    def __init__(self, links: int, least_white: float = 0.0) -> None:
        self._least_white = max(least_white, QUIETEST)
        self.noise = Noise(self._least_white)
        self.scales = np.ones(links)
        self._own = np.ones(links)
        self._sums, self._counts = np.zeros(len(LAGS)), np.zeros(len(LAGS))
        self._samples = 0
        self._outliers = 0.0

    @property
    def scatter(self) -> float:
        """The largest variance (dB²) that the samples have shown, at any lag."""
        return max(float(self._variogram().max()), self._least_white)

    def learnt(self) -> dict[str, Array]:
        """Return what `resume` needs."""
        variogram = np.array([self._sums, self._counts])
        return {"variogram": variogram, "own": self._own.copy(), "samples": np.array(self._samples)}

    def resume(self, learnt: Mapping[str, Array]) -> None:
        """Carry on from another learner."""
        self._sums, self._counts = learnt["variogram"]
        self._own, self._samples = learnt["own"], int(learnt["samples"])
        self.scales = np.maximum(self._own / ORDINARY_LINK, 1.0)
        if self._counts[0]:
            self.noise = self._fit()

    def learn(self, history: Array) -> None:
        """Take the newest sample: the last column of `history`, which has a row for each link."""
        halved = (history[:, -1:] - history[:, -1 - LAGS]) ** 2 / 2
        seen = ~np.isnan(halved)
        if not seen[:, 0].any():
            return
        halved[~seen] = 0.0
        usual = np.maximum.accumulate(self._variogram())
        if self._samples < FIRST_SAMPLES:
            # The median of a squared normal variable is 0.455 of its mean.
            usual = np.maximum(usual, np.median(halved[seen[:, 0], 0]) / 0.455)
        usual = np.maximum(usual, self._least_white)
        most = OUTLIER * usual * self.scales[:, None]
        share = np.count_nonzero(halved[:, 0] > most[:, 0]) / np.count_nonzero(seen[:, 0])
        self._outliers += (float(share) - self._outliers) / 10
        halved = np.minimum(halved, most)
        keep = 1 - 1 / MEMORY
        self._sums = keep * self._sums + (halved / self.scales[:, None]).sum(axis=0)
        self._counts = keep * self._counts + seen.sum(axis=0)
        self._own += seen[:, 0] * (halved[:, 0] / usual[0] - self._own) * (2 / MEMORY)
        self.scales = np.maximum(self._own / ORDINARY_LINK, 1.0)
        self._samples += 1
        if self._samples <= FIRST_SAMPLES or self._samples % 4 == 0:  # it changes slowly
            self.noise = self._fit()
        if self._outliers > RELEARN_SHARE:
            self._sums[:], self._counts[:], self._samples, self._outliers = 0, 0, 0, 0.0

    def _variogram(self) -> Array:
        return self._sums / np.maximum(self._counts, 1e-9)

    def _fit(self) -> Noise:
        seen = self._counts > 0.5
        variogram = np.maximum(self._variogram()[seen], QUIETEST)
        if self._samples < FIRST_SAMPLES or seen.sum() < 2:
            half = float(variogram[0]) / 2  # nothing tells the two kinds apart yet
            return Noise(max(half, self._least_white), half / -np.expm1(-1 / USUAL_DURATION))
        # A value's relative error falls with its count, and rises with its lag: long differences
        # overlap, so fewer of them are independent.
        weights = np.sqrt(self._counts[seen] / np.sqrt(LAGS[seen])) / variogram
        fits, lags, wanted = [], LAGS[seen], weights * variogram
        for duration in DURATIONS if seen.all() else [USUAL_DURATION]:
            terms = np.array([weights, weights * -np.expm1(lags / -duration)]).T
            (white, shadowing), misfit = nnls(terms, wanted)
            fits.append((misfit, max(white, self._least_white), shadowing, duration))
        return Noise(*map(float, min(fits)[1:]))
