"""The fewest places that join the teams, in a graph of places: a Steiner tree.

For a few teams the recursion of Dreyfus and Wagner (Networks, 1971) is exact. With cost[S][v] the
fewest links of a tree that holds the teams S and the node v, such a tree either forks at v into
trees for two parts of S, or leads on from v to a neighbour. More teams are joined one by one along
shortest paths, and that tree is then rebuilt piece by piece with the exact method.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from algconn_ros.formation.parts import part_labels
from algconn_ros.graph.spectrum import Array

EXACT_TEAMS = 10
"""The exact method takes three times as long for each further team."""
FIRST_TEAMS = 8
"""From so many teams in turn, a tree is grown along shortest paths."""
PIECE_RELAYS, PIECE_ENDS = 8, 6
"""A piece that is rebuilt has at most so many relays, and joins at most so many other parts."""
UNREACHED = 10_000

Flags = NDArray[np.bool_]
Costs = NDArray[np.int16]


class Tree(NamedTuple):
    """The rows of some teams, and of the places that join them."""

    teams: list[int]
    places: list[int]


class TreeFinder:
    """Finds trees in one graph. Each call may give another tree of the same size.

    Args:
        links: Which places hear each other.
        heard: Which places each team hears.
        direct: Which teams hear each other. None says that no path may lead through a team.
        check: Called now and then, as to show progress.
    """

    def __init__(
        self,
        links: Flags,
        heard: Flags,
        direct: Flags | None,
        random: np.random.Generator,
        exact_teams: int = EXACT_TEAMS,
        check: Callable[[], object] = lambda: None,
    ) -> None:
        self._places, self._random, self._check = len(links), random, check
        self._teams_forward = direct is not None
        if direct is None:
            self._links, self._ends = links, heard
        else:
            self._links = np.block([[links, heard.T], [heard, direct]])
            self._ends = np.eye(len(heard), len(self._links), len(links), dtype=bool)
        self._packed = np.packbits(self._links, axis=1)
        self._costs: Costs | None = None
        self._grown: list[Tree] = []
        if len(heard) <= exact_teams:
            self._costs = _exact_costs(self._packed, self._ends)
        else:
            firsts = random.permutation(len(heard))
            for first in firsts.tolist():
                # A team that no tree has reached may belong to a larger group.
                reached = any(first in tree.teams for tree in self._grown)
                if not reached or first in firsts[:FIRST_TEAMS]:
                    self._grown += self._grow(first)
            self._grown.append(self._rebuilt(self.tree()))

    def tree(self, most_places: int = UNREACHED // 2, prices: Array | None = None) -> Tree:
        """Return a tree of the most teams that so many places can join, with the fewest places.

        Where the exact method has a choice of nodes, it takes the one with the lowest of the
        `prices`, or else one at random.
        """
        if self._costs is None:
            fitting = [tree for tree in self._grown if len(tree.places) <= most_places]
            return min(fitting, key=lambda x: (-len(x.teams), len(x.places)), default=Tree([0], []))
        sizes = np.bitwise_count(np.arange(len(self._costs))).astype(int)
        places = self._costs.min(axis=1) + 1 - sizes * self._teams_forward
        subset = int(np.argmax((places <= most_places) * (sizes * UNREACHED - places)))
        if not subset:
            return Tree([0], [])
        prices = self._random.random(len(self._links)) if prices is None else prices
        nodes = _traced(self._links, self._costs, subset, prices, self._random)
        teams = [row for row in range(len(self._ends)) if subset >> row & 1]
        return Tree(teams, [node for node in nodes if node < self._places])

    def _grow(self, first: int) -> list[Tree]:
        """Return the ever larger trees that joining the nearest team each time gives."""
        self._check()
        inside, teams = np.zeros(len(self._links), dtype=bool), [first]
        trees: list[Tree] = []
        while True:
            sources = inside if inside.any() else self._ends[first]
            hops = _spread(self._packed, np.where(sources, 0, UNREACHED).astype(np.int16))
            to_teams = np.where(self._ends, hops, UNREACHED)
            to_teams[teams] = UNREACHED
            if to_teams.min() >= UNREACHED:
                return trees or [Tree(teams, np.flatnonzero(sources[: self._places])[:1].tolist())]
            team, node = self._random.choice(np.argwhere(to_teams == to_teams.min())).tolist()
            inside[node], teams = True, [*teams, team]
            while hops[node]:
                nearer = np.flatnonzero(self._links[node] & (hops < hops[node]))
                inside[node := self._random.choice(nearer)] = True
            trees.append(Tree(sorted(teams), np.flatnonzero(inside[: self._places]).tolist()))

    def _rebuilt(self, tree: Tree) -> Tree:
        """Take out a few neighbouring relays at a time, and join what is left with the fewest."""
        places = np.array(tree.places, dtype=int)
        teams = self._places + np.array(tree.teams)
        for _ in range(min(3 * len(places), 150) if self._teams_forward else 0):
            self._check()
            nodes = np.concatenate([places, teams])
            among = self._links[np.ix_(nodes, nodes)]
            seed = np.full(len(nodes), UNREACHED, dtype=np.int16)
            seed[self._random.integers(len(places))] = 0
            hops = _spread(np.packbits(among, axis=1), seed)[: len(places)]
            piece = np.argsort(hops + self._random.random(len(hops)))[:PIECE_RELAYS]
            kept = np.delete(nodes, piece)
            parts = part_labels(self._links[np.ix_(kept, kept)])
            ends = [kept[parts == part] for part in np.unique(parts[-len(teams) :])]
            if len(ends) <= PIECE_ENDS:
                nodes = np.concatenate([*ends, self._joining(ends, places[piece])])
                places = np.unique(nodes[nodes < self._places])
            if not len(places):
                break
        return Tree(tree.teams, places.tolist())

    def _joining(self, ends: list[np.ndarray], piece: np.ndarray) -> np.ndarray:
        """Return the fewest places near `piece` that join these sets of nodes."""
        near = np.array(self._links[piece, : self._places].any(axis=0))
        near[piece] = True
        rows = np.flatnonzero(near)
        heard = np.array([self._links[end][:, rows].any(axis=0) for end in ends])
        apart = np.zeros((len(ends),) * 2, dtype=bool)
        tree = TreeFinder(self._links[rows][:, rows], heard, apart, self._random).tree()
        return rows[tree.places]


def _exact_costs(packed: NDArray[np.uint8], ends: Flags) -> Costs:
    """Return cost[S][v], where the bits of S are teams, and team t stands at any of `ends[t]`."""
    costs = np.full((1 << len(ends), len(packed)), UNREACHED, dtype=np.int16)
    for subset in range(1, len(costs)):
        if len(parts := _parts(subset)):
            forks = np.minimum((costs[parts] + costs[subset ^ parts]).min(axis=0), UNREACHED)
        else:
            forks = np.where(ends[subset.bit_length() - 1], 0, UNREACHED).astype(np.int16)
        costs[subset] = _spread(packed, forks)
    return costs


def _parts(subset: int) -> np.ndarray:
    """Return one part of each way to split a set of bits in two."""
    below = np.arange(1, 1 << subset.bit_length() - 1)
    return below[below & subset == below]


def _spread(packed: NDArray[np.uint8], costs: Costs) -> Costs:
    """Lower each node's cost to one more than its cheapest neighbour's, cheapest first."""
    level = int(costs.min())
    while level < UNREACHED and level + 1 < costs.max():
        reached = np.bitwise_or.reduce(packed[costs == level], axis=0)
        costs[np.unpackbits(reached, count=len(costs)).view(bool) & (costs > level)] = level + 1
        level = int(costs[costs > level].min())
    return costs


def _traced(
    links: Flags, costs: Costs, subset: int, prices: Array, random: np.random.Generator
) -> list[int]:
    """Return the nodes of one of the cheapest trees for a set of teams."""
    nodes = set()
    todo = [(subset, int(np.where(costs[subset] == costs[subset].min(), prices, np.inf).argmin()))]
    while todo:
        subset, node = todo.pop()
        nodes.add(node)
        if not (cost := costs[subset, node]):
            continue
        parts = _parts(subset)
        if len(forks := parts[costs[parts, node] + costs[subset ^ parts, node] == cost]):
            part = int(random.choice(forks))
            todo += [(part, node), (subset ^ part, node)]
        else:
            cheaper = links[node] & (costs[subset] < cost)
            todo.append((subset, int(np.where(cheaper, prices, np.inf).argmin())))
    return sorted(nodes)
