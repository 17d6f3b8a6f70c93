"""Spanning trees: the heaviest, random ones, and all of them in order of weight."""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from algconn_ros.graph._clock import charge
from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.integer.candidates import Candidates, Mask


def heaviest(candidates: Candidates, weights: Array, links: int = 0) -> Mask:
    """Return the heaviest connected network of up to `links` links that has the fixed ones.

    Kruskal's rule joins the parts, and the heaviest of the other links fill the places left. With
    too few places the result is still connected.
    """
    order = np.argsort(-np.where(candidates.fixed, np.inf, weights), kind="stable")
    network = candidates.fixed | _kruskal(candidates, order)
    network[order[~network[order]][: max(0, links - int(network.sum()))]] = True
    return network


def random_trees(candidates: Candidates, rng: np.random.Generator) -> Iterator[Mask]:
    """Yield spanning trees without end, each built from the links in a random order."""
    while True:
        yield _kruskal(candidates, rng.permutation(len(candidates)))


def by_weight(candidates: Candidates, weights: Array) -> Iterator[Mask]:
    """Yield every spanning tree once, in order of falling total weight.

    Gabow's partition: the best tree of a class that is not yet listed is one swap from the listed
    one, and the link that it drops splits the class in two. Links are numbered from the heaviest,
    and a set of them is the bits of an integer. A tree maps each of its links to the set of links
    that join the same two sides, so the lowest free bit of that set is the best swap.
    """
    order = np.argsort(-weights, kind="stable")
    ranks, ranked = np.argsort(order), weights[order].tolist()
    queue: list[tuple[float, int, int, int, dict[int, int], float, int, int]] = []
    arrivals = itertools.count()

    def queue_best_swap(tree: dict[int, int], loss: float, kept: int, barred: int) -> None:
        swaps = []
        for old, across in tree.items():
            if not kept >> old & 1 and (free := across & ~(barred | 1 << old)):
                new = (free & -free).bit_length() - 1
                swaps.append((ranked[old] - ranked[new], old, new))
        if swaps:
            step, old, new = min(swaps)
            heapq.heappush(queue, (loss + step, next(arrivals), old, new, tree, loss, kept, barred))

    first = _kruskal(candidates, order)
    yield first
    tree = {
        int(ranks[link]): _bits(candidates.crossing(_side(candidates, first, link))[order])
        for link in np.flatnonzero(first).tolist()
    }
    queue_best_swap(tree, 0.0, 0, 0)
    while queue:
        loss, _, old, new, parent, parent_loss, kept, barred = heapq.heappop(queue)
        charge(1e-5 + 1.2e-6 * candidates.n)
        pivot = parent[old]
        tree = {e: across ^ pivot if across >> new & 1 else across for e, across in parent.items()}
        del tree[old]
        tree[new] = pivot
        network = np.zeros(len(order), dtype=np.bool_)
        network[order[list(tree)]] = True
        yield network
        queue_best_swap(parent, parent_loss, kept | 1 << old, barred)
        queue_best_swap(tree, loss, kept, barred | 1 << old)


def all_trees(candidates: Candidates) -> Mask:
    """Return every spanning tree, by decoding all n^(n − 2) Prüfer sequences at once."""
    n = candidates.n
    rows = np.arange(n ** (n - 2))
    sequences = [rows // n**place % n for place in range(n - 2)]
    degrees = np.ones((len(rows), n), dtype=np.int8)
    for nodes in sequences:
        degrees[rows, nodes] += 1
    linked = np.zeros((len(rows), n, n), dtype=np.bool_)
    for nodes in [*sequences, np.full(len(rows), n - 1)]:
        leaves = (degrees == 1).argmax(axis=1)
        linked[rows, leaves, nodes] = linked[rows, nodes, leaves] = True
        degrees[rows, leaves] -= 1
        degrees[rows, nodes] -= 1
    networks = linked[:, candidates.i, candidates.j]
    return networks[networks.sum(axis=1) == n - 1]


def _kruskal(candidates: Candidates, order: np.ndarray) -> Mask:
    charge(2e-5 + 1e-5 * candidates.n)
    parts = DisjointSet(range(candidates.n))
    tree = np.zeros(len(candidates), dtype=np.bool_)
    for link in order.tolist():
        if parts.n_subsets == 1:
            break
        tree[link] = parts.merge(int(candidates.i[link]), int(candidates.j[link]))
    return tree


def _side(candidates: Candidates, tree: Mask, link: int) -> Mask:
    """Flag the nodes on one side of a tree's link."""
    charge(2e-4)
    others = tree & (np.arange(len(tree)) != link)
    graph = coo_array(
        (others[others], (candidates.i[others], candidates.j[others])), shape=(candidates.n,) * 2
    )
    return connected_components(graph, directed=False)[1] == 0


def _bits(flags: Mask) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
