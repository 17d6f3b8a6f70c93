"""The links and nodes whose loss hurts a network most."""

from collections import Counter
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from algconn_ros.graph.spectrum import Array, laplacian, low_eigenvalues

_NODE_WORK = 200**4
"""Node losses worked out in full, times n³: all of them up to 200 nodes."""

_BATCH = 256


@dataclass(frozen=True)
class Damage:
    """What is left after the loss of the link between two `nodes`, or of one node.

    Attributes:
        lambda2: Of all that is left; 0 if it is split.
        cut_off: How many nodes lose their way to the largest piece of the part they were in.
    """

    nodes: tuple[int, ...]
    lambda2: float
    cut_off: int


class Losses:
    """The effect of single losses on one network, which may be split already."""

    def __init__(self, weights: Array) -> None:
        self._weights = weights
        self._i, self._j = np.nonzero(np.triu(weights, 1))
        self._count, self._labels = self._parts(np.ones(len(self._i), dtype=np.bool_))
        graph = nx.Graph(zip(self._i.tolist(), self._j.tolist(), strict=True))
        blocks = list(nx.biconnected_components(graph))
        self._bridges = sorted(tuple(sorted(block)) for block in blocks if len(block) == 2)
        memberships = Counter(node for block in blocks for node in block)
        self._cut_nodes = sorted(node for node, count in memberships.items() if count > 1)

    @property
    def survivable(self) -> bool:
        """Whether the network is connected, and stays so without any one link."""
        return self._count == 1 and not self._bridges

    def bridges(self) -> list[Damage]:
        """Return every link whose loss cuts nodes off, the most nodes first."""
        found = [
            Damage((a, b), 0.0, self._cut_off((self._i != a) | (self._j != b), a))
            for a, b in self._bridges
        ]
        return sorted(found, key=lambda damage: -damage.cut_off)

    def other_links(self, count: int) -> list[Damage]:
        """Return, of the links that are no bridges, the `count` that leave the least λ2.

        Losing a link takes λ2 below t exactly when w · bᵀ(L − tI)⁻¹b > 1, for b = e_i − e_j and
        t < λ2. One inverse tests all links at once, and bisection finds the λ2 of the few that
        fail the test.
        """
        if self._count > 1 or count <= 0 or len(self._i) == len(self._bridges):
            return []
        values, vectors = np.linalg.eigh(laplacian(self._weights))
        values, vectors = values[1:].clip(min=np.finfo(float).eps * values[-1]), vectors[:, 1:]
        i, j, gains = self._i, self._j, self._weights[self._i, self._j]
        is_bridge = np.zeros(self._weights.shape, dtype=np.bool_)
        for bridge in self._bridges:
            is_bridge[bridge] = True
        untried = ~is_bridge[i, j]
        found: list[Damage] = []
        while untried.any():
            level = (found[-1].lambda2 if len(found) == count else values[0]) * (1 - 1e-9)
            inverse = vectors / (values - level) @ vectors.T
            strain = gains * (inverse[i, i] + inverse[j, j] - 2 * inverse[i, j])
            if len(found) == count:
                untried &= strain > 1
            batch = np.flatnonzero(untried)[np.argsort(-strain[untried], kind="stable")[:_BATCH]]
            untried[batch] = False
            squares = gains[batch, None] * (vectors[i[batch]] - vectors[j[batch]]) ** 2
            for link, left in zip(batch, _lowest_roots(values, squares), strict=True):
                found.append(Damage((int(i[link]), int(j[link])), float(left), 0))
            found = sorted(found, key=lambda damage: damage.lambda2)[:count]
        return found

    def nodes(self, count: int) -> tuple[list[Damage], bool]:
        """Return the `count` worst nodes to lose, and whether the ranking is certain.

        It is not when a large network has too few cut nodes to fill the list: then only the nodes
        that hold the Fiedler vector together most are tried.
        """
        found = [
            Damage((node,), 0.0, self._cut_off((self._i != node) & (self._j != node), node, 1))
            for node in self._cut_nodes
        ]
        n = len(self._weights)
        suspects = np.setdiff1d(np.arange(n), self._cut_nodes)
        if len(found) >= count or self._count > 1 or n < 3:
            suspects = suspects[:0]
        most = max(2 * count, _NODE_WORK // n**3)
        certain = len(suspects) <= most
        if not certain:
            suspects = suspects[np.argsort(self._quotients_without_each()[suspects])[:most]]
        for node in suspects.tolist():
            rest = np.delete(np.delete(self._weights, node, axis=0), node, axis=1)
            found.append(Damage((node,), low_eigenvalues(rest)[0], 0))
        return sorted(found, key=lambda damage: (-damage.cut_off, damage.lambda2))[:count], certain

    def _quotients_without_each(self) -> Array:
        """For each node, the Rayleigh quotient of the Fiedler vector on the other nodes."""
        n = len(self._weights)
        values, vectors = np.linalg.eigh(laplacian(self._weights))
        fiedler = vectors[:, 1]
        energy = values[1] - (self._weights * (fiedler[:, None] - fiedler) ** 2).sum(axis=1)
        return energy / np.maximum(1 - fiedler**2 * n / (n - 1), 1e-12)

    def _parts(self, kept: np.ndarray) -> tuple[int, np.ndarray]:
        links = np.ones(kept.sum()), (self._i[kept], self._j[kept])
        return connected_components(coo_array(links, shape=self._weights.shape), directed=False)

    def _cut_off(self, kept: np.ndarray, near: int, lost_nodes: int = 0) -> int:
        pieces = np.bincount(self._parts(kept)[1][self._labels == self._labels[near]])
        return int(pieces.sum() - pieces.max() - lost_nodes)


def _lowest_roots(values: Array, squares: Array) -> Array:
    """For each row, solve Σ squares / (values − t) = 1 for t in [0, values[0]] by bisection."""
    low, step = np.zeros(len(squares)), values[0]
    for _ in range(50):
        step /= 2
        low += step * ((squares / (values - (low + step)[:, None])).sum(axis=1) < 1)
    return low
