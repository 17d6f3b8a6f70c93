"""One radio path in detail: the ground under it, where it is blocked, and what would clear it."""

from dataclasses import dataclass

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.diffraction import CLEARING, EFFECTIVE_EARTH_RADIUS, LIGHT_SPEED
from algconn_ros.radio.paths import RadioPaths, sampling_steps

CLEAR_SHARE = 0.6
"""With this share of the first Fresnel zone's radius free, a path loses nothing to the ground."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PathProfile:
    """Arrays with an entry for each point from A to B. Heights count from the terrain's datum.

    Attributes:
        metres: The distance from A.
        places: East and north.
        ground: The bare ground, raised by the Earth's bulge so that the ray is straight.
        tops: The same with the clutter.
        ray: The height of the line between the antennas.
        fresnel: The radius of the first Fresnel zone.
        loss_db: What the terrain takes, beyond the loss in free space.
    """

    metres: Array
    places: Array
    ground: Array
    tops: Array
    ray: Array
    fresnel: Array
    loss_db: float

    def intrusions(self, share: float = 0.0) -> Array:
        """Return how far the tops reach into this share of the Fresnel zone; 0 is the ray."""
        return self.tops - self.ray + share * self.fresnel

    def stretches(self, share: float = 0.0) -> list[tuple[float, float]]:
        """Return from where to where (m) they reach into it."""
        edges = np.flatnonzero(np.diff(self.intrusions(share) > 0, prepend=False, append=False))
        return [(self.metres[a], self.metres[b - 1]) for a, b in edges.reshape(-1, 2)]

    def heights_to_clear(self, share: float = 0.0) -> tuple[float, float]:
        """Return the height above the ground that clears it, if only A rises, and if only B."""
        along, intrusions = self.metres[1:-1] / self.metres[-1], self.intrusions(share)[1:-1]
        at_a, at_b = (self.ray - self.ground)[[0, -1]]
        return (
            float(at_a + (intrusions / (1 - along)).max(initial=0.0)),
            float(at_b + (intrusions / along).max(initial=0.0)),
        )


def path_profile(paths: RadioPaths, a: Array, b: Array) -> PathProfile:
    """Return the profile between two antennas at [east, north, up], sampled as for the loss."""
    terrain, length = paths.ground, np.linalg.norm(b[:2] - a[:2])
    assert terrain is not None
    line = np.linspace(a, b, int(sampling_steps(np.array(length), terrain)) + 1)
    near = np.linspace(0, length, len(line))
    far = near[::-1]
    ground = terrain.base + terrain.height(line) + near * far / (2 * EFFECTIVE_EARTH_RADIUS)
    stretch = paths.lengths(a, b) / np.linalg.norm(b - a)
    return PathProfile(
        metres=near,
        places=line[:, :2],
        ground=ground,
        tops=ground + terrain.clutter * (np.minimum(near, far) > CLEARING),
        ray=terrain.base + line[:, 2],
        fresnel=np.sqrt(LIGHT_SPEED / paths.frequency_mhz * near * far / length),
        loss_db=max(0.0, float(10 * paths.exponent * np.log10(stretch))),
    )
