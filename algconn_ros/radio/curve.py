"""Gain against distance: a measured curve, or the path-loss model."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from algconn_ros.graph.spectrum import Array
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
    """Rows of [metres, gain]: linear between rows, level before the first, and 0 past the last."""

    def __init__(self, rows: Iterable[Iterable[float]]) -> None:
        self.rows = checked_curve(rows)
        self._metres, self._gains = np.array(self.rows).T.copy()
        self._slopes = np.pad(np.diff(self._gains) / np.diff(self._metres), 1)
        silent = np.flatnonzero(self._gains == 0)
        self.range = float(self._metres[silent[0] if len(silent) else -1])

    def gain(self, metres: Array) -> Array:
        """Return the gain at each distance."""
        return np.interp(metres, self._metres, self._gains, right=0.0)

    def slope(self, metres: Array) -> Array:
        """Return the change of gain per metre at each distance."""
        return self._slopes[np.searchsorted(self._metres, metres)]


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
    return min(stated, _curve_of(radio.curve).range) if radio.curve else stated


def heard_within(scenario: Scenario, gains: Array, margin_db: Array | float = 0.0) -> Array:
    """Return the distance at which a link of each gain is `margin_db` above the receiver's floor.

    Only radios that report received power have a floor to go by; for others it is infinite.
    """
    if scenario.gains.reported != "rssi":
        return np.full_like(gains, np.inf)
    budget_db = scenario.radio.reference_dbm - scenario.gains.floor_db - margin_db
    ratio = gains * 10 ** np.clip(budget_db / 10, -30, 30)
    return REFERENCE_DISTANCE * ratio ** (1 / scenario.radio.path_loss_exponent)


def propagation(scenario: Scenario) -> Propagation:
    """Return the scenario's curve, or else its path-loss model."""
    if scenario.radio.curve:
        return _curve_of(scenario.radio.curve)
    farthest = min(stated_range(scenario), float(heard_within(scenario, np.ones(()))))
    return PathLoss(scenario.radio.path_loss_exponent, farthest)


def link_weights(scenario: Scenario, gains: Array, metres: Array) -> Array:
    """Return what links of these gains are worth to relays at these distances.

    A link that works although the model says that it cannot keeps a token weight.
    """
    model = propagation(scenario)
    nearer = model.gain(np.minimum(metres, model.range) / 2)
    return gains * np.maximum(model.gain(metres), TOKEN_SHARE * nearer)
