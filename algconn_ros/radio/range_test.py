"""From the readings of a range test to a curve on which a longer link is never stronger."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import REFERENCE_DISTANCE, Curve
from algconn_ros.scenario.curve import checked_curve
from algconn_ros.words import counted

STOPS_PER_DECADE = 50
"""Readings within 5 % of one distance count as one stop, as when a GPS gives the distances."""
RISING_SHARE = 0.1
"""If more of the steps between rows rise, the rows are raw readings and not a drawn curve."""
USUAL_EXPONENTS = (1.5, 6.0)
"""From a corridor to a dense town. Free space has 2."""
POOR_FIT_DB = 10.0
"""Shadowing alone seldom scatters readings more than this."""
_FAR_GAP = 2.0
"""A walk leaves no gap in which the distance grows by this factor, but a relayed packet does."""
_FAR_SPREADS = 3.0
"""Chance seldom lifts a reading by this many times the scatter of the others."""
_PLATEAU_DB, _PLATEAU_SPAN = 2.0, 4.0
"""Over this factor in distance even free space takes 12 dB. A level this steady is saturated."""


@dataclass(frozen=True)
class PathLossFit:
    """The log-distance model: `reference_db` − 10 · `exponent` · log10(metres).

    Attributes:
        spread_db: The root mean square of the readings' differences from the model.
        explained: The share of the readings' variance that the model explains (R²).
        stops: The number of distances at which the readings were taken.
    """

    reference_db: float
    exponent: float
    spread_db: float
    explained: float
    readings: int
    stops: int
    nearest: float
    farthest: float

    def __str__(self) -> str:
        return (
            f"path loss was fitted to {counted(self.readings, 'reading')} from {self.nearest:,.0f} "
            f"to {self.farthest:,.0f} m: exponent {self.exponent:.2f}, {self.reference_db:.1f} dB "
            f"at 1 m, scatter {self.spread_db:.1f} dB (R² {self.explained:.2f})"
        )

    def decibels(self, metres: Array) -> Array:
        """Return the model's level at each distance."""
        return self.reference_db - self.exponent * _decibel_metres(metres)

    def curve(self) -> Curve:
        """Return the model between the nearest and the farthest reading. It claims no more."""
        ends = np.array([self.nearest, self.farthest])
        curve = Curve(zip(ends, 10 ** (self.decibels(ends) / 10), strict=True), in_db=True)
        curve._exponent = min(max(self.exponent, 1.0), 8.0)  # as far as a scenario's may go
        return curve

    def doubts(self) -> list[str]:
        """Return the reasons not to trust the fit."""
        low, high = USUAL_EXPONENTS
        doubts = {
            "readings at only two distances cannot show whether the model fits": self.stops < 3,
            f"the exponent {self.exponent:.2f} is outside the usual {low:g} to {high:g}: check the "
            "units, and whether weak readings were lost": not low <= self.exponent <= high,
            "the fit is poor: distance explains little of these readings": (
                self.spread_db > POOR_FIT_DB or self.explained < 0.5
            ),
        }
        return [words for words, holds in doubts.items() if holds]


def needs_fit(metres: Array, decibels: Array) -> bool:
    """Say whether these are raw readings: several at one distance, or often rising with it."""
    rows = np.unique(np.column_stack([metres, decibels]), axis=0)
    further, stronger = np.diff(rows, axis=0).T > 0
    return bool(not further.all() or stronger.sum() > RISING_SHARE * len(stronger))


