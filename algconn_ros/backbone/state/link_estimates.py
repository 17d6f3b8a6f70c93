"""What the planner believes of every link, and shares with placement and the monitor."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from algconn_ros.backbone.state.link_reports import LinkReports
from algconn_ros.formation.links import Links
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio._median import median
from algconn_ros.radio.calibration import DistanceCheck, disagreement
from algconn_ros.radio.estimator import SAMPLE_SECONDS, Estimator
from algconn_ros.radio.pooling import pooled
from algconn_ros.radio.reach import reliable_ranges
from algconn_ros.radio.tails import FadingTails
from algconn_ros.scenario.model import Scenario

SHARING_SECONDS = 0.5
"""The planner publishes its estimates this often, and before each plan."""
CLEAN_DB = 0.1
"""Reports that scatter less (2.3 %) are used as they come, which is quickest and exact enough."""
UNTRIED_DB, UNTRIED_SAMPLES = 3.0, 3
"""Noisy reports count as this uncertain until so many samples have shown their noise."""
SOUND_SAMPLES = 20
"""The radios' calibration is judged on links that have been heard for ten seconds."""
ROUNDING_VARIANCE = 1 / 12
"""Of received power (dB²), which radios give in whole dBm."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimates:
    """Matrices over the scenario's UAVs; msg/LinkEstimate.msg describes their entries.

    A link that is down keeps its last gain. One that nothing is known of has the gain 0.
    """

    gains: Array
    uncertainty_db: Array
    reported: Array
    ranges: Array
    noise_db: float = 0.0
    former_gains: Array | None = None

    @classmethod
    def exactly(cls, gains: Array, scenario: Scenario) -> "Estimates":
        """Return gains that are taken to be true."""
        ranges = reliable_ranges(scenario, gains, 0.0)
        return cls(gains=gains, uncertainty_db=np.zeros_like(gains), reported=gains, ranges=ranges)

    def of_plan(self, weights: Array, next_weights: Array | None) -> "Estimates":
        """Return the estimates of a plan's links alone, and of those that come next."""
        kept = (weights if next_weights is None else weights + next_weights) > 0
        return replace(self, gains=self.gains * kept, uncertainty_db=self.uncertainty_db * kept)

    def links(self, weights: Array, position_error: float = 0.0) -> Links:
        """Return the links of a plan. One that is not estimated has the plan's own gain."""
        i, j = weights.nonzero()
        ends = i[upper := i <= j], j[upper]
        cells = ends[0] * len(weights) + ends[1]
        gains, ranges = self.gains.take(cells), self.ranges.take(cells)
        if np.count_nonzero(unknown := gains <= 0):
            gains[unknown], ranges[unknown] = weights.take(cells[unknown]), np.inf
        return Links(
            ends=ends,
            gains=gains,
            uncertainty_db=self.uncertainty_db.take(cells),
            ranges=ranges,
            position_error=position_error,
            former_gains=None if self.former_gains is None else self.former_gains.take(cells),
        )


