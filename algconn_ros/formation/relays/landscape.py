"""Where relays may stand, and how well places hear each other, when hills or zones are in the way.

Gains are not smooth there, so no gradient finds a pass or a summit. The search works on a grid of
places instead.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import KDTree

from algconn_ros.formation._pacing import Tally
from algconn_ros.formation.relays.steiner import Flags
from algconn_ros.geo.polygons import Area
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import Propagation
from algconn_ros.radio.paths import RadioPaths
from algconn_ros.scenario.sections import MAP_ERROR

PLACES_PER_HOP = 14
"""The grid's spacing is the radio's reach over this, unless the area is small or too large."""
LEAST_PLACES_ACROSS = 24
ROOM = 0.4
"""The grid reaches this share of a hop past the teams, where a summit may see several of them."""
SUMMIT_SAMPLES = 7
"""Along each side of a block of four cells, whose highest point is a place too."""
FAINT = 1e-6
"""A link that lacks the margin has at most this share of a typical gain: it is better than none."""
MAP_SIGMAS = 2.5
"""The ground is raised by so many times the map's error. A path crosses many cells, and the error
of the antenna's own cell adds to theirs. More than this costs relays and gains little."""
PAIRS_AT_ONCE = 100_000
_KEPT_ANTENNAS = 512
"""A grid keeps its lengths to so many: 5 MB in flight, and about those of a search for 40 teams."""

Correction = Callable[[Array, Array], Array]
"""From the two ends of paths to the dB that they lose beyond what the map says."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Landscape:
    """The ground, the zones and the radio. Lengths are equivalent ones: see `RadioPaths`.

    Attributes:
        reach: The longest link that joins two nodes.
        margin_db: What the links that the teams depend on should be able to lose besides.
        map_error: One standard deviation (m) of the map's heights. At the edge of a shadow a few
            metres cost 20 dB. So a link has its margin only if it also holds over raised ground.
        altitude: The relays' height above the ground.
        inset: The distance that relays keep from the edges of `area`.
        grid: Knows the lengths from its own places, which the searches of a flight ask for often.
        tally: Counts the paths that are worked out, here and in all copies.
    """

    paths: RadioPaths
    radio: Propagation
    reach: float
    altitude: float
    area: Area
    margin_db: float = 0.0
    map_error: float = MAP_ERROR
    inset: float = 0.0
    correction: Correction | None = None
    grid: "PlaceGrid | None" = None
    tally: Tally = field(default_factory=Tally)

    @cached_property
    def safe_reach(self) -> float:
        """The longest link that has the margin."""
        return self.reach / float(self.paths.stretch(self.margin_db))

    def lifted(self, places: Array) -> Array:
        """Return [east, north, up] of relays over these places."""
        return self.paths.antennas(places[..., :2], self.altitude)

    def allows(self, places: Array) -> Flags:
        """Say over which places a relay may stand."""
        allowed = self.area.clearance(places) >= self.inset
        return allowed if self.paths.ground is None else allowed & self.paths.ground.covers(places)

    def lengths(self, starts: Array, ends: Array) -> Array:
        """Return the lengths of paths; for those out of reach, any length that is."""
        return self._corrected(self._by_the_map(starts, ends), starts, ends)

    def pair_lengths(self, points: Array, pairs: np.ndarray) -> Array:
        """Return the lengths between the points in each row of `pairs`, by the map alone."""
        return self._by_the_map(points[pairs[:, 0]], points[pairs[:, 1]])

    def _table(self, places: Array, antennas: Array) -> Array:
        """Return the lengths from each place (rows) to each antenna."""
        if self.grid is None or places is not self.grid.places or not len(antennas):
            return self.lengths(places[:, None], antennas[None])
        columns = [self.grid._lengths_to(*antenna) for antenna in antennas.tolist()]
        return self._corrected(np.array(columns).T, places[:, None], antennas[None])

    def _corrected(self, lengths: Array, starts: Array, ends: Array) -> Array:
        if self.correction is None:
            return lengths
        return lengths * self.paths.stretch(self.correction(starts, ends))

    def _by_the_map(self, starts: Array, ends: Array) -> Array:
        self.tally.paths += np.broadcast(starts, ends).size // 3
        if self.paths.ground is None or not (self.margin_db and self.map_error):
            return self.paths.lengths(starts, ends, self.reach)
        rise = MAP_SIGMAS * self.map_error
        lengths, raised = self.paths._over_ground(starts, ends, self.reach, rise)
        return self.hedged(lengths, raised * (self.safe_reach / self.reach))

    def hedged(self, lengths: Array, feared: Array) -> Array:
        """Return the longer of two lengths. A feared one can take a link's margin, but no more."""
        safe = self.safe_reach
        beyond = safe + (self.reach - safe) * (1 - safe / np.maximum(feared, safe))
        return np.maximum(lengths, np.minimum(feared, beyond))

    def gains(self, lengths: Array) -> Array:
        """Return what links of these lengths are worth, with the margin taken off."""
        gains = self.radio.gain(lengths * (self.reach / self.safe_reach))
        faint = FAINT * self._typical_gain * np.maximum(1 - lengths / self.reach, 0)
        return np.where(lengths <= self.safe_reach, gains, 0.0) + faint

    @cached_property
    def _typical_gain(self) -> float:
        return float(self.radio.gain(np.array(self.reach / 2)))


