"""The links and nodes whose loss hurts a network most."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from algconn_ros.graph.deadline import SecondsLeft
from algconn_ros.graph.link_list import LinkList
from algconn_ros.graph.spectrum import Array, eigenvalue_seconds, laplacian, low_eigenvalues
from algconn_ros.graph.structure import Cuts, cuts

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


def worst_bridges(network: LinkList, found: Cuts, count: int | None = None) -> list[Damage]:
    """Return the links whose loss cuts nodes off, the most nodes first."""
    return [
        Damage((int(network.i[link]), int(network.j[link])), 0.0, int(found.by_link[link]))
        for link in _highest_first(found.by_link)[:count]
    ]


def worst_cut_nodes(found: Cuts, count: int | None = None) -> list[Damage]:
    """Return the nodes whose loss cuts others off, the most nodes first."""
    nodes = _highest_first(found.by_node)[:count].tolist()
    return [Damage((node,), 0.0, int(found.by_node[node])) for node in nodes]


def _highest_first(counts: np.ndarray) -> np.ndarray:
    places = np.flatnonzero(counts)
    return places[np.argsort(-counts[places], kind="stable")]


class Losses:
    """The effect of single losses on one network, which may be split already.

    Attributes:
        links_certain: False once `other_links` has run out of time.
    """

    def __init__(self, weights: Array, seconds_left: SecondsLeft = lambda: math.inf) -> None:
        self._weights, self._seconds_left = weights, seconds_left
        self._network = LinkList.from_matrix(weights)
        self._count = self._network.parts()[0]
        self.cuts = cuts(self._network)
        self.links_certain = True

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """The Laplacian's eigenvalues, and its eigenvectors as columns."""
        return np.linalg.eigh(laplacian(self._weights))

    @property
    def survivable(self) -> bool:
        """Whether the network is connected, and stays so without any one link."""
        return self._count == 1 and not self.cuts.by_link.any()

    def bridges(self) -> list[Damage]:
        """Return every link whose loss cuts nodes off, the most nodes first."""
        return worst_bridges(self._network, self.cuts)

    def other_links(self, count: int) -> list[Damage]:
        """Return, of the links that are no bridges, the `count` that leave the least λ2.

        Losing a link takes λ2 below t exactly when w · bᵀ(L − tI)⁻¹b > 1, for b = e_i − e_j and
        t < λ2. One inverse tests all links at once, and bisection finds the λ2 of the few that
        fail the test.
        """
        if self._count > 1 or count <= 0 or self.cuts.by_link.all():
            return []
        values, vectors = self.spectrum
        values, vectors = values[1:].clip(min=np.finfo(float).eps * values[-1]), vectors[:, 1:]
        i, j, gains = self._network.i, self._network.j, self._network.gains
        untried = self.cuts.by_link == 0
        found: list[Damage] = []
        while untried.any():
            if self._seconds_left() < eigenvalue_seconds(len(values)):
                self.links_certain = False
                break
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
        that hold the Fiedler vector together most are tried. Nor is it when time runs out.
        """
        found, n = worst_cut_nodes(self.cuts), len(self._weights)
        suspects = np.flatnonzero(self.cuts.by_node == 0)
        if len(found) >= count or self._count > 1 or n < 3:
            suspects = suspects[:0]
        most = max(2 * count, _NODE_WORK // n**3)
        certain = len(suspects) <= most
        if not certain:
            suspects = suspects[np.argsort(self._quotients_without_each()[suspects])[:most]]
        for node in suspects.tolist():
            if self._seconds_left() < eigenvalue_seconds(n):
                certain = False
                break
            rest = np.delete(np.delete(self._weights, node, axis=0), node, axis=1)
            found.append(Damage((node,), low_eigenvalues(rest)[0], 0))
        return sorted(found, key=lambda damage: (-damage.cut_off, damage.lambda2))[:count], certain

    def _quotients_without_each(self) -> Array:
        """For each node, the Rayleigh quotient of the Fiedler vector on the other nodes."""
        n = len(self._weights)
        values, vectors = self.spectrum
        fiedler = vectors[:, 1]
        energy = values[1] - (self._weights * (fiedler[:, None] - fiedler) ** 2).sum(axis=1)
        return energy / np.maximum(1 - fiedler**2 * n / (n - 1), 1e-12)


def _lowest_roots(values: Array, squares: Array) -> Array:
    """For each row, solve Σ squares / (values − t) = 1 for t in [0, values[0]] by bisection."""
    low, step = np.zeros(len(squares)), values[0]
    for _ in range(50):
        step /= 2
        low += step * ((squares / (values - (low + step)[:, None])).sum(axis=1) < 1)
    return low