class LinkEstimator:
    """Samples a table of reports, and keeps the estimate of each link."""

    def __init__(self, scenario: Scenario, table: LinkReports) -> None:
        self._table = table
        self._start_afresh(scenario)

    def _start_afresh(self, scenario: Scenario) -> None:
        n = len(scenario.uavs)
        self._scenario, self._pairs = scenario, np.triu_indices(n, 1)
        self._link_of = np.full(
            (n, n), -1
        )  # each entry's place in a row of links; -1: the diagonal
        self._link_of[self._pairs] = self._link_of.T[self._pairs] = range(len(self._pairs[0]))
        self._unsampled = np.ones((n, n), dtype=bool)
        self._tails = FadingTails(len(self._pairs[0]))
        self._distance_check = DistanceCheck(len(self._pairs[0]))
        rounding = ROUNDING_VARIANCE if scenario.gains.reported == "rssi" else 0.0
        self._estimator = Estimator(len(self._pairs[0]), rounding)
        self._imbalance_db = np.zeros(len(self._pairs[0]))
        self._due = 0.0
        self._known = np.zeros((n, n))
        self._averages, self._uncertainty_db = np.zeros((n, n)), np.zeros((n, n))
        self._noise_db, self._former_gains = np.zeros((n, n)), np.zeros((n, n))
        self._ranges = self._known, reliable_ranges(scenario, self._known, 0.0)
        self._typical_noise_db = self._apart = 0.0

    @property
    def seconds(self) -> Array:
        """For how long each link has been averaged."""
        return self._square(self._estimator.counts * SAMPLE_SECONDS)

    @property
    def restarts(self) -> Array:
        """How often a real change was found on each link."""
        return self._square(self._estimator.restarts)

    def learnt(self) -> dict[str, Array]:
        """Return what the estimator of a restarted planner needs for `resume`."""
        ends = {"imbalance_db": self._imbalance_db.copy(), "apart": np.array(self._apart)}
        return self._estimator.learnt() | self._tails.learnt() | ends

    def resume(self, learnt: Mapping[str, Array]) -> None:
        """Carry on from another estimator, unless that had other links."""
        own = self.learnt()
        if all(name in learnt and learnt[name].shape == own[name].shape for name in own):
            self._estimator.resume(learnt)
            self._tails.resume(learnt)
            self._unsampled = self.seconds == 0
            self._imbalance_db, self._apart = learnt["imbalance_db"], float(learnt["apart"])

    def warnings(self) -> dict[str, str]:
        """Return, by concern, why the reports cannot give the true gains."""
        found = {"unit": self._table.unit_warning}
        sound = self._estimator.counts >= SOUND_SAMPLES
        if self._scenario.gains.reported == "rssi" and sound.any():
            exponent, noise_db = self._scenario.radio.path_loss_exponent, self._typical_noise_db
            found["distance"] = self._distance_check.warning(exponent, noise_db)
            upper = np.triu(self._square(self._imbalance_db))
            error_db = math.sqrt(self._apart / np.median(self._estimator.counts[sound]))
            known, names = self._square(sound) > 0, self._scenario.names
            found["calibration"] = disagreement(upper - upper.T, known, error_db, names)
        return {concern: words for concern, words in found.items() if words}

    def update(self, alive: np.ndarray, now: float) -> Estimates:
        """Return the estimates now. Only links between `alive` UAVs are sampled."""
        if self._table.scenario.gains.reported != self._scenario.gains.reported:
            self._start_afresh(self._table.scenario)
        reported = self._table.gains(now) * (alive[:, None] & alive)
        if now >= self._due and self._scenario.gains.reported != "never" and len(alive) > 1:
            self._due = max(self._due + SAMPLE_SECONDS, now + SAMPLE_SECONDS / 2)
            self._sample(self._table.latest(now) * (reported > 0))
            if self._tails.heavy:
                self._table.fades.expect_fades(now)
        self._known = np.where(reported > 0, reported, self._known)
        gains = np.where(self._averages > 0, self._averages, self._known)
        if np.count_nonzero(gains != self._ranges[0]):
            self._ranges = gains, reliable_ranges(self._scenario, gains, self._noise_db)
        uncertainty_db = self._uncertainty_db
        if self._typical_noise_db > CLEAN_DB:
            # A link that was first heard since the last sample rests on one report.
            unsampled = (gains > 0) & self._unsampled
            uncertainty_db = np.where(unsampled, self._typical_noise_db, uncertainty_db)
        return Estimates(
            gains=gains,
            uncertainty_db=uncertainty_db,
            reported=reported,
            ranges=self._ranges[1],
            noise_db=self._typical_noise_db,
            former_gains=self._former_gains,
        )

    def _sample(self, latest: Array) -> None:
        estimator = self._estimator
        ends = np.array([latest[self._pairs], latest.T[self._pairs]])
        ends_db = 10 * np.log10(np.where(ends > 0, ends, np.nan))
        half_apart = (ends_db[0] - ends_db[1]) / 2
        heard, both = (ends[0] > 0) | (ends[1] > 0), np.isfinite(half_apart)
        imbalance_db = self._imbalance_db * both
        balanced = ends_db - np.array([imbalance_db, -imbalance_db])
        so_far = np.where(estimator.counts >= UNTRIED_SAMPLES, estimator.levels_db, np.nan)
        samples_db = self._tails.sample(balanced, so_far)
        estimator.add(samples_db, heavy_tails=self._tails.heavy)
        if (losses_db := self._table.path_losses_db()) is not None:
            self._distance_check.add(samples_db, losses_db[self._pairs])
        # As with clean reports, the weaker direction counts: but the one that is so on average.
        surprise = np.where(both, half_apart - self._imbalance_db, 0.0)
        self._imbalance_db += surprise / np.maximum(estimator.counts, 1)
        levels_db = estimator.levels_db - np.abs(self._imbalance_db) + self._tails.bias_db
        noise_db, longest = estimator.noise_db, estimator.counts.max()
        noisy = (noise_db > CLEAN_DB) & (estimator.counts > 0)
        self._unsampled = self.seconds == 0
        uncertainty_db = np.where(noisy, estimator.uncertainty_db, 0.0)
        if longest < UNTRIED_SAMPLES:
            uncertainty_db = np.where(noisy, np.maximum(uncertainty_db, UNTRIED_DB), 0.0)
        fallen_db = estimator.fallen_db * noisy
        self._former_gains = self._square((fallen_db > 0) * 10 ** ((levels_db + fallen_db) / 10))
        levels_db[noisy] = pooled(levels_db[noisy], uncertainty_db[noisy])
        self._averages = self._square(noisy * 10 ** (levels_db / 10))
        self._uncertainty_db = self._square(uncertainty_db)
        # A sample is the mean of two ends, so one end alone scatters by their difference as well.
        apart = float(surprise.dot(surprise)) / max(int(np.count_nonzero(heard)), 1)
        self._apart += (apart - self._apart) / min(max(longest, 1), 120)
        noise_db = np.sqrt(noise_db**2 + self._apart)
        self._noise_db = self._square(noise_db)
        self._typical_noise_db = median(noise_db)

    def _square(self, values: np.ndarray) -> Array:
        return np.concatenate([values, [0.0]])[self._link_of]
