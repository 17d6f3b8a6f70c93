"""A first connected network: the fixed links, joined by the shortest paths from a central node."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from algconn_ros.graph._clock import charge
from algconn_ros.graph.deadline import SecondsLeft, part_of, require
from algconn_ros.graph.limits import TOLERANCE
from algconn_ros.graph.link_list import Indices, LinkList, Mask
from algconn_ros.graph.problem import SparseProblem
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.sparse.balance import balanced

_PASS_SECONDS = 1e-7
"""For each link, about the time of one search for shortest paths or a spanning tree."""

_COST_SHARES = (0.5, 0.9, 0.99)
"""Under a budget, the weights of cost against path length that are tried before cost alone."""

_BALANCING_SHARE = 0.25
"""The most of the time left that goes to spreading a tree's load."""

_PLENTY = 0.05
"""With so many further links a node, the shape of the tree under them hardly matters."""

_RETRIES = 200
_BATCH = 50_000


def cheapest(graph: LinkList) -> Mask:
    """Return the connected network of least cost."""
    assert graph.costs is not None
    return _joined(graph, graph.costs)


def first_network(
    problem: SparseProblem, random: np.random.Generator, seconds_left: SecondsLeft, attempt: int = 0
) -> Mask | None:
    """Return the fixed links and just enough others to connect them, or None if none was found.

    Later attempts grow from other nodes, along paths that are disturbed at random.
    """
    graph = problem.graph
    if graph.subset(graph.fixed).parts()[0] == 1:
        return graph.fixed.copy()
    lengths, root = _path_ranks(graph, random, seconds_left, attempt)
    blends = [lengths]
    if problem.budget is not None and graph.costs is not None:
        prices = graph.costs / (graph.costs.mean() or 1.0)
        blends += [(1 - share) * lengths + share * prices for share in _COST_SHARES] + [prices]
    for blend in blends:
        require(seconds_left, 3 * _PASS_SECONDS * len(graph))
        charge(2e-3 + 10 * _PASS_SECONDS * len(graph))
        shortest, most = _joined(graph, blend), problem.max_degree
        chosen: Mask | None = shortest
        if most and graph.subset(shortest).degrees().max() > most:
            chosen = _joined_within_degree(graph, blend, most, random, seconds_left)
        if chosen is not None and (
            problem.budget is None
            or graph.subset(chosen).new_cost() <= problem.budget * (1 + TOLERANCE)
        ):
            if problem.links - chosen.sum() > _PLENTY * graph.n:
                return chosen
            return balanced(problem, chosen, root, random, part_of(seconds_left, _BALANCING_SHARE))
    return None


def _path_ranks(
    graph: LinkList, random: np.random.Generator, seconds_left: SecondsLeft, attempt: int
) -> tuple[Array, int]:
    """Return lengths whose minimum spanning tree has the shortest paths from the centre, and that.

    A link's length is the resistance from the centre to its far end, by way of the link.
    """
    resistances = graph.gains.max() / graph.gains
    if attempt:
        resistances *= random.lognormal(0.0, 0.2 * random.random(), len(graph))
    require(seconds_left, _PASS_SECONDS * len(graph))
    matrix = graph.sparse(resistances)

    def distances(node: int) -> Array:
        require(seconds_left, _PASS_SECONDS * len(graph))
        return dijkstra(matrix, indices=node)

    # The centre is the node nearest to the farthest of a few nodes on the rim.
    strongest = int(graph.degrees(graph.gains).argmax())
    reach = from_strongest = distances(int(random.integers(graph.n)) if attempt else strongest)
    nearest, farthest = reach, np.zeros(graph.n)
    for _ in range(4 if seconds_left() > 30 * _PASS_SECONDS * len(graph) else 2):
        reach = distances(int(nearest.argmax()))
        nearest, farthest = np.minimum(nearest, reach), np.maximum(farthest, reach)
    central = np.argsort(farthest)[random.integers(min(attempt**2, graph.n - 1) + 1)]
    reach = min(distances(int(central)), from_strongest, key=np.mean)
    lengths = np.minimum(reach[graph.i], reach[graph.j]) + resistances
    return lengths / lengths.mean(), int(reach.argmin())


def _joined(graph: LinkList, lengths: Array) -> Mask:
    """Return the fixed links and the shortest others that connect them."""
    # SciPy takes a length of 0 for no link.
    return graph.fixed | graph.spanning_forest(np.where(graph.fixed, 1e-300, lengths + 2e-300))


def _joined_within_degree(
    graph: LinkList,
    lengths: Array,
    max_degree: int,
    random: np.random.Generator,
    seconds_left: SecondsLeft,
) -> Mask | None:
    """Like `_joined`, passing over full nodes. A part that they shut out takes one's link away."""
    chosen, order = graph.fixed.copy(), np.argsort(lengths)
    for _ in range(_RETRIES):
        _kruskal(graph, chosen, order, max_degree, seconds_left)
        network = graph.subset(chosen)
        count, part = network.parts()
        if count == 1:
            return chosen
        full, main = network.degrees() >= max_degree, np.bincount(part).argmax()
        between = np.flatnonzero(part[graph.i] != part[graph.j])
        movable = np.flatnonzero(chosen & ~graph.fixed)
        movable = random.permutation(movable)
        spare = np.full(graph.n, -1)  # for each node, one of its links that may go
        spare[graph.i[movable]] = spare[graph.j[movable]] = movable
        served, touched, forced = {main}, set[int](), []
        for link in random.permutation(between)[:_BATCH].tolist():
            ends = graph.i[link], graph.j[link]
            waiting = {part[end] for end in ends} - served
            freed = [spare[end] for end in ends if full[end]]
            if waiting and min(freed, default=0) >= 0 and touched.isdisjoint(ends):
                chosen[freed] = False
                served |= waiting
                touched.update(ends)
                forced.append(link)
        _kruskal(graph, chosen, np.array(forced, np.intp), max_degree, seconds_left)
    return None


def _kruskal(
    graph: LinkList, chosen: Mask, order: Indices, max_degree: int, seconds_left: SecondsLeft
) -> None:
    """Add to `chosen`, in this order, each link that joins two parts at nodes with room."""
    network = graph.subset(chosen)
    count, part = network.parts()
    room, leader = (max_degree - network.degrees()).tolist(), list(range(count))

    def find(group: int) -> int:
        while leader[group] != group:
            leader[group] = leader[leader[group]]
            group = leader[group]
        return group

    for start in range(0, len(order), _BATCH):
        require(seconds_left)
        links = order[start : start + _BATCH]
        links = links[part[graph.i[links]] != part[graph.j[links]]]
        i, j = graph.i[links], graph.j[links]
        for link, a, b, first, second in np.column_stack([links, i, j, part[i], part[j]]).tolist():
            if room[a] > 0 and room[b] > 0 and (first := find(first)) != (second := find(second)):
                leader[first], chosen[link] = second, True
                room[a] -= 1
                room[b] -= 1
