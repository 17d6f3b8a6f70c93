"""Radio paths over the ground, as equivalent lengths.

A path of length d that loses A dB to the terrain is as good as an open one of d · 10^(A / 10n),
where n is the path-loss exponent. So curves, ranges and received power all work as on flat ground,
given the equivalent length for the distance. Flat ground loads no compiler.
"""

import math
from dataclasses import dataclass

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
        return np.concatenate([places, (np.zeros(places.shape[:-1]) + heights)[..., None]], axis=-1)

    def stretch(self, loss_db: Array | float) -> Array:
        """Return by what factor this loss lengthens a path."""
        return np.asarray(10 ** (loss_db / (10 * self.exponent)))

    def lengths(self, starts: Array, ends: Array, within: float = math.inf) -> Array:
        """Return the equivalent length of the paths from `starts` to `ends`, which broadcast.

        A path that is longer than `within` even in the open keeps its plain length, to save time.
        """
        apart = ends - starts
        metres = np.sqrt(np.einsum("...k,...k->...", apart, apart))
        if self.ground is None:
            return metres
        metres = np.array(metres)
        near = (metres <= within) & (metres > 0)
        if near.any():
            first, second = (
                self._on_grid(points[near])
                if points.shape == apart.shape
                else np.broadcast_to(self._on_grid(points), apart.shape)[near]
                for points in (starts, ends)
            )
            level = np.hypot(apart[..., 0][near], apart[..., 1][near])
            metres[near] *= self.stretch(self._losses_db(first, second, level))
        return metres

    def among(self, points: Array) -> Array:
        """Return the matrix of equivalent lengths between all points."""
        if self.ground is None:
            return self.lengths(points[:, None], points[None])
        rows = np.arange(len(points))
        lengths, upper = np.zeros((len(points),) * 2), np.nonzero(rows[:, None] < rows)
        lengths[upper] = self.pair_lengths(points, *upper)
        return lengths + lengths.T

    def pair_lengths(self, points: Array, first: np.ndarray, second: np.ndarray) -> Array:
        """Return the equivalent lengths between the points of these rows."""
        apart = points[second] - points[first]
        metres = np.sqrt(np.einsum("ij,ij->i", apart, apart))
        if self.ground is None or not len(metres):
            return metres
        on_grid, level = self._on_grid(points), np.hypot(apart[:, 0], apart[:, 1])
        return metres * self.stretch(self._losses_db(on_grid[first], on_grid[second], level))

    def _on_grid(self, points: Array) -> Array:
        assert self.ground is not None
        return np.concatenate([self.ground.grid_position(points), points[..., 2:]], axis=-1)

    def _losses_db(self, starts: Array, ends: Array, level: Array) -> Array:
        from algconn_ros.radio.diffraction import LIGHT_SPEED, path_losses_db

        assert self.ground is not None
        steps = sampling_steps(level, self.ground)
        paths = np.column_stack([starts, ends, np.maximum(level, 1e-3), steps])
        profile, losses = np.zeros((2, int(steps.max()) + 1)), np.zeros(len(paths))
        wavelength = LIGHT_SPEED / self.frequency_mhz
        clutter, rise = float(self.ground.clutter), float(self.rise)
        path_losses_db(self.ground.cells, paths, clutter, rise, wavelength, profile, losses)
        return losses


def sampling_steps(level: Array, ground: Ground) -> Array:
    """Return into how many steps paths of these level lengths are cut: one for each half cell."""
    return np.minimum(np.floor(level * (2 / ground.cell)) + 1, MOST_STEPS)


def radio_paths(scenario: Scenario, *, true: bool = False) -> RadioPaths:
    """Return the paths over the scenario's map, or for a simulator over its `true` ground.

    The first call loads the compiled code, so make it before the flight.
    """
    radio, ground = scenario.radio, ground_of(scenario, true=true)
    paths = RadioPaths(ground, radio.frequency_mhz or 0.0, radio.path_loss_exponent)
    if ground is not None:
        paths.lengths(np.zeros(3), np.ones(3))
    return paths


def team_antennas(scenario: Scenario, paths: RadioPaths, places: Array) -> Array:
    """Return [east, north, up] of the teams' antennas. On flat ground their height is left out."""
    heights = np.array([team.antenna_height * bool(paths.ground) for team in scenario.clusters])
    return paths.antennas(places, heights)
