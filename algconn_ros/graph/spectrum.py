"""Weighted Laplacians and their low eigenvalues."""

from collections.abc import Iterable
from itertools import chain

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Edge = tuple[int, int]
Edges = tuple[Edge, ...]

_TRUSTED = 1e-5


def canonical(edges: Iterable[Iterable[int]]) -> Edges:
    """Return the edges sorted and without repeats, each with its lower node first."""
    return tuple(sorted({(int(i), int(j)) if i < j else (int(j), int(i)) for i, j in edges}))


def adjacency(gains: Array, edges: Iterable[Edge]) -> Array:
    """Return `gains` with every entry outside `edges` set to zero."""
    i, j = np.fromiter(chain.from_iterable(edges), np.intp).reshape(-1, 2).T
    weights = np.zeros(gains.shape, gains.dtype)
    weights[i, j] = weights[j, i] = gains[i, j]
    return weights


def laplacian(weights: Array) -> Array:
    """Return L = diag(W·1) − W for a symmetric weight matrix with a zero diagonal."""
    return np.diag(weights.sum(axis=1)) - weights


def eigenvalue_seconds(n: int) -> float:
    """Return about how long the eigenvalues of an n × n array take."""
    return 2e-10 * n**3


def low_eigenvalues(weights: Array) -> tuple[float, float]:
    """Return (λ2, λ3) by a direct method. One that a small graph lacks counts as 0.

    Both hold to about ten digits however many decades the weights span.

    >>> [round(value, 9) for value in low_eigenvalues(np.ones((3, 3)) - np.eye(3))]
    [3.0, 3.0]
    """
    values = np.linalg.eigvalsh(laplacian(weights)).tolist()
    largest = values[-1]
    lambda2, lambda3 = [*values, 0.0, 0.0][1:3]
    # An eigenvalue's error is relative to the largest one of the matrix that it comes from.
    if lambda2 < _TRUSTED * largest:
        root = _root_of_pseudoinverse(weights / largest)
        if root is None:
            return 0.0, lambda3 if lambda3 >= _TRUSTED * largest else _lambda3_of_parts(weights)
        second, first = np.linalg.eigvalsh(root @ root.T)[-2:].tolist()
        lambda2 = largest / first
        if lambda3 < _TRUSTED * largest:
            lambda3 = largest / (second if second > _TRUSTED * first else _second_square(root))
    return lambda2, max(lambda3, lambda2) if len(values) > 2 else 0.0


def _lambda3_of_parts(weights: Array) -> float:
    """Return the λ3 of a split network: the lower λ2 of two parts, and 0 if there are more."""
    from scipy.sparse.csgraph import connected_components  # slow to load, and seldom needed

    count, labels = connected_components(weights > 0, directed=False)
    if count != 2:
        return 0.0
    parts = [part for part in (labels == 0, labels == 1) if part.sum() > 1]
    return min(low_eigenvalues(weights[np.ix_(part, part)])[0] for part in parts)


def _second_square(root: Array) -> float:
    """Return the second largest singular value, squared, accurate whatever the columns' scales."""
    from scipy.linalg.lapack import dgejsv  # slow to load, and seldom needed

    values, _, _, (numerator, denominator, *_), *_ = dgejsv(root, joba=0, jobu=3, jobv=3)
    return float(np.sort(values)[-2] * numerator / denominator) ** 2


def _root_of_pseudoinverse(weights: Array) -> Array | None:
    """Return R with R·Rᵀ the Laplacian's pseudoinverse, nodes reordered; None if it is split.

    Each pivot is a sum of weights and never a difference, so no digit cancels.
    """
    n = len(weights)
    order = np.argsort(np.count_nonzero(weights, axis=1), kind="stable")
    rest = weights[np.ix_(order, order)]
    pivots = np.empty(n - 1)
    for node in range(n - 1):
        later = node + 1 + np.flatnonzero(rest[node, node + 1 :])
        links = rest[node, later]
        pivots[node] = links.sum()
        if pivots[node] < 1e-290:
            return None
        rest[np.ix_(later, later)] += np.outer(links, links / pivots[node])
    factor = np.eye(n - 1) - np.triu(rest[:-1, :-1], 1) / pivots[:, None]
    root = np.vstack([np.linalg.inv(factor) / np.sqrt(pivots), np.zeros(n - 1)])
    return root - root.mean(axis=0)
