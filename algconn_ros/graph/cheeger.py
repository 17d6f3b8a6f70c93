"""The Cheeger constant h = min w(δ(S)) / min(|S|, |S̄|): the data rate every node is sure of."""

from dataclasses import dataclass

import numpy as np

from algconn_ros.graph.link_list import Indices, LinkList, Mask
from algconn_ros.graph.spectrum import Array

EXACT_NODES = 20
"""Up to this many nodes, every split is tried."""

_BATCH = 1 << 14


@dataclass(frozen=True)
class Cheeger:
    """`lower` ≤ h ≤ `upper`, and `upper` is the rate across the split that `side` makes."""

    lower: float
    upper: float
    side: tuple[int, ...]


def by_all_splits(weights: Array) -> Cheeger:
    """Return h itself, in time that doubles with each node."""
    n = len(weights)
    codes = np.arange(1, 2 ** (n - 1))
    best = [
        _best_split(weights, (codes[start : start + _BATCH, None] >> np.arange(n)) & 1 > 0)
        for start in range(0, len(codes), _BATCH)
    ]
    rate, side = min(best)
    return Cheeger(rate, rate, side)


def by_sweep(weights: Array | LinkList, lambda2: float, fiedler: Array) -> Cheeger:
    """Bound h from below by λ2 · ⌈n/2⌉ / n, and from above by the best split along `fiedler`.

    That split is never worse than Cheeger's √(2Δλ2), for the largest weighted degree Δ.
    """
    network = weights if isinstance(weights, LinkList) else LinkList.from_matrix(weights)
    n, places = network.n, np.argsort(np.argsort(fiedler))
    a, b = places[network.i], places[network.j]
    opened = np.bincount(np.minimum(a, b), network.gains, n)
    across = np.cumsum(opened - np.bincount(np.maximum(a, b), network.gains, n))[:-1]
    sizes = np.arange(1, n)
    rate, side = _rate(network, places <= (across / np.minimum(sizes, n - sizes)).argmin())
    return Cheeger(min(lambda2 * ((n + 1) // 2) / n, rate), rate, side)


def of_tree(tree: LinkList, cut_off: Indices) -> Cheeger:
    """Return h itself, given how many nodes each link cuts off.

    Some best split has both its sides connected, which in a tree means one link.
    """
    weakest = (tree.gains / cut_off).argmin()
    rate, side = _rate(tree, tree.subset(np.arange(len(tree)) != weakest).parts()[1] == 1)
    return Cheeger(rate, rate, side)


def _rate(network: LinkList, side: Mask) -> tuple[float, tuple[int, ...]]:
    smaller = np.flatnonzero(side if 2 * side.sum() <= network.n else ~side)
    across = network.gains[side[network.i] != side[network.j]].sum()
    return float(across / len(smaller)), tuple(smaller.tolist())


def _best_split(weights: Array, sides: np.ndarray) -> tuple[float, tuple[int, ...]]:
    n, sizes = len(weights), sides.sum(axis=1)
    rates = ((sides @ weights) * ~sides).sum(axis=1) / np.minimum(sizes, n - sizes)
    best = rates.argmin()
    smaller = sides[best] if 2 * sizes[best] <= n else ~sides[best]
    return float(rates[best]), tuple(np.flatnonzero(smaller).tolist())
