"""Weighted Laplacians and their low eigenvalues."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Edge = tuple[int, int]
Edges = tuple[Edge, ...]


def canonical(edges: Iterable[Iterable[int]]) -> Edges:
    """Return the edges sorted and without repeats, each with its lower node first."""
    return tuple(sorted({(int(min(i, j)), int(max(i, j))) for i, j in edges}))


def adjacency(gains: Array, edges: Iterable[Edge]) -> Array:
    """Return `gains` with every entry outside `edges` set to zero."""
    i, j = np.array(list(edges), dtype=np.intp).reshape(-1, 2).T
    weights = np.zeros_like(gains)
    weights[i, j] = weights[j, i] = gains[i, j]
    return weights


def laplacian(weights: Array) -> Array:
    """Return L = diag(W·1) − W for a symmetric weight matrix with a zero diagonal."""
    return np.diag(weights.sum(axis=1)) - weights


def low_eigenvalues(weights: Array) -> tuple[float, float]:
    """Return (λ2, λ3) by a direct method. One that a small graph lacks counts as 0.

    >>> [round(value, 9) for value in low_eigenvalues(np.ones((3, 3)) - np.eye(3))]
    [3.0, 3.0]
    """
    values = np.append(np.linalg.eigvalsh(laplacian(weights)).clip(min=0.0), [0.0, 0.0, 0.0])
    return float(values[1]), float(values[2])
