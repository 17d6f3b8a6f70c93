"""Finds a sudden, lasting change in a noisy series, by a generalised likelihood-ratio test.

Shadowing wanders by decibels, but it takes seconds to do so. A step can be told from it by its
suddenness as well as by its size, so the test weighs the samples by the noise's own covariance.
"""

from dataclasses import dataclass

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.noise import Noise

WINDOW = 40
"""The samples that are looked at."""
OLDEST_ONSET = 24
"""A step may have begun up to this many samples ago. The rest of the window shows "before"."""

_LENGTHS = np.tile(np.arange(1, OLDEST_ONSET + 1), 2)
_BACK = np.arange(WINDOW, 0, -1)[:, None]
_SHAPES = (_BACK <= _LENGTHS) + np.repeat([0.0, 0.5], OLDEST_ONSET) * (_BACK == _LENGTHS + 1)
"""The steps that are looked for: each of the `_LENGTHS` twice. A link's two ends report at
different times, so the sample before may show half of the step."""


@dataclass(frozen=True)
class Steps:
    """For each series, its likeliest step: the samples since, and its signed standard scores."""

    lengths: np.ndarray
    scores: Array


class StepTest:
    """The test for one model of the noise. `doubt` is the variance of the levels before."""

    def __init__(self, noise: Noise, doubt: float) -> None:
        filters = np.linalg.solve(noise.covariance(WINDOW) + doubt, _SHAPES)
        self._filters = filters / np.sqrt((filters * _SHAPES).sum(axis=0))

    def likeliest(self, residuals: Array, ages: Array) -> Steps:
        """Test rows of `WINDOW` differences from the level, each level being `ages` samples old."""
        scores = np.where(np.isnan(residuals), 0.0, residuals) @ self._filters
        scores *= ages[:, None] > _LENGTHS
        best = np.abs(scores).argmax(axis=1)
        return Steps(_LENGTHS[best], scores[np.arange(len(best)), best])
