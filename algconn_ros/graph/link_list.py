"""Links held as arrays with an entry each, so that memory follows the links and not n²."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array, Edge, Edges

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

MAX_NODES = 200_000
MAX_MATRIX_NODES = 5_000
"""The most nodes for which an n × n array is ever made. One takes 200 MB at this size."""
MAX_LINKS = 2_500_000
"""Candidates and fixed links together, in a network of more than `MAX_MATRIX_NODES` nodes."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkList:
    """Links among `n` nodes. Link k joins `i[k]` < `j[k]`; the pairs are sorted and distinct.

    Attributes:
        gains: Each link's linear gain, above 0.
        fixed: Whether the link exists already.
        costs: Each link's cost, if there are any.
    """

    n: int
    i: Indices
    j: Indices
    gains: Array
    fixed: Mask
    costs: Array | None = None

    @classmethod
    def from_matrix(
        cls, gains: Array, costs: Array | None = None, fixed: Iterable[Edge] = ()
    ) -> "LinkList":
        """Return the links of a symmetric matrix."""
        i, j = np.nonzero(np.triu(gains > 0, 1))
        return cls(
            n=len(gains),
            i=i,
            j=j,
            gains=gains[i, j],
            fixed=np.zeros(len(i), np.bool_),
            costs=None if costs is None else costs[i, j],
        ).with_fixed(fixed)

    def __len__(self) -> int:
        return len(self.i)

    def subset(self, which: Mask | Indices) -> "LinkList":
        """Return some of the links, on the same nodes. Indices must rise."""
        which = np.flatnonzero(which) if which.dtype == np.bool_ else which
        return LinkList(
            n=self.n,
            i=self.i[which],
            j=self.j[which],
            gains=self.gains[which],
            fixed=self.fixed[which],
            costs=None if self.costs is None else self.costs[which],
        )

    def among(self, nodes: Mask) -> "LinkList":
        """Return the links between these nodes, which are numbered anew from 0."""
        inside, number = self.subset(nodes[self.i] & nodes[self.j]), np.cumsum(nodes) - 1
        return replace(inside, n=int(nodes.sum()), i=number[inside.i], j=number[inside.j])

    def with_fixed(self, pairs: Iterable[Edge]) -> "LinkList":
        """Return the list with these of its links fixed too."""
        return replace(self, fixed=self.fixed | self.mask(pairs))

    def with_gains(self, gains: Array) -> "LinkList":
        """Return the same links with other gains."""
        return replace(self, gains=gains)

    def normalised(self) -> tuple["LinkList", float]:
        """Return the links with their gains divided by the largest, and that gain."""
        unit = float(self.gains.max())
        return self.with_gains(self.gains / unit), unit

    def find(self, a: Indices, b: Indices) -> Indices:
        """Return the place in the list of each pair of nodes, or −1 for one that is no link."""
        if not len(self) or not len(a):
            return np.full(len(a), -1)
        low, high = np.minimum(a, b, dtype=np.intp), np.maximum(a, b, dtype=np.intp)
        keys = self.i * self.n + self.j
        places = np.searchsorted(keys, low * self.n + high).clip(max=len(self) - 1)
        return np.where((self.i[places] == low) & (self.j[places] == high), places, -1)

    def mask(self, pairs: Iterable[Edge]) -> Mask:
        """Return which links are among the pairs. Pairs that are no links are passed over."""
        places = self.find(*ends_of(pairs))
        among = np.zeros(len(self), np.bool_)
        among[places[places >= 0]] = True
        return among

    def pairs(self) -> Edges:
        """Return the links as pairs of row numbers."""
        return tuple(zip(self.i.tolist(), self.j.tolist(), strict=True))

    def degrees(self, values: Array | None = None) -> Any:
        """Return each node's number of links, or its sum of their `values`."""
        return np.bincount(self.i, values, self.n) + np.bincount(self.j, values, self.n)

    def new_cost(self) -> float:
        """Return what the links cost, fixed ones aside."""
        return 0.0 if self.costs is None else math.fsum(self.costs[~self.fixed].tolist())

    def matrix(self, values: Array) -> Array:
        """Return a value for each link as a symmetric n × n array."""
        matrix = np.zeros((self.n, self.n))
        matrix[self.i, self.j] = matrix[self.j, self.i] = values
        return matrix

    def triangle(self, values: Array) -> Any:
        """Return a value for each link as the upper triangle of a SciPy sparse array."""
        from scipy.sparse import csr_array  # slow to load, and the file readers do without

        starts = np.append(0, np.cumsum(np.bincount(self.i, minlength=self.n)))
        # SciPy's graph routines and SuperLU take 32-bit indices only.
        columns = self.j.astype(np.int32)
        return csr_array((values, columns, starts.astype(np.int32)), shape=(self.n, self.n))

    def sparse(self, values: Array) -> Any:
        """Return a value for each link as a symmetric SciPy sparse array."""
        upper = self.triangle(values)
        return upper + upper.T

    def differences(self, vectors: Array) -> Array:
        """Return for each link the row of its first node less that of its second."""
        return vectors.take(self.i, axis=0) - vectors.take(self.j, axis=0)

    def incidence(self) -> Any:
        """Return the SciPy sparse array that multiplies like `differences`."""
        from scipy.sparse import csr_array

        signs, ends = np.tile([1.0, -1.0], len(self)), np.column_stack([self.i, self.j]).ravel()
        return csr_array((signs, ends, 2 * np.arange(len(self) + 1)), shape=(len(self), self.n))

    def parts(self) -> tuple[int, Indices]:
        """Return the number of connected parts, and each node's part."""
        from scipy.sparse.csgraph import connected_components

        count, labels = connected_components(self.triangle(self.gains), directed=False)
        return count, labels.astype(np.intp)

    def spanning_forest(self, lengths: Array) -> Mask:
        """Return which links are in a spanning forest of least length. Lengths must be above 0."""
        from scipy.sparse.csgraph import minimum_spanning_tree

        forest = np.zeros(len(self), np.bool_)
        forest[self.find(*minimum_spanning_tree(self.triangle(lengths)).nonzero())] = True
        return forest


def ends_of(pairs: Iterable[Edge]) -> tuple[Indices, Indices]:
    """Return the first and the second nodes of the pairs."""
    ends = np.fromiter(chain.from_iterable(pairs), np.intp)
    return ends[0::2], ends[1::2]


def check_size(nodes: int, links: int) -> None:
    """Refuse a network that is past the limits."""
    if nodes > MAX_NODES:
        raise InputError(f"{nodes:,} nodes are more than the limit of {MAX_NODES:,} nodes")
    if nodes > MAX_MATRIX_NODES and links > MAX_LINKS:
        raise InputError(f"{links:,} links are more than the limit of {MAX_LINKS:,} links")
