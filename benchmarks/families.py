"""Seeded families of gain matrices."""

from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from algconn_ros.graph.spectrum import Array, low_eigenvalues

DISSERTATION = Path(__file__).parents[1] / "test" / "data" / "dissertation"


def dissertation(n: int) -> list[Array]:
    """Return the ten matrices on 8 or 9 nodes that the dissertation prints."""
    return [np.loadtxt(path, delimiter=",") for path in sorted(DISSERTATION.glob(f"n{n}_*.csv"))]


def magic_square(n: int) -> Array:
    """Return a magic square of order n ≥ 3, by the classical construction for its parity."""
    row, column = np.indices((n, n)) + 1
    if n % 2:
        return n * ((row + column - (n + 3) // 2) % n) + (row + 2 * column - 2) % n + 1.0
    if n % 4 == 0:
        counted = (row - 1.0) * n + column
        return np.where(row % 4 // 2 == column % 4 // 2, n * n + 1 - counted, counted)
    half, k = n // 2, (n - 2) // 4
    square = np.kron([[0, 2], [3, 1]], np.full((half, half), half * half))
    square = square + np.tile(magic_square(half), (2, 2))
    swapped = (column <= k) | (column > n - k + 1)
    swapped[np.ix_([k, k + half], [0, k])] ^= True
    return np.where(swapped, np.roll(square, half, axis=0), square)


def magic(n: int, seed: int, *, draws: int = 2000) -> Array:
    """Return M∘R + (M∘R)ᵀ for a magic square M and uniform R: the dissertation's recipe.

    The recipe keeps a draw only if its maximum spanning tree beats every star. Such draws grow
    rare with n, so after `draws` tries the last one is returned.
    """
    rng = np.random.default_rng([seed, n])
    square = magic_square(n) * (1 - np.eye(n))
    for _ in range(draws):
        gains = square * rng.random((n, n))
        gains += gains.T
        tree = -minimum_spanning_tree(-gains).toarray()
        if _beats_every_star(gains, low_eigenvalues(tree + tree.T)[0]):
            break
    return gains


def _beats_every_star(gains: Array, lambda2: float) -> bool:
    for hub in range(len(gains)):
        spokes = np.delete(gains[hub], hub)
        if spokes.min() >= lambda2:
            return False
        if 2 * spokes.min() >= lambda2:  # no network's λ2 is above twice its least degree
            star = np.zeros_like(gains)
            star[hub] = star[:, hub] = gains[hub]
            if low_eigenvalues(star)[0] >= lambda2:
                return False
    return True


def uniform(n: int, seed: int) -> Array:
    """Return gains drawn uniformly from 1 to 100."""
    upper = np.triu(np.random.default_rng([seed, n]).uniform(1, 100, (n, n)), 1)
    return upper + upper.T


def distance(n: int, seed: int, *, reach: float = np.inf) -> Array:
    """Return gains 1 / (0.01 + d²) between random points of the unit square, 0 beyond `reach`."""
    points = np.random.default_rng([seed, n]).random((n, 2))
    squared = ((points[:, None] - points) ** 2).sum(axis=2)
    return np.where(squared <= reach**2, 1 / (0.01 + squared), 0.0) * (1 - np.eye(n))
