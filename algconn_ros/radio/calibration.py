"""Notices reports that cannot give the true gains: receivers that saturate or disagree.

Neither can be corrected from the reports alone. A saturated reading is only a lower bound, and
radios that disagree do not say which of them is right. So the operator is told.
"""

import math
from collections.abc import Sequence

import numpy as np

from algconn_ros.graph.spectrum import Array

LEAST_TRAVEL_DB = 6.0
"""A link shows how power falls with distance once its path loss has changed by this much."""
LEAST_SLOPE = 0.25
"""A gain that follows the path loss by this share is 3 dB off after a typical first move."""
LEAST_OFFSET_DB = 3.0
"""Radios that differ by less put the power off by under a fifth."""
SIGMAS = 4.0
"""Standard errors by which either sign must stand out, so that noise raises no warning."""


class DistanceCheck:
    """With the distance taken out, a link's gain must not change when its length does."""

    def __init__(self, links: int) -> None:
        self._sums = np.zeros((5, links))
        self._least, self._most = np.full(links, np.inf), np.full(links, -np.inf)

    def add(self, samples_db: Array, path_loss_db: Array) -> None:
        """Take one sample of each link, NaN where there is none, with the loss assumed for it."""
        heard = ~np.isnan(samples_db)
        x, y = path_loss_db * heard, np.where(heard, samples_db, 0.0)
        self._sums += [heard, x, y, x * x, x * y]
        losses = np.where(heard, path_loss_db, np.nan)
        self._least, self._most = np.fmin(self._least, losses), np.fmax(self._most, losses)

    def warning(self, exponent: float, noise_db: float) -> str:
        """Return what is wrong, in words; "" if nothing shows."""
        travel = self._most - self._least
        moved = travel >= LEAST_TRAVEL_DB
        if moved.sum() < 3:
            return ""
        count, x, y, xx, xy = self._sums[:, moved]
        # Full saturation gives 1. The clip limits the say of a link that has really changed.
        slopes = np.clip((xy - x * y / count) / (xx - x * x / count), -1, 1)
        # Shadowing outlasts a move, so the slopes scatter by at least the noise over the travel.
        scatter = max(float(slopes.std()), noise_db / float(np.median(travel[moved])))
        slope, error = float(slopes.mean()), scatter / math.sqrt(len(slopes))
        if abs(slope) < max(LEAST_SLOPE, SIGMAS * error):
            return ""
        cause = "the receivers saturate at short range, or " if slope > 0 else ""
        return (
            f"received power falls with distance to the power {exponent * (1 - slope):.1f}, not "
            f"{exponent:g}: {cause}radio.path_loss_exponent is wrong. The gains are then off, and "
            "the power may be over its limit unnoticed"
        )


def disagreement(
    imbalance_db: Array, known: np.ndarray, error_db: float, names: Sequence[str]
) -> str:
    """Return, in words, which radios read differently on all their links; "" if none do.

    `imbalance_db` is, by row and peer, half of what the row reads above the peer on their link.
    `known` marks the sound entries, and `error_db` is the standard error of one.
    """
    links = known.sum(axis=1)
    if (links > 0).sum() < 2:
        return ""
    offsets = np.where(links > 0, 2 * (imbalance_db * known).sum(axis=1) / (links + 1), np.nan)
    high, low = int(np.nanargmax(offsets)), int(np.nanargmin(offsets))
    apart = float(offsets[high] - offsets[low])
    if apart < max(LEAST_OFFSET_DB, SIGMAS * 3 * error_db / math.sqrt(links[[high, low]].min())):
        return ""
    return (
        f"{names[high]}'s radio reads {apart:.0f} dB more than {names[low]}'s. The weaker "
        f"direction counts, so a link's power may be {10 ** (apart / 10):.1f} times its estimate"
    )
