"""Where the UAVs are and are about to be, as it bears on the choice of links."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from algconn_ros.backbone.state.link_estimates import Estimates
from algconn_ros.formation._power_margins import BUDGET_SHARE, HEADROOM
from algconn_ros.formation.geometry import distances
from algconn_ros.formation.links import NEPERS_PER_DB
from algconn_ros.formation.parts import part_count
from algconn_ros.graph.spectrum import Array

NEW_LINK_REACH = 0.93
"""A new link must be within this share of its range, so that it is not given up again at once."""
KEPT_LINK_REACH = 1.03
"""A link in use is given up only beyond this, since placement holds it right up to its range."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SwarmSnapshot:
    """One look at the swarm. Matrices are over the scenario's UAVs.

    Attributes:
        positions: Where the UAVs are.
        setpoints: Where they are told to be; where they are, for those without a place.
        shrinkage: The share by which the formation is smaller than asked.
        position_error: One standard deviation (m) of a typical position.
        anybody_stuck: Whether placement has said that a UAV does not fly to its place.
        over_terrain: The links' equivalent lengths at the positions and at the setpoints, if the
            ground is not flat.
    """

    estimates: Estimates
    positions: Array
    setpoints: Array
    shrinkage: float = 0.0
    position_error: float = 0.0
    anybody_stuck: bool = False
    over_terrain: tuple[Array, Array] | None = None

    @cached_property
    def spans(self) -> Array:
        """The length that each link must bridge: the longer of now and soon."""
        return np.maximum(distances(self.positions), distances(self.setpoints))

    @property
    def radio_spans(self) -> Array:
        """As `spans`, with what the terrain takes counted as extra length."""
        return self.spans if self.over_terrain is None else np.maximum(*self.over_terrain)

    @property
    def powers(self) -> Array:
        """The power that each link would take."""
        return self.estimates.gains * self.spans**2

    def power(self, weights: Array) -> float:
        """Return the power of these links where the UAVs are."""
        return self.estimates.links(weights).power(self.positions)

    def strain(self, weights: Array, max_power: float | None) -> float:
        """Return by what factor the swarm is too spread out for these links; at most 1 if not."""
        links = self.estimates.links(weights, self.position_error)
        return max(links.strain(each, max_power) for each in (self.positions, self.setpoints))

    def uncertainty(self, weights: Array) -> float:
        """Return the typical relative error of these links' gains."""
        errors_db = self.estimates.uncertainty_db[weights > 0]
        return float(np.median(errors_db)) * NEPERS_PER_DB if len(errors_db) else 0.0

    def budget(self, planned: np.ndarray, max_power: float) -> float:
        """Return the most that the `powers` of a network may add up to, if nobody is to move.

        What the links in use take is always allowed, up to the limit itself: if that is too much,
        it is placement that shrinks the formation. A formation that has shrunk has nothing spare.
        """
        links = self.estimates.links(planned.astype(float), self.position_error)
        cautious = links.cautious_power(self.setpoints)
        allowance = cautious / links.power(self.setpoints) if cautious else 1.0
        free = BUDGET_SHARE * HEADROOM * max_power * min((1 - self.shrinkage) ** 2, 1 / allowance)
        in_use = float(self.powers[planned].sum()) / 2
        return max(free, in_use * (1 + 1e-6)) if in_use <= max_power else free

    def within_reach(self, up: np.ndarray, planned: np.ndarray) -> np.ndarray:
        """Return the links that are safely in range, and those without which the rest is split."""
        ranges = np.maximum(self.estimates.ranges, 1e-9)
        if np.isinf(ranges).all():
            return up
        ranges = ranges * np.where(planned, KEPT_LINK_REACH, NEW_LINK_REACH)
        safe = up & (self.radio_spans <= ranges)
        if (safe == up).all() or part_count(safe) == part_count(up):
            return safe
        lengths = distances(self.positions) if self.over_terrain is None else self.radio_spans
        stretch = np.where(safe, 1e-3, 1 + lengths / ranges)
        needed = minimum_spanning_tree(stretch * up).toarray() > 0
        return safe | needed | needed.T
