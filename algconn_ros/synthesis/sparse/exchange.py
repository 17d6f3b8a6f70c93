"""Local search on a large network: drop the links that do least, add those that do most."""

import math
from dataclasses import dataclass

import numpy as np

from algconn_ros.graph._clock import charge
from algconn_ros.graph.deadline import SecondsLeft
from algconn_ros.graph.factorisation import Factoriser
from algconn_ros.graph.link_list import LinkList, Mask
from algconn_ros.graph.problem import SparseProblem
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.sparse.model import Model, Prices, highest, measure

_POOL = 50_000
"""With more candidates than this, and than 4 for each link wanted, a random sample is priced."""


@dataclass(frozen=True)
class Network:
    """Which candidates are chosen, and the model of the network that they make."""

    chosen: Mask
    model: Model


class Exchange:
    """The moves of the search. Each returns a new connected network.

    Attributes:
        sharpness: See `Prices`.
        noise: The spread of the logarithm of a random factor on each price.
    """

    def __init__(
        self,
        problem: SparseProblem,
        graph: LinkList,
        factoriser: Factoriser,
        random: np.random.Generator,
        seconds_left: SecondsLeft,
    ) -> None:
        self.problem, self.graph, self.random = problem, graph, random
        self.sharpness, self.noise = 0.5, 0.0
        self._factoriser, self._seconds_left = factoriser, seconds_left
        self._budget = math.inf if problem.budget is None else problem.budget
        self._costs = np.zeros(len(graph))
        if problem.budget is not None and graph.costs is not None:
            self._costs = np.where(graph.fixed, 0.0, graph.costs)
        self._needs_tree = graph.subset(graph.fixed).parts()[0] > 1
        self._dropped = np.zeros(0, np.intp)

    def measured(self, chosen: Mask, near: Network | None = None) -> Network:
        """Return the network of these links. It may be `near` itself."""
        if near is not None and np.array_equal(chosen, near.chosen):
            return near
        links, model = self.graph.subset(chosen), near.model if near else None
        return Network(
            chosen, measure(links, model, self._factoriser, self.random, self._seconds_left)
        )

    def room(self, chosen: Mask) -> int:
        """Return how many more links the network may have."""
        return min(self.problem.links, len(self.graph)) - int(chosen.sum())

    def spent(self, chosen: Mask) -> float:
        """Return how much of the budget the network uses."""
        return float(self._costs[chosen].sum())

    def money(self, chosen: Mask) -> float:
        """Return what is left of the budget."""
        return self._budget - self.spent(chosen)

    def add(self, network: Network, count: int, money: float) -> Network:
        """Add up to `count` links that cost `money` at most, within the degree limit."""
        if count <= 0:
            return network
        graph, chosen = self.graph, network.chosen.copy()
        room = (self.problem.max_degree or graph.n) - graph.subset(chosen).degrees()
        usable = ~chosen & (self._costs <= money)
        if self.problem.max_degree is not None:
            usable &= (room[graph.i] > 0) & (room[graph.j] > 0)
        if (size := max(_POOL, 4 * count)) < (available := int(usable.sum())):
            sampled = self.random.random(len(graph), np.float32) < size / available
            sampled[self._dropped] = True
            usable &= sampled
        pool = np.flatnonzero(usable)
        links, costs = graph.subset(pool), self._costs[pool]

        def take(link: int) -> bool:
            nonlocal money
            a, b = links.i[link], links.j[link]
            if costs[link] > money or room[a] <= 0 or room[b] <= 0:
                return False
            chosen[pool[link]] = True
            money -= costs[link]
            room[a] -= 1
            room[b] -= 1
            return True

        def possible() -> Mask:
            return (costs <= money) & (room[links.i] > 0) & (room[links.j] > 0)

        weights = self._jitter(len(pool)) / self._expense(costs)
        prices = Prices.of_adding(network.model, links, self.sharpness)
        prices.select(count, weights, take, possible, self._seconds_left)
        return self.measured(chosen, network)

    def with_highest(self, base: Mask, priorities: Array) -> Mask:
        """Return `base` with the links of highest priority that the limits allow."""
        graph, chosen = self.graph, base.copy()
        charge(1e-4 + 3e-8 * len(graph))
        count, money = self.room(base), self.money(base)
        room = (self.problem.max_degree or graph.n) - graph.subset(chosen).degrees()
        pool = np.flatnonzero(~chosen)
        # The limits rule out few, and `add` fills what stays empty.
        pool = pool[highest(priorities[pool], min(4 * count, len(pool)))]
        for link in pool[np.argsort(-priorities[pool])].tolist():
            a, b = graph.i[link], graph.j[link]
            if count and self._costs[link] <= money and room[a] > 0 and room[b] > 0:
                chosen[link] = True
                count, money = count - 1, money - self._costs[link]
                room[a] -= 1
                room[b] -= 1
        return chosen

    def drop(self, network: Network, count: int, money: float = 0.0) -> Network:
        """Drop `count` links, and more until `money` is saved, as far as the network holds."""
        chosen, places = network.chosen.copy(), np.flatnonzero(network.chosen)
        links, model = self.graph.subset(places), network.model
        weights = self._jitter(len(places)) / self._expense(self._costs[places])
        loose = ~links.fixed
        if self._needs_tree:  # the most useful spanning tree stays
            losses = -Prices.of_removing(model, links, model.slack, 0.0).benefits() * weights
            ranks = np.argsort(np.argsort(-losses)) + 2.0
            loose &= ~links.spanning_forest(np.where(links.fixed, 1.0, ranks))
        pool = places[loose]

        def take(link: int) -> bool:
            nonlocal money
            chosen[pool[link]] = False
            money -= self._costs[pool[link]]
            return True

        prices = Prices.of_removing(model, links.subset(loose), model.slack[loose], self.sharpness)
        while (count > 0 or money > 0) and chosen[pool].any():
            prices.select(
                count or 1, weights[loose], take, lambda: chosen[pool], self._seconds_left
            )
            count = 0
        self._dropped = pool[~chosen[pool]]
        return self.measured(chosen, network)

    def _jitter(self, count: int) -> Array:
        return self.random.lognormal(0.0, self.noise, count)

    def _expense(self, costs: Array) -> Array:
        """Return the share of the budget and of the free places that each link uses up."""
        places = max(min(self.problem.links, len(self.graph)) - int(self.graph.fixed.sum()), 1)
        # Which of the two limits binds is not known, so their weights vary from round to round.
        return costs / (self._budget or 1.0) + 10 ** self.random.uniform(-1, 1) / places
