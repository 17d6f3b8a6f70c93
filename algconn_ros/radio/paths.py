"""Radio paths over the ground, as equivalent lengths.

A path of length d that loses A dB to the terrain is as good as an open one of d · 10^(A / 10n),
where n is the path-loss exponent. So curves, ranges and received power all work as on flat ground,
given the equivalent length for the distance. Flat ground loads no compiler.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import import_module
from types import ModuleType

import numpy as np

from algconn_ros.geo.terrain import Ground
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.terrain import ground_of

MOST_STEPS = 20_000
"""Along one path. At 30 m cells only a path of over 300 km is sampled more coarsely."""


@dataclass(frozen=True, eq=False)
class RadioPaths:
    """Paths between antennas at [east, north, up]. Without a `ground`, nothing is in their way.

    Attributes:
        rise: Metres by which the ground between the antennas is taken to be higher than the map.
    """

    ground: Ground | None = None
    frequency_mhz: float = 0.0
    exponent: float = 2.0
    rise: float = 0.0

    def antennas(self, places: Array, heights: Array | float) -> Array:
        """Return [east, north, up] for antennas at these heights above the ground."""
        if self.ground is not None:
            return self.ground.above(places, heights)
        points = np.empty((*places.shape[:-1], 3))
        points[..., :2], points[..., 2] = places, heights
        return points

    def stretch(self, loss_db: Array | float) -> Array:
        """Return by what factor this loss lengthens a path."""
        return np.asarray(10 ** (loss_db / (10 * self.exponent)))

    def lengths(self, starts: Array, ends: Array, within: float = math.inf) -> Array:
        """Return the equivalent length of the paths from `starts` to `ends`, which broadcast.

        A path that is longer than `within` even in the open keeps its plain length, to save time.
        """
        if self.ground is not None:
            return self._over_ground(starts, ends, within, self.rise)[0]
        apart = ends - starts
        return np.sqrt(np.vecdot(apart, apart))

    def among(self, points: Array) -> Array:
        """Return the matrix of equivalent lengths between all points."""
        if self.ground is None:
            return self.lengths(points[:, None], points[None])
        lengths, upper = np.zeros((len(points),) * 2), _pairs(len(points))
        lengths[upper] = self.pair_lengths(points, *upper)
        return lengths + lengths.T

    def pair_lengths(self, points: Array, first: np.ndarray, second: np.ndarray) -> Array:
        """Return the equivalent lengths between the points of these rows."""
        return self.lengths(points.take(first, axis=0), points.take(second, axis=0))

    def _over_ground(self, starts: Array, ends: Array, within: float, other_rise: float) -> Array:
        """Return the `lengths`, and those for another `rise`, which need no second profile."""
        ground, shape = self.ground, np.broadcast(starts, ends).shape[:-1]
        assert ground is not None
        antennas, lengths = np.empty((*shape, 2, 3)), np.empty((2, *shape))
        antennas[..., 0, :], antennas[..., 1, :] = starts, ends
        _diffraction()._fill_lengths(
            (
                ground.cells,
                ground.polynomial,
                ground.box,
                float(ground.cell),
                float(ground.clutter),
            ),
            (_diffraction().LIGHT_SPEED / self.frequency_mhz, float(self.exponent)),
            (float(self.rise), float(other_rise)),
            float(within),
            antennas.reshape(-1, 2, 3),
            np.empty((3, MOST_STEPS + 1)),
            lengths.reshape(2, -1),
        )
        return lengths


@lru_cache(maxsize=4)
def _pairs(count: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(count, 1)


@cache
def _diffraction() -> ModuleType:
    return import_module("algconn_ros.radio.diffraction")


def sampling_steps(level: Array, ground: Ground) -> Array:
    """Return into how many steps paths of these level lengths are cut: one for each half cell."""
    return np.minimum(np.floor(level * (2 / ground.cell)) + 1, MOST_STEPS)


def radio_paths(scenario: Scenario, *, true: bool = False) -> RadioPaths:
    """Return the paths over the scenario's map, or for a simulator over its `true` ground.

    The first call loads the compiled code, so make it before the flight.
    """
    radio, ground = scenario.radio, _quick_ground(scenario, true=true)
    paths = RadioPaths(ground, radio.frequency_mhz or 0.0, radio.path_loss_exponent)
    if ground is not None:
        paths.lengths(np.zeros(3), np.ones(3))
    return paths


def _quick_ground(scenario: Scenario, *, true: bool = False) -> Ground | None:
    """As `ground_of`, but compiled. It is for nodes that have radio paths, and so the compiler."""
    if (ground := ground_of(scenario, true=true)) is None:
        return None
    return _compiled(ground)


@lru_cache(maxsize=4)
def _compiled(ground: Ground) -> Ground:
    from algconn_ros.geo._compiled_ground import compiled

    return compiled(ground)


def team_antennas(scenario: Scenario, paths: RadioPaths, places: Array) -> Array:
    """Return [east, north, up] of the teams' antennas. On flat ground their height is left out."""
    if paths.ground is None:
        return paths.antennas(places, 0.0)
    return paths.antennas(places, np.array([team.antenna_height for team in scenario.clusters]))