def fit_path_loss(metres: Array, decibels: Array) -> PathLossFit:
    """Fit a line, by least squares, to the median reading at each stop.

    So a deep fade does not pull the line, and neither does a long wait at one place.
    """
    if (metres < 0).any():
        raise InputError(f"the distance {metres.min():g} is negative")
    along = _decibel_metres(metres)
    stops = np.round(along / 10 * STOPS_PER_DECADE)
    x, y = _medians(stops, along), _medians(stops, decibels)
    if len(x) < 2:
        raise InputError("a range test needs readings at two or more distances")
    slope, reference = np.polyfit(x, y, 1)
    if slope > -1e-6:
        raise InputError("the curve rises with distance; give a gain that falls, not a loss")
    misses = decibels - reference - slope * along
    return PathLossFit(
        reference_db=float(reference),
        exponent=float(-slope),
        spread_db=math.sqrt(np.mean(misses**2)),
        explained=float(1 - np.mean(misses**2) / decibels.var()),
        readings=len(metres),
        stops=len(x),
        nearest=float(metres.min()),
        farthest=float(metres.max()),
    )


def _strays(metres: Array, decibels: Array) -> np.ndarray:
    """Say which readings are a few, far beyond the rest, and much too strong for their law."""
    stops = np.unique(metres[metres > 0])
    for last in stops[:-1][stops[1:] >= _FAR_GAP * stops[:-1]]:
        far, near = metres > last, (metres <= last) & (metres > 0)
        if 3 * far.sum() > near.sum():
            continue
        try:
            fit = fit_path_loss(metres[near], decibels[near])
        except InputError:  # the rest have no law
            continue
        excess = np.median(decibels[far] - fit.decibels(metres[far]))
        if fit.stops > 2 and excess > max(POOR_FIT_DB, _FAR_SPREADS * fit.spread_db):
            return np.asarray(far)
    return np.zeros(len(metres), dtype=bool)


def _plateau_end(metres: Array, decibels: Array) -> float | None:
    """Return the distance up to which the readings stay at their top, if that is too far."""
    stops = np.round(_decibel_metres(metres) / 10 * STOPS_PER_DECADE)
    along, levels = _medians(stops, metres), _medians(stops, decibels)
    top = along[levels >= levels.max() - _PLATEAU_DB]
    return float(top[-1]) if len(top) > 2 and top[-1] >= _PLATEAU_SPAN * top[0] else None


def curve_through(metres: Array, values: Array, in_db: bool, note: Callable[[str], None]) -> Curve:
    """Return the curve through a table's rows. `note` hears of any that had to be changed."""
    stops, counts = np.unique(metres, return_counts=True)
    levels = _medians(metres, values)
    if not in_db and (values < 0).any():
        raise InputError(
            f"the gain at {metres[values.argmin()]:g} m is negative; if the gains are in dB, head "
            "them 'gain (dB)' or 'RSSI'"
        )
    if len(np.unique(np.column_stack([metres, values]), axis=0)) > len(stops):
        note(f"{counted(len(metres), 'reading')} combined, by their median at each distance")
    checked_curve(zip(stops, 10 ** (levels / 10) if in_db else levels, strict=True))
    if (rising := np.diff(levels) > 0).any():
        from scipy.optimize import isotonic_regression  # slow to load

        heard = len(levels) if in_db or levels.all() else int(np.argmin(levels != 0))
        levels[:heard] = isotonic_regression(
            levels[:heard], weights=counts[:heard], increasing=False
        ).x
        levels[heard:] = 0.0  # the first gain of 0 ends the range
        note(
            f"the gain rises at {stops[1:][rising][0]:g} m, and was levelled: "
            "a longer link is never stronger"
        )
    return Curve(zip(stops, 10 ** (levels / 10) if in_db else levels, strict=True), in_db=in_db)


def _decibel_metres(metres: Array) -> Array:
    return 10 * np.log10(np.maximum(metres / REFERENCE_DISTANCE, 1.0))


def _medians(keys: Array, values: Array) -> Array:
    """Return the median of the values for each key, in the keys' rising order."""
    order = np.lexsort((values, keys))
    _, starts, sizes = np.unique(keys[order], return_index=True, return_counts=True)
    return (values[order][starts + (sizes - 1) // 2] + values[order][starts + sizes // 2]) / 2
