"""Gain against distance: a measured curve, or the path-loss model."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario._derived import once_per_scenario
from algconn_ros.scenario.curve import checked_curve
from algconn_ros.scenario.model import Scenario

REFERENCE_DISTANCE = 1.0
"""Path loss counts from here (m). The model does not hold closer to an antenna."""
TOKEN_SHARE = 1e-3
"""Of the gain at half the distance, or at half the range."""


class Propagation(Protocol):
    """A gain that depends on distance alone, and is 0 beyond `range`."""

    @property
    def range(self) -> float: ...
    def gain(self, metres: Array) -> Array: ...
    def slope(self, metres: Array) -> Array: ...


class Curve:
    """Rows of [metres, gain]: level before the first row, and 0 past the last.

    The gains are linear, and so is the line between two rows. With `in_db`, that line is straight
    in dB against the logarithm of distance instead, as path loss is.
    """

    _exponent: float | None = None
    """The path-loss exponent, if the curve was fitted to a range test."""

    def __init__(self, rows: Iterable[Iterable[float]], in_db: bool = False) -> None:
        self.rows, self.in_db = checked_curve(rows), in_db
        metres, gains = np.array(self.rows).T.copy()
        silent = np.flatnonzero(gains == 0)
        self.range = float(metres[silent[0] if len(silent) else -1])
        self._metres, self._x, self._y = metres, metres, gains
        if in_db:  # 0 has no logarithm, so the last gain above it holds until the range ends
            self._metres, gains = metres[metres <= self.range], gains[metres <= self.range]
            if len(silent):
                gains[-1] = gains[-2]
            self._metres[0] = metres[0] or min(REFERENCE_DISTANCE, metres[1] / 10)
            self._x, self._y = np.log(self._metres), np.log(gains)
        self._slopes = np.pad(np.diff(self._y) / np.diff(self._x), 1)

    def gain(self, metres: Array) -> Array:
        """Return the gain at each distance."""
        if not self.in_db:
            return np.interp(metres, self._x, self._y, right=0.0)
        level = np.interp(np.log(np.maximum(metres, self._metres[0])), self._x, self._y)
        return np.exp(level) * (metres <= self.range)

    def slope(self, metres: Array) -> Array:
        """Return the change of gain per metre at each distance."""
        slopes = self._slopes[np.searchsorted(self._metres, metres)]
        if self.in_db:
            return slopes * self.gain(metres) / np.maximum(metres, self._metres[0])
        return slopes


@dataclass(frozen=True)
class PathLoss:
    """The gain is 1 at the reference distance, and falls as distance to the power −`exponent`."""

    exponent: float = 2.0
    range: float = math.inf

    def gain(self, metres: Array) -> Array:
        """Return the gain at each distance."""
        return np.maximum(metres / REFERENCE_DISTANCE, 1.0) ** -self.exponent * (
            metres <= self.range
        )

    def slope(self, metres: Array) -> Array:
        """Return the change of gain per metre at each distance."""
        falling = metres > REFERENCE_DISTANCE
        return -self.exponent * self.gain(metres) * falling / np.maximum(metres, REFERENCE_DISTANCE)


def path_loss_db(metres: Array, exponent: float) -> Array:
    """Return the path loss over each distance."""
    return 10 * exponent * np.log10(np.maximum(metres / REFERENCE_DISTANCE, 1.0))


_curve_of = lru_cache(maxsize=4)(Curve)  # the scenario's is asked for at every tick


def stated_range(scenario: Scenario) -> float:
    """Return the distance beyond which the scenario says that no link works."""
    radio = scenario.radio
    stated = radio.range or scenario.simulation.radio_range or math.inf
    return min(stated, _curve_of(radio.curve, radio.curve_in_db).range) if radio.curve else stated


def heard_within(scenario: Scenario, gains: Array, margin_db: Array | float = 0.0) -> Array:
    """Return the distance at which a link of each gain is `margin_db` above the receiver's floor.

    Only radios that report received power have a floor to go by; for others it is infinite.
    """
    if scenario.gains.reported != "rssi":
        return np.full(np.shape(gains), np.inf)
    budget_db = scenario.radio.reference_dbm - scenario.gains.floor_db - margin_db
    ratio = gains * 10 ** np.minimum(np.maximum(budget_db / 10, -30), 30)
    return REFERENCE_DISTANCE * ratio ** (1 / scenario.radio.path_loss_exponent)


@once_per_scenario
def propagation(scenario: Scenario) -> Propagation:
    """Return the scenario's curve, or else its path-loss model."""
    if scenario.radio.curve:
        return _curve_of(scenario.radio.curve, scenario.radio.curve_in_db)
    farthest = min(stated_range(scenario), float(heard_within(scenario, np.ones(()))))
    return PathLoss(scenario.radio.path_loss_exponent, farthest)


def link_weights(scenario: Scenario, gains: Array, metres: Array) -> Array:
    """Return what links of these gains are worth to relays at these distances.

    A link that works although the model says that it cannot keeps a token weight.
    """
    model = propagation(scenario)
    nearer = model.gain(np.minimum(metres, model.range) / 2)
    return gains * np.maximum(model.gain(metres), TOKEN_SHARE * nearer)
