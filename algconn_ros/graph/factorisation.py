"""Solves L x = b for the Laplacian of a large connected network, by SuperLU.

Networks that lie in a plane, or have few cycles, factorise in about linear time. Thousands of links
between random nodes make the factors dense, and SuperLU cannot be stopped once it has begun. So the
cost is forecast first, and where the whole would take too long, a spanning tree and a coarse
network stand in.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, dijkstra
from scipy.sparse.linalg import splu

from algconn_ros.graph._clock import charge, now
from algconn_ros.graph.deadline import SecondsLeft, require
from algconn_ros.graph.link_list import Indices, LinkList
from algconn_ros.graph.spectrum import Array

_SECONDS_PER_OPERATION = 3e-10
"""SuperLU's time for each unit of the sum of its columns' squared lengths."""

_SECONDS_FOR_1000_CYCLES = 0.025
"""The most that 1,000 links beyond a tree take. At worst the time grows with their cube."""

_SAFE_CYCLES = 1_000
"""So many links beyond a tree, or beyond a network already factorised, are always affordable."""

_TIME_SHARE = 0.25
_MOST_SECONDS = 6.0
"""A factorisation may take this share of the time left, and this long: about 1 GB of factors."""

_SECONDS_PER_ENTRY = 2e-7
"""The least that setting up and factorising takes, for each node and each link."""

_HUB_DEGREE = 500
"""SuperLU's ordering takes time in the square of a node's degree, so such nodes are kept out."""

_GRADIENT_STEPS = 8

_REGIONS, _NODES_A_REGION = 800, 20
"""A coarse network has up to so many regions (0.03 s to invert), of at least this many nodes."""


class PrecisionError(ArithmeticError):
    """The gains span more decades than the factors can hold."""


@dataclass(frozen=True)
class Coarse:
    """The network with each region of nodes drawn into one. It holds the longest waves."""

    members: Any
    """A sparse 0-1 array, with a row for each node and a column for each region."""
    inverse: Array

    @classmethod
    def of(cls, network: LinkList, grounded: Any) -> "Coarse":
        """Return the regions around random nodes, given the network's grounded Laplacian."""
        n = network.n
        count = min(_REGIONS, n // _NODES_A_REGION + 1)
        centres = np.sort(np.random.default_rng(0).choice(n, count, replace=False))
        lengths = network.sparse(1 / network.gains)
        *_, nearest = dijkstra(lengths, indices=centres, min_only=True, return_predecessors=True)
        regions = np.searchsorted(centres, nearest)
        members = sparse.csr_array((np.ones(n), regions, np.arange(n + 1)), shape=(n, count))
        try:
            return cls(members, np.linalg.inv((members.T @ grounded @ members).toarray()))
        except np.linalg.LinAlgError:
            raise PrecisionError from None


@dataclass(frozen=True)
class Inverse:
    """The inverse of a Laplacian on the vectors that sum to 0, or an approximation of it.

    Attributes:
        exact: False if only a spanning tree and the nodes' degrees were factorised.
        order: The nodes in the order of the factors' rows, if that is not their own.
        seconds: How long an exact factorisation took.
        coarse: What makes up for the links that an approximation leaves out.
    """

    laplacian: Any
    factors: Any
    exact: bool
    order: Indices | None = None
    seconds: float = 0.0
    coarse: Coarse | None = None

    def apply(self, block: Array) -> Array:
        """Return the factors' solution for each column, centred."""
        charge(3e-5 + 4e-9 * block.size + 2e-9 * self.factors.nnz * block.shape[1])
        if self.order is None:
            result = self.factors.solve(block)
        else:
            result = np.empty(block.shape, order="F")
            result[self.order] = self.factors.solve(block[self.order])
        if self.coarse is not None:
            members = self.coarse.members
            result += members @ (self.coarse.inverse @ (members.T @ block))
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

    def invert(
        self, network: LinkList, seconds_left: SecondsLeft, *, part_of: Inverse | None = None
    ) -> Inverse:
        """Return the inverse of a connected network's Laplacian, exact if there is time for that.

        If the network is `part_of` one that was inverted before, its cost needs no forecast.

        Raises:
            OutOfTimeError: If there is no time even for an approximation.
            PrecisionError: If rounding makes the matrix singular.
        """
        require(seconds_left, _SECONDS_PER_ENTRY * (network.n + len(network)))
        charge(8e-4 + _SECONDS_PER_ENTRY * (network.n + len(network)))
        degrees = network.degrees(network.gains)
        weights = network.sparse(network.gains)
        laplacian = sparse.diags_array(degrees, format="csr") - weights
        # Tying one node to the ground makes L regular, and shifts each solution by a constant only.
        degrees[degrees.argmax()] *= 2
        diagonal = sparse.diags_array(degrees, format="csr")
        grounded, keys = diagonal - weights, network.i * network.n + network.j
        if part_of is not None:
            require(seconds_left, 1.5 * part_of.seconds)
        if part_of.exact if part_of else self._affordable(network, grounded, keys, seconds_left):
            began = now()
            factors, order = factorise(grounded)
            self._last, self._last_seconds = keys, now() - began
            return Inverse(laplacian, factors, True, order, self._last_seconds)
        require(seconds_left, 2 * _SECONDS_PER_ENTRY * (network.n + len(network)))
        tree = network.subset(network.spanning_forest(1 / network.gains))
        factors, order = factorise(diagonal - tree.sparse(tree.gains))
        return Inverse(laplacian, factors, False, order, coarse=Coarse.of(network, grounded))

    def _affordable(
        self, network: LinkList, grounded: Any, keys: Indices, seconds_left: SecondsLeft
    ) -> bool:
        cycles = len(network) - network.n + 1
        allowed = min(_TIME_SHARE * seconds_left(), _MOST_SECONDS)
        if cycles <= _SAFE_CYCLES or _at_worst(0.0, cycles) < allowed:
            return True
        if len(self._last):
            known = self._last[np.searchsorted(self._last, keys).clip(max=len(self._last) - 1)]
            new = int((known != keys).sum())
            if new <= _SAFE_CYCLES and self._last_seconds < _MOST_SECONDS:
                require(seconds_left, 1.5 * self._last_seconds)
                return True
            if _at_worst(self._last_seconds, new) < allowed:
                return True
        if cycles < self._too_many_cycles and _trials_are_quick(network, grounded, allowed):
            return True
        self._too_many_cycles = min(self._too_many_cycles, cycles / 2)
        return False


def _at_worst(seconds: float, links: int) -> float:
    """Return the most that a factorisation of so many `seconds` can take with more links."""
    return (math.cbrt(seconds) + math.cbrt(_SECONDS_FOR_1000_CYCLES) * links / 1_000) ** 3


class _Trial(NamedTuple):
    share: float
    """Of the links beyond a spanning tree."""
    rest: float
    """The seconds for ordering and bookkeeping, which in a plane grow slower than the links."""
    work: float
    """The seconds for arithmetic, which can grow with the cube of the links."""


def _trials_are_quick(network: LinkList, grounded: Any, allowed: float) -> bool:
    """Factorise a spanning tree with a growing sample of the other links, and extrapolate.

    The sample is spread over the whole network, so no part that is hard to factorise stays hidden.
    Twice the links take at most about eight times the work, and nearer three times in a plane.
    """
    parent = breadth_first_order(grounded, 0)[1]
    in_tree = (parent[network.i] == network.j) | (parent[network.j] == network.i)
    lots = np.where(in_tree, 0.0, np.random.default_rng(0).random(len(network)))
    diagonal = sparse.diags_array(grounded.diagonal(), format="csr")
    safe = max(_SAFE_CYCLES, 1_000 * math.cbrt(allowed / 8 / _SECONDS_FOR_1000_CYCLES))
    share = min(safe / (len(network) - network.n + 1), 0.5)
    before: _Trial | None = None
    while True:
        sample, began = network.subset(lots < share), now()
        factors, _ = factorise(diagonal - sample.sparse(sample.gains))
        seconds = now() - began
        work = _SECONDS_PER_OPERATION * float((np.bincount(factors.U.indices) ** 2.0).sum())
        if seconds + work / share**3 < allowed:
            return True
        trial = _Trial(share, max(seconds - work, 0.1 * seconds), work)
        rest_power, work_power = 0.0, 3.0
        if before is not None:
            growth = np.log(np.divide(trial, before))
            rest_power, work_power = np.clip(growth[1:] / growth[0], (0.0, 1.0), (2.0, 3.0))
        doubled = trial.rest * 2 ** max(rest_power, 0.5) + work * 2**work_power
        at_least = trial.rest / share ** min(rest_power, 1.0) + work / share
        if max(doubled, at_least) > allowed or share == 0.5:
            return bool(max(doubled, at_least) <= allowed)
        before, share = trial, share * max(2.0, math.cbrt(allowed / 4 / work))
        share = 0.5 if share > 0.35 else share


def factorise(matrix: Any) -> tuple[Any, Indices | None]:
    """Return the unpivoted factors of a symmetric CSR array, and the order of their rows."""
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
        factors = splu(matrix.T, ordering, options={"SymmetricMode": True}, **settings)
    except RuntimeError:
        raise PrecisionError from None
    charge(2e-4 + 3e-8 * factors.nnz + _SECONDS_PER_OPERATION * factors.nnz**2 / matrix.shape[0])
    return factors