class PlaceGrid:
    """Places for relays around some points, and the lengths of the links between them.

    Args:
        most_places, most_pairs: The grid is made coarser until it has about so many.
        progress: Told the share of the links that have been worked out.
    """

    def __init__(
        self,
        land: Landscape,
        around: Array,
        most_places: int,
        most_pairs: int,
        progress: Callable[[float], object] = lambda share: None,
    ) -> None:
        self._around = around[:, :2].copy()
        self.box = _box(land, around[:, :2])
        sides = np.ptp(self.box, axis=0)
        size = float(sides.prod()) * (1.25 if land.paths.ground else 1.0)  # with the summits
        hop = max(land.safe_reach, land.reach / 2)
        self.spacing = max(
            min(hop / PLACES_PER_HOP, float(sides.max()) / LEAST_PLACES_ACROSS),
            math.sqrt(size / most_places),
            (size * min(size, math.pi * land.reach**2) / (2 * most_pairs)) ** 0.25,
        )
        overhead = land.area.nearest(around[:, :2], land.inset + 0.01)
        places = np.concatenate([overhead, *_lattice_and_summits(land, self.box, self.spacing)])
        self.places = places = land.lifted(places[land.allows(places)])
        self._lengths_to = lru_cache(_KEPT_ANTENNAS)(
            lambda *antenna: land._by_the_map(places, np.array(antenna))
        )
        self._pairs = KDTree(self.places).query_pairs(land.reach, output_type="ndarray")
        self._lengths = np.zeros(len(self._pairs))
        for start in range(0, len(self._pairs), PAIRS_AT_ONCE):
            progress(start / len(self._pairs))
            chunk = slice(start, start + PAIRS_AT_ONCE)
            self._lengths[chunk] = land.pair_lengths(self.places, self._pairs[chunk])

    def serves(self, around: Array) -> bool:
        """Say whether these points are still near those that the grid was made for."""
        same = around.shape == self._around.shape
        return bool(same and np.abs(around - self._around).max() <= self.spacing)

    def links(self, longest: float) -> Flags:
        """Return which places hear each other by the map, over links up to this length."""
        links = np.zeros((len(self.places),) * 2, dtype=bool)
        first, second = self._pairs[self._lengths <= longest].T
        links[first, second] = links[second, first] = True
        return links


def _box(land: Landscape, points: Array) -> Array:
    """Return the corners of the area to search: around the points, and any zones between them."""
    room = ROOM * min(land.reach, 2 * float(np.ptp(points, axis=0).max()) + land.altitude + 10)
    outward = np.array([[-1.0], [1.0]]) * (room + land.inset)
    if land.area.has_polygons:
        hub = points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
        points = np.vstack([points, *(land.area.route(hub, each, land.inset) for each in points)])
    box = np.clip(np.array([points.min(axis=0), points.max(axis=0)]) + outward, *land.area.box)
    return np.array([box[0], box[1] + 1e-6])


def _lattice_and_summits(land: Landscape, box: Array, spacing: float) -> list[Array]:
    def centres(step: float) -> Array:
        counts = np.maximum(np.ceil(np.ptp(box, axis=0) / step), 1)
        axes = [
            middle + step * (np.arange(count) - (count - 1) / 2)
            for middle, count in zip(box.mean(axis=0), counts, strict=True)
        ]
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)

    lattice = centres(spacing)
    if land.area.has_polygons:  # a place just inside a zone moves to its edge
        near = land.area.clearance(lattice) > -spacing
        lattice = land.area.nearest(lattice[near], land.inset + 0.01)
    if land.paths.ground is None:
        return [lattice]
    steps = spacing * np.linspace(-1, 1, SUMMIT_SAMPLES, endpoint=False)
    blocks = centres(2 * spacing)[:, None] + np.reshape(np.meshgrid(steps, steps), (2, -1)).T
    return [
        lattice,
        blocks[np.arange(len(blocks)), land.paths.ground.height(blocks).argmax(axis=1)],
    ]
