"""Where the UAVs of a network should be (Nagarajan 2014, section 3.2).

Among centred layouts with a·a = b·b = R² and a·b = 0, the one along the second and third
eigenvectors needs the least power: R²(λ2 + λ3).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space, orthogonal_procrustes, polar
from scipy.spatial import ConvexHull, QhullError

from algconn_ros.formation.geometry import closest_pair, power, sunflower
from algconn_ros.formation.separation import separate
from algconn_ros.graph.limits import components
from algconn_ros.graph.spectrum import Array, laplacian
from algconn_ros.scenario.sections import Shape

REPEATED = 1e-6
"""Eigenvalues this close, relatively, share one eigenspace."""


@dataclass(frozen=True)
class Placement:
    """Offsets from the centroid in the plane (m), and what they amount to.

    `shortfall` says why the formation is smaller than asked, and is empty if it is not.
    """

    offsets: Array
    power: float
    hull_area: float
    shortfall: str = ""

    @property
    def reach(self) -> float:
        """The distance of the outermost UAV from the centroid."""
        return float(np.linalg.norm(self.offsets, axis=1).max())


def eigen_layout(weights: Array, radius: float, near: Array | None = None) -> Array:
    """Return the least-power layout (n × 2), turned and mirrored to lie nearest to `near`."""
    n = len(weights)
    if n == 1:
        return np.zeros((1, 2))
    # The faint pattern settles the choice when `near` is a point or a line.
    target = 1e-3 * sunflower(n) + (0 if near is None else near - near.mean(axis=0))
    basis = null_space(np.ones((1, n)))
    values, vectors = np.linalg.eigh(basis.T @ laplacian(_joined(weights)) @ basis)
    vectors = basis @ vectors
    third = values[min(1, n - 2)]
    free = vectors[:, np.abs(values - third) <= REPEATED * third]
    if third - values[0] <= REPEATED * third:
        return radius * free @ polar(free.T @ target)[0]
    # The second eigenvector is given; the third is any one in its eigenspace. Alternate between
    # the best such vector and the best turn.
    along = vectors[:, 0] @ target
    across = np.array([-along[1], along[0]])
    for _ in range(8):
        mix = polar((free.T @ target @ across)[:, None])[0]
        axes = np.column_stack([vectors[:, 0], free @ mix])
        turn = orthogonal_procrustes(axes, target)[0]
        across = turn[1]
    return radius * axes @ turn


def hull_area(points: Array) -> float:
    """Return the area of the convex hull in the plane; 0 for points on a line."""
    try:
        return float(ConvexHull(points).volume) if len(points) > 2 else 0.0
    except QhullError:
        return 0.0


def place(
    weights: Array,
    shape: Shape,
    near: Array | None = None,
    *,
    max_power: float = math.inf,
    max_reach: float = math.inf,
) -> Placement:
    """Return a formation of the asked radius and area, or else the largest that fits.

    Separation is never given up. Power and reach come next, and the spread last.
    """
    layout = eigen_layout(weights, shape.radius, near)

    def fits(placement: Placement) -> bool:
        return placement.power <= max_power and placement.reach <= max_reach

    full = measured(weights, _spread(layout, shape, near))
    if fits(full):
        return full
    cause = "the fence" if full.reach > max_reach else "the power limit"
    best, low, high = measured(weights, separate(0.01 * layout, shape.spacing, near)), 0.01, 1.0
    if not fits(best):
        shortfall = f"even the closest safe formation exceeds {cause}"
    else:
        shortfall = f"shrunk to keep within {cause}"
        for _ in range(7):
            scale = (low + high) / 2
            trial = measured(weights, separate(scale * full.offsets, shape.spacing, near))
            best, low, high = (trial, scale, high) if fits(trial) else (best, low, scale)
    return Placement(best.offsets, best.power, best.hull_area, shortfall)


def measured(weights: Array, offsets: Array) -> Placement:
    """Return the offsets with their power and area."""
    return Placement(offsets, power(weights, offsets), hull_area(offsets))


def _spread(layout: Array, shape: Shape, near: Array | None) -> Array:
    """Separate the layout and scale it up to the radius and area. Scaling up keeps separation."""

    def enlarged(points: Array) -> Array:
        if len(points) < 3:
            return points
        narrowest = np.linalg.svd(points, compute_uv=False)[-1]
        area = max(hull_area(points), 1e-9)
        return points * max(1.0, shape.radius / narrowest, math.sqrt(shape.min_area / area))

    layout = enlarged(layout)
    if closest_pair(layout) < shape.spacing:
        layout = enlarged(separate(layout, shape.spacing, near))
    return layout * (1 + 1e-12)


def _joined(weights: Array) -> Array:
    """Tie every UAV outside the largest part to that part's hub, to draw it back into range."""
    main, *others = components(weights)
    strays = [node for part in others for node in part]
    hub = main[int(weights[main].sum(axis=1).argmax())]
    joined = weights.copy()
    joined[hub, strays] = joined[strays, hub] = weights.max() or 1.0
    return joined
