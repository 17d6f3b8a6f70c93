"""The level of each link, in dB, from noisy samples.

It averages for as long as nothing changes, and starts afresh on a real change. What counts as real
follows from the noise, which is learnt, so there is nothing to tune.
"""

from collections.abc import Mapping

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.radio._median import median
from algconn_ros.radio.noise import LAGS, NoiseLearner
from algconn_ros.radio.steps import WINDOW, StepTest

SAMPLE_SECONDS = 0.5
LONGEST_AVERAGE = 1200
"""Samples (ten minutes), after which old ones fade, so that a slow drift is followed."""
FALL_SCORE, RISE_SCORE = 4.7, 5.2
"""The standard scores from which a step is believed. Noise passes the first about once a day
on one link. A false rise would draw the planner to any link at all, and a false fall matters only
on one in use, so a rise needs more."""
HEAVY_TAIL_CAUTION = 1.2
"""Noise with heavy tails passes those scores more often, so they are raised by this factor."""
SMALLEST_STEP_DB = 0.3
"""A smaller step is left to the average."""
FALL_MEMORY = 120
"""Samples (a minute) for which a link's level before a fall is kept. An obstruction often passes,
and in deep shadowing the rise can go unnoticed until the new average has followed it."""
RECENT = 60
"""The memory, in samples, of a second average, which shows changes that are too small or too slow
for the test of steps."""


class Estimator:
    """Call `add` every `SAMPLE_SECONDS`.

    Attributes:
        levels_db: Each link's estimate; 0 before its first sample.
        counts: How many samples each estimate rests on.
        restarts: How often each was started afresh.
    """

    def __init__(self, links: int, least_white: float = 0.0) -> None:
        self.levels_db, self.counts = np.zeros(links), np.zeros(links)
        self.restarts = np.zeros(links, dtype=int)
        self._recent = np.zeros(links)
        self._former_db, self._former_left = np.zeros(links), np.zeros(links)
        self._history = np.full((links, LAGS[-1] + 1), np.nan)
        self._learner = NoiseLearner(links, least_white)
        self._tested_noise = self._learner.noise
        self._test = StepTest(self._tested_noise, 0.0)

    @property
    def noise_db(self) -> Array:
        """How far each link's samples scatter: one standard deviation."""
        return np.sqrt(self._learner.scatter * self._learner.scales)

    @property
    def uncertainty_db(self) -> Array:
        """How far each estimate may be off: one standard deviation."""
        return np.sqrt(self._learner.noise.variance_of_mean(self.counts) * self._learner.scales)

    @property
    def fallen_db(self) -> Array:
        """How far each link is under the level from which it has just fallen; 0 for the others."""
        return np.maximum(self._former_db - self.levels_db, 0) * (self._former_left > 0)

    def learnt(self) -> dict[str, Array]:
        """Return what `resume` needs."""
        averages = np.array([self.levels_db, self._recent, self.counts])
        former = np.array([self._former_db, self._former_left])
        return self._learner.learnt() | {"averages": averages, "former": former}

    def resume(self, learnt: Mapping[str, Array]) -> None:
        """Carry on from another estimator. What changed in between shows as a step."""
        self._learner.resume(learnt)
        self.levels_db, self._recent, self.counts = learnt["averages"]
        self._former_db, self._former_left = learnt["former"]

    def add(self, samples_db: Array, *, heavy_tails: bool = False) -> None:
        """Take one sample of each link; NaN where there is none."""
        heard = ~np.isnan(samples_db)
        if not np.count_nonzero(heard):
            return
        self._history[:, :-1] = self._history[:, 1:]
        self._history[:, -1] = samples_db
        self._learner.learn(self._history)
        self._former_left -= heard
        self.counts = np.minimum(self.counts + heard, LONGEST_AVERAGE)
        for average, memory in ((self.levels_db, LONGEST_AVERAGE), (self._recent, RECENT)):
            average[heard] += (samples_db - average)[heard] / np.minimum(self.counts, memory)[heard]
        self._restart_on_steps(HEAVY_TAIL_CAUTION if heavy_tails else 1.0)
        self._restart_on_drifts()

    def _restart_on_steps(self, caution: float) -> None:
        noise = self._learner.noise
        if noise is not self._tested_noise:
            doubt = float(noise.variance_of_mean(median(self.counts)))
            self._tested_noise, self._test = noise, StepTest(noise, doubt)
        residuals = self._history[:, -WINDOW:] - self.levels_db[:, None]
        steps = self._test.likeliest(residuals, self.counts)
        believed = _believed(steps.scores / np.sqrt(self._learner.scales) / caution)
        for link in believed.nonzero()[0].tolist():
            length = steps.lengths[link]
            since = self._history[link, -length:]
            since = since[~np.isnan(since)]
            if len(since) and abs(since.mean() - self.levels_db[link]) >= SMALLEST_STEP_DB:
                self._history[link, :-length] = np.nan
                self._restart(link, since.mean(), len(since))

    def _restart_on_drifts(self) -> None:
        # A fading average is as steady as a plain one over twice its memory.
        variance = self._learner.noise.variance_of_mean(2 * RECENT) * self._learner.scales
        drifts = self._recent - self.levels_db
        real = _believed(drifts / np.sqrt(variance)) & (np.abs(drifts) >= SMALLEST_STEP_DB)
        for link in real.nonzero()[0].tolist():
            latest = self._history[link, -RECENT // 2 :]
            latest = latest[~np.isnan(latest)]
            if len(latest):
                self._restart(link, latest.mean(), len(latest))

    def _restart(self, link: int, level_db: float, count: int) -> None:
        if level_db < self.levels_db[link]:
            self._former_db[link] = self.levels_db[link] + self.fallen_db[link]
            self._former_left[link] = FALL_MEMORY
        self.levels_db[link] = self._recent[link] = level_db
        self.counts[link] = count
        self.restarts[link] += 1


def _believed(scores: Array) -> np.ndarray:
    return (scores < -FALL_SCORE) | (scores > RISE_SCORE)
