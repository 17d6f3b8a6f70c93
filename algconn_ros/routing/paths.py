"""Next hops along the planned links, and loop-free alternates (RFC 5286) for when one fails."""

import numpy as np

from algconn_ros.graph.spectrum import Array

STRONGEST_COST = 1000
"""Costs are whole numbers, so that sums are exact and every computer breaks ties alike."""
HIGHEST_COST = 1e12
"""Sums of 200 such costs are still exact as floats."""


class Paths:
    """The cheapest paths, where a link costs 1 / gain: the time that it takes to carry a bit."""

    def __init__(self, weights: Array) -> None:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            costs = np.minimum(np.rint(STRONGEST_COST * weights.max() / weights), HIGHEST_COST)
        self._costs = np.where(weights > 0, costs, np.inf)
        self._distances = self._costs.copy()
        np.fill_diagonal(self._distances, 0)
        for middle in range(len(weights)):  # Floyd and Warshall
            through = self._distances[:, [middle]] + self._distances[middle]
            self._distances = np.minimum(self._distances, through)

    def next_hops(self, source: int, target: int) -> list[int]:
        """Return the planned next hop, then its alternates, best first. Empty without a path.

        An alternate is a neighbour whose own path to the target does not come back through the
        source. Those that also avoid the planned next hop come first, since a link often goes
        down because the UAV at its far end has.
        """
        distance = self._distances
        if source == target or np.isinf(distance[source, target]):
            return []
        neighbours = np.flatnonzero(np.isfinite(self._costs[source])).tolist()
        neighbours.sort(key=lambda hop: self._costs[source, hop] + distance[hop, target])
        planned, *others = neighbours

        def passes(hop: int, uav: int) -> bool:
            return bool(distance[hop, target] == distance[hop, uav] + distance[uav, target])

        alternates = [hop for hop in others if not passes(hop, source)]
        return [planned, *sorted(alternates, key=lambda hop: passes(hop, planned))]
