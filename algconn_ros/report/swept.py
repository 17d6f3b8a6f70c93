"""The ground that a flight's footprints swept."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve

from algconn_ros.graph.spectrum import Array

CELLS = 320


@dataclass(frozen=True)
class Swept:
    """A square of ground, `side` metres from `corner` (its south-west) to the east and north.

    `seconds[row, column]` is the time for which a UAV was overhead, added up over the UAVs. Row 0
    is the southern edge.
    """

    corner: tuple[float, float]
    side: float
    seconds: Array

    @property
    def area(self) -> float:
        """The square metres that were ever covered."""
        return float(np.count_nonzero(self.seconds)) * (self.side / CELLS) ** 2


def swept(
    times: Array, positions: Array, footprint: float, corner: tuple[float, float], side: float
) -> Swept:
    """Return the coverage of `positions[frame, uav]` (east, north; NaN while not heard)."""
    spans = np.diff(times, append=times[-1:])
    heard = np.isfinite(positions).all(axis=2)
    east, north = positions[heard].T
    weights = np.broadcast_to(spans[:, None], heard.shape)[heard]
    square = [(corner[1], corner[1] + side), (corner[0], corner[0] + side)]
    visits = np.histogram2d(north, east, CELLS, square, weights=weights)[0]
    radius = min(footprint / side * CELLS, CELLS)
    steps = np.arange(-int(radius), int(radius) + 1)
    seconds = fftconvolve(visits, np.hypot(steps[:, None], steps) <= radius, mode="same")
    seconds[seconds < 1e-9 * max(visits.sum(), 1)] = 0  # the transform's rounding
    return Swept(corner, side, seconds)
