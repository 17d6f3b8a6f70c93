"""Solves L x = b for the Laplacian of a large connected network, by SuperLU.

Networks that lie in a plane, or have few cycles, factorise in about linear time. Thousands of links
between random nodes make the factors dense, and SuperLU cannot be stopped once it has begun. So the
cost is forecast first, and a spanning tree stands in where the whole would take too long.
"""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from algconn_ros.graph.deadline import SecondsLeft, require
from algconn_ros.graph.link_list import Indices, LinkList
from algconn_ros.graph.spectrum import Array

_SAFE_CYCLES = 1_000
"""So many links beyond a tree, or beyond a network already factorised, add under 0.1 s."""

_TIME_SHARE = 0.25
_MOST_SECONDS = 6.0
"""A factorisation may take this share of the time left, and this long: about 1 GB of factors."""

_SECONDS_PER_ENTRY = 2e-7
"""The least that setting up and factorising takes, for each node and each link."""

_HUB_DEGREE = 500
"""SuperLU's ordering takes time in the square of a node's degree, so such nodes are kept out."""

_GRADIENT_STEPS = 8


class PrecisionError(ArithmeticError):
    """The gains span more decades than the factors can hold."""


@dataclass(frozen=True)
class Inverse:
    """The inverse of a Laplacian on the vectors that sum to 0, or an approximation of it.

    Attributes:
        exact: False if only a spanning tree and the nodes' degrees were factorised.
        order: The nodes in the order of the factors' rows, if that is not their own.
    """

    laplacian: Any
    factors: Any
    exact: bool
    order: Indices | None = None

    def apply(self, block: Array) -> Array:
        """Return the factors' solution for each column, centred."""
        if self.order is None:
            result = self.factors.solve(block)
        else:
            result = np.empty(block.shape, order="F")
            result[self.order] = self.factors.solve(block[self.order])
        result -= result.mean(axis=0)
        return np.ascontiguousarray(result)

    def solve(self, block: Array, seconds_left: SecondsLeft) -> Array:
        """Like `apply`, but a few conjugate-gradient steps improve on an approximation."""
        direction = self.apply(block)
        if self.exact:
            return direction
        result, residual = np.zeros_like(block), block.copy()
        size = dots(residual, direction)
        for _ in range(_GRADIENT_STEPS):
            require(seconds_left)
            product = self.laplacian @ direction
            step = size / (dots(direction, product) + 1e-300)
            result += step * direction
            residual -= step * product
            smooth = self.apply(residual)
            size, before = dots(residual, smooth), size
            direction = smooth + size / (before + 1e-300) * direction
        return result


def dots(first: Array, second: Array) -> Array:
    """Return the inner product of each pair of columns."""
    return np.einsum("nk,nk->k", first, second)


class Factoriser:
    """Factorises one network after another, and learns from each what the next will cost."""

    def __init__(self) -> None:
        self._last = np.zeros(0, np.intp)
        self._last_seconds = 0.0
        self._too_many_cycles = math.inf

    def invert(self, network: LinkList, seconds_left: SecondsLeft) -> Inverse:
        """Return the inverse of a connected network's Laplacian, exact if there is time for that.

        Raises:
            OutOfTimeError: If there is no time even for an approximation.
            PrecisionError: If rounding makes the matrix singular.
        """
        require(seconds_left, _SECONDS_PER_ENTRY * (network.n + len(network)))
        degrees = network.degrees(network.gains)
        weights = network.sparse(network.gains)
        laplacian = sparse.diags_array(degrees, format="csr") - weights
        # Tying one node to the ground makes L regular, and shifts each solution by a constant only.
        degrees[degrees.argmax()] *= 2
        diagonal = sparse.diags_array(degrees, format="csr")
        grounded, keys = diagonal - weights, network.i * network.n + network.j
        if self._affordable(network, grounded, keys, seconds_left):
            began = time.perf_counter()
            factors, order = _factorise(grounded)
            self._last, self._last_seconds = keys, time.perf_counter() - began
            return Inverse(laplacian, factors, True, order)
        require(seconds_left, 2 * _SECONDS_PER_ENTRY * (network.n + len(network)))
        tree = network.subset(network.spanning_forest(1 / network.gains))
        factors, order = _factorise(diagonal - tree.sparse(tree.gains))
        return Inverse(laplacian, factors, False, order)

    def _affordable(
        self, network: LinkList, grounded: Any, keys: Indices, seconds_left: SecondsLeft
    ) -> bool:
        cycles = len(network) - network.n + 1
        if cycles <= _SAFE_CYCLES:
            return True
        if len(self._last):
            known = self._last[np.searchsorted(self._last, keys).clip(max=len(self._last) - 1)]
            if (known != keys).sum() <= _SAFE_CYCLES and self._last_seconds < _MOST_SECONDS:
                require(seconds_left, 1.5 * self._last_seconds)
                return True
        if cycles < self._too_many_cycles and _trials_are_quick(network, grounded, seconds_left):
            return True
        self._too_many_cycles = min(self._too_many_cycles, cycles / 2)
        return False


def _trials_are_quick(network: LinkList, grounded: Any, seconds_left: SecondsLeft) -> bool:
    """Factorise ever larger regions around one node, each with twice the cycles of the last.

    Twice the cycles take at most about eight times as long, and nearer three times in a plane. The
    growth of the factors tells which. In a plane all trials together cost one factorisation.
    """
    order = breadth_first_order(grounded, 0, return_predecessors=False)
    place = np.argsort(order)
    closed_at = np.maximum(place[network.i], place[network.j])
    cycles = np.cumsum(np.bincount(closed_at, minlength=network.n)) - np.arange(network.n)
    entries = 0
    for halvings in range(math.ceil(math.log2(cycles[-1] / _SAFE_CYCLES)), 0, -1):
        region = np.sort(order[: np.searchsorted(cycles, cycles[-1] >> halvings) + 1])
        began = time.perf_counter()
        factors, _ = _factorise(grounded[region][:, region])
        growth = min(max(factors.nnz / max(entries, 1), 2) ** 1.5, 8)
        entries, forecast = factors.nnz, growth * (time.perf_counter() - began)
        if forecast > min(_TIME_SHARE * seconds_left(), _MOST_SECONDS):
            return False
    return True


def _factorise(matrix: Any) -> tuple[Any, Indices | None]:
    """Return the factors of a positive definite CSR array, and the order of their rows."""
    hubs = np.diff(matrix.indptr) > _HUB_DEGREE
    if not hubs.any() or hubs.all():
        return _superlu(matrix, "MMD_AT_PLUS_A"), None
    others = np.flatnonzero(~hubs)
    places = _superlu(matrix[others][:, others], "MMD_AT_PLUS_A").perm_c
    order = np.append(others[np.argsort(places)], np.flatnonzero(hubs))
    return _superlu(matrix[order][:, order], "NATURAL"), order


def _superlu(matrix: Any, ordering: str) -> Any:
    # No pivoting is needed. Small panels are two to three times quicker on such thin factors.
    settings = {"diag_pivot_thresh": 0.0, "relax": 1, "panel_size": 4}
    try:
        return splu(matrix.T, ordering, options={"SymmetricMode": True}, **settings)
    except RuntimeError:
        raise PrecisionError from None
