"""When to look for better links although the plan in use still works."""

from dataclasses import dataclass

import numpy as np

from algconn_ros._since import Since
from algconn_ros.backbone.planning.replan_reasons import Cause
from algconn_ros.backbone.state.link_estimates import LinkEstimator
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio._median import median

MIN_REPLAN_INTERVAL = 3.0
"""The least seconds between requests that nothing forces."""
QUIET_WHILE_MOVING = 10.0
"""The same where the gains follow the distances, and so never stop changing."""
DEBOUNCE_SECONDS = 0.7
"""Seconds that a change of gains must last to count."""
FIRST_REVIEW = 16.0
REVIEW_FACTOR = 3.0
"""Noisy gains are looked at again when they have been averaged for `FIRST_REVIEW` seconds, and
whenever that time has grown by this factor, which takes 40 % off their error."""


@dataclass(frozen=True, eq=False)
class _Baseline:
    """What the last request was based on."""

    gains: Array
    restarts: Array
    seconds: Array
    time: float


class Triggers:
    """Tells a real change of the gains from noise.

    Where `moving`, the gains follow the UAVs' distances, and so change without any news from the
    radios.
    """

    def __init__(self, estimator: LinkEstimator, gain_change: float, *, moving: bool) -> None:
        self._estimator, self._gain_change, self._moving = estimator, gain_change, moving
        self._baseline: _Baseline | None = None
        self._changed = Since()
        self._next_review = FIRST_REVIEW

    def asked(self, gains: Array, now: float) -> None:
        """Note that a request has been made from these gains."""
        self._baseline = _Baseline(gains, self._estimator.restarts, self._estimator.seconds, now)
        self._changed = Since()

    def reason(self, gains: Array, uncertainty_db: Array, in_reach: np.ndarray, now: float) -> str:
        """Return the `Cause` CHANGED, REVIEW, BACK for a link that is usable again, or ""."""
        before = self._baseline
        if before is None:
            return ""
        changed = in_reach & (np.abs(gains - before.gains) > self._gain_change * before.gains)
        back = changed & (before.gains == 0)
        noisy = uncertainty_db > 0
        if np.count_nonzero(noisy):
            age = median(self._estimator.seconds[noisy])
            if age >= self._next_review and now - before.time >= MIN_REPLAN_INTERVAL:
                self._next_review = age * REVIEW_FACTOR
                return Cause.REVIEW
            if not self._moving and np.count_nonzero(changed):
                changed &= back | ~noisy | self._really_changed(before, gains, uncertainty_db, age)
        quiet = QUIET_WHILE_MOVING if self._moving and not back.any() else MIN_REPLAN_INTERVAL
        lasted = self._changed.update(changed.any(), now)
        if lasted >= DEBOUNCE_SECONDS and now - before.time >= quiet:
            return Cause.BACK if back.any() else Cause.CHANGED
        return ""

    def _really_changed(
        self, before: _Baseline, gains: Array, uncertainty_db: Array, typical_age: float
    ) -> np.ndarray:
        """Say which noisy gains differ from the last request's by more than their noise."""
        # The average of a link that had just changed was rough at the last request.
        firmer = (before.restarts > 0) & (
            self._estimator.seconds >= np.maximum(FIRST_REVIEW, REVIEW_FACTOR * before.seconds)
        )
        # An average of many minutes follows a slow drift without ever starting afresh.
        with np.errstate(divide="ignore", invalid="ignore"):
            moved_db = np.abs(10 * np.log10(gains / before.gains))
        drifted = (before.seconds >= typical_age / 2) & (moved_db > 5 * uncertainty_db)
        return np.asarray((self._estimator.restarts > before.restarts) | firmer | drifted)
