"""The candidate links as vectors, and linear algebra on many networks at once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from algconn_ros.graph._clock import charge
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array, Edge, Edges

Mask = NDArray[np.bool_]
"""One flag for each candidate link; a matrix of them holds a network in each row."""

Indices = NDArray[np.intp]

_BATCH_WORK = 200_000
"""Networks in a batch times n³: some milliseconds of eigenvalue work."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """Link e joins nodes `i[e]` < `j[e]` with gain `gains[e]`."""

    n: int
    i: Indices
    j: Indices
    gains: Array
    fixed: Mask
    costs: Array
    """0 for fixed links, and for all links of a problem without costs."""

    @classmethod
    def of(cls, problem: Problem) -> "Candidates":
        """List the problem's candidates in row order."""
        i, j = np.nonzero(np.triu(problem.gains))
        fixed = _flags(problem.n, problem.fixed)[i, j]
        costs = np.zeros(len(i)) if problem.costs is None else problem.costs[i, j] * ~fixed
        return cls(problem.n, i, j, problem.gains[i, j], fixed, costs)

    def __len__(self) -> int:
        return len(self.gains)

    def edges(self, network: Mask) -> Edges:
        """Return the network as pairs of nodes."""
        return tuple(zip(self.i[network].tolist(), self.j[network].tolist(), strict=True))

    def mask(self, edges: Iterable[Edge]) -> Mask:
        """Return the network of these pairs, each with its lower node first."""
        return _flags(self.n, edges)[self.i, self.j]

    def touching(self, node: int) -> Mask:
        """Flag the links at a node."""
        return (self.i == node) | (self.j == node)

    def crossing(self, sides: Mask) -> Mask:
        """Flag the links that leave a set of nodes, or each row of sets."""
        return sides[..., self.i] != sides[..., self.j]

    def shares(self, vectors: Array) -> Array:
        """Return what each link adds to the Rayleigh quotient of a vector, or of each row.

        The vector is centred first, so the shares of a network's links sum to its λ2 or more,
        however inexact the vector is.
        """
        charge(4e-5)
        squared_norms = self.n * np.var(vectors, axis=-1, keepdims=True)
        return self.gains * (vectors[..., self.i] - vectors[..., self.j]) ** 2 / squared_norms

    def laplacians(self, networks: Mask | Array) -> Array:
        """Return the Laplacian of each row. A fraction of a link has that part of its gain."""
        charge(6e-5 + 1e-7 * len(networks) * self.n**2)  # with the eigenvalues that follow
        matrices = np.zeros((len(networks), self.n, self.n))
        matrices[:, self.i, self.j] = matrices[:, self.j, self.i] = -(networks * self.gains)
        nodes = np.arange(self.n)
        matrices[:, nodes, nodes] = -matrices.sum(axis=2)
        return matrices

    def spectra(self, networks: Mask) -> Array:
        """Return λ2 … λn of each row."""
        return np.asarray(np.linalg.eigvalsh(self.laplacians(networks))[:, 1:], dtype=np.float64)

    def modes(self, networks: Mask | Array) -> tuple[Array, Array]:
        """Return λ2 … λn of each row, and their eigenvectors as rows.

        The all-ones vector is moved to the top of the spectrum first, so that the vectors are
        orthogonal to it even when a network is split.
        """
        charge(1e-7 * len(networks) * self.n**2)
        matrices = self.laplacians(networks)
        top = 3 * matrices.max(axis=(1, 2), keepdims=True)
        top[top == 0] = 1.0
        values, vectors = np.linalg.eigh(matrices + top / self.n)
        return values[:, :-1], vectors.transpose(0, 2, 1)[:, :-1]

    @property
    def batch_size(self) -> int:
        """How many networks to work on between two looks at the clock."""
        return max(1, _BATCH_WORK // max(self.n, 8) ** 3)

    def batches(self, networks: Mask) -> Iterator[Mask]:
        """Split the rows into batches."""
        size = self.batch_size
        return (networks[start : start + size] for start in range(0, len(networks), size))


def _flags(n: int, edges: Iterable[Edge]) -> Mask:
    flags = np.zeros((n, n), dtype=np.bool_)
    flags[tuple(np.array(list(edges), dtype=np.intp).reshape(-1, 2).T)] = True
    return flags
