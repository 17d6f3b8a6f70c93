"""Where a team could stand and still reach the base, and with how many dB to spare."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import REFERENCE_DISTANCE
from algconn_ros.radio.paths import RadioPaths

BANDS = {0: "#e8712b", 5: "#f2c744", 10: "#4fb69a", 20: "#2f6fc0"}
"""The dB from which each colour of a map holds. Ordinary shadowing can take the first band's."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RelayNetwork:
    """Teams and relays at one moment. The teams are the first nodes, and the base is the first.

    Attributes:
        farthest: The equivalent length at which a link has nothing to spare.
        antennas: East, north and up of each node.
        lengths: The equivalent length of each link; infinite where there is none.
        forwards: Which nodes pass on what others send.
        serves: Which nodes a team can use.
        antenna_height: Above the ground, of the team that a map is for.
    """

    paths: RadioPaths
    farthest: float
    antennas: Array
    lengths: Array
    forwards: np.ndarray
    serves: np.ndarray
    antenna_height: float

    def spare_db(self, lengths: Array) -> Array:
        """Return what links of these lengths can lose; NaN for those that do not work."""
        metres = np.where(lengths <= self.farthest, np.maximum(lengths, REFERENCE_DISTANCE), np.nan)
        return 10 * self.paths.exponent * np.log10(self.farthest / metres)

    @cached_property
    def longest_hops(self) -> Array:
        """For each node, the longest link on its way to the base, where that is shortest."""
        longest = np.where(np.arange(len(self.lengths)) == 0, 0.0, self.lengths[0])
        while True:  # each round allows one more hop, and no way needs more than there are nodes
            onward = np.maximum(np.where(self.forwards, longest, np.inf)[:, None], self.lengths)
            if not (onward.min(axis=0) < longest).any():
                return longest
            longest = np.minimum(longest, onward.min(axis=0))

    def coverage(self, places: Array) -> Array:
        """Return the dB to spare on the weakest link from each [east, north] to the base.

        It is NaN where a team would be cut off, and where the terrain's heights are not known.
        """
        level, ground = places.reshape(-1, 2), self.paths.ground
        teams = self.paths.antennas(level, self.antenna_height)
        known = np.ones(len(level), dtype=bool) if ground is None else ground.covers(level)
        best = np.full(len(level), np.nextafter(self.farthest, np.inf))
        for node in np.flatnonzero(self.serves):
            antenna, onward = self.antennas[node], self.longest_hops[node]
            # Hills only lengthen a path, so it is worked out only where it could be the best.
            in_the_open = np.linalg.norm(teams - antenna, axis=1)
            rows = np.flatnonzero(known & (np.maximum(in_the_open, onward) < best))
            longest = np.maximum(self.paths.lengths(teams[rows], antenna), onward)
            best[rows] = np.minimum(best[rows], longest)
        return self.spare_db(best).reshape(places.shape[:-1])


def cell_centres(box: Array, counts: Array | tuple[int, int]) -> Array:
    """Cut a box into so many columns and rows, and return their middles. Row 0 is in the north."""
    east, north = (
        low + (np.arange(count) + 0.5) * (high - low) / count
        for low, high, count in zip(box[0], box[1], counts, strict=True)
    )
    return np.stack(np.meshgrid(east, north[::-1]), axis=-1)


def bands(spare_db: Array) -> np.ndarray:
    """Return the number of each value's band, from 1; 0 where there is no link."""
    return np.digitize(np.nan_to_num(spare_db, nan=-1.0), list(BANDS)).astype(np.uint8)


def band_names() -> list[str]:
    """Return what a legend calls each band."""
    return [*(f"{low} to {high} dB" for low, high in pairwise(BANDS)), f"over {max(BANDS)} dB"]
