"""Seeded families of gain matrices."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from algconn_ros.graph.link_list import Indices, LinkList, Mask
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


def grid_with_closures(side: int, seed: int = 0) -> LinkList:
    """Return a robot's sweep of a square grid as fixed links, and its loop closures."""
    poses = np.arange(side * side).reshape(side, side)
    poses[1::2] = poses[1::2, ::-1]
    a = np.append(poses[1:], poses[:, 1:])
    b = np.append(poses[:-1], poses[:, :-1])
    gains = np.random.default_rng(seed).uniform(1, 2, len(a))
    return _listed(side * side, a, b, gains, np.abs(a - b) == 1)


def path_with_chords(n: int, chords: int, seed: int = 0) -> LinkList:
    """Return a fixed path with candidates between random nodes: the worst to factorise."""
    rng = np.random.default_rng(seed)
    a, b = (np.append(np.arange(n - 1) + end, rng.integers(n, size=chords)) for end in (0, 1))
    return _listed(n, a, b, rng.uniform(1, 2, len(a)), np.abs(a - b) == 1)


def geometric(n: int, per_node: int, seed: int = 0) -> LinkList:
    """Return the largest part of random points in a square, with about so many links a node."""
    rng = np.random.default_rng(seed)
    points, reach = rng.random((n, 2)), (2 * per_node / np.pi / n) ** 0.5
    a, b = KDTree(points).query_pairs(reach, output_type="ndarray").T
    gains = 1 / (0.3 + ((points[a] - points[b]) ** 2).sum(axis=1) / reach**2)
    graph = _listed(n, a, b, gains, np.zeros(len(a), np.bool_))
    labels = graph.parts()[1]
    graph = graph.among(labels == np.bincount(labels).argmax())
    return replace(graph, costs=rng.uniform(1, 2, len(graph)))


def in_space(n: int, per_node: int, seed: int = 0) -> LinkList:
    """Return random points in a cube, each with candidates to its nearest neighbours."""
    points = np.random.default_rng(seed).random((n, 3))
    lengths, near = KDTree(points).query(points, per_node + 1)
    gains = 1 / (0.3 + (lengths[:, 1:].ravel() / lengths.mean()) ** 2)
    a = np.repeat(np.arange(n), per_node)
    return _listed(n, a, near[:, 1:].ravel(), gains, np.zeros(len(a), np.bool_))


def expander(n: int, per_node: int, seed: int = 0) -> LinkList:
    """Return so many random rings through all the nodes."""
    rng = np.random.default_rng(seed)
    rings = np.array([rng.permutation(n) for _ in range(per_node)])
    a, b = rings.ravel(), np.roll(rings, 1, axis=1).ravel()
    return _listed(n, a, b, rng.uniform(1, 2, len(a)), np.zeros(len(a), np.bool_))


def grid_beside_expander(side: int, n: int) -> LinkList:
    """Return a grid, which is easy to factorise, joined to an expander, which is not."""
    grid, mesh = grid_with_closures(side), expander(n, 3)
    a = np.concatenate([grid.i, [grid.n - 1], grid.n + mesh.i])
    b = np.concatenate([grid.j, [grid.n], grid.n + mesh.j])
    return _listed(grid.n + n, a, b, np.ones(len(a)), np.zeros(len(a), np.bool_))


def _listed(n: int, a: Indices, b: Indices, gains: Array, fixed: Mask) -> LinkList:
    keys, first = np.unique(np.minimum(a, b) * n + np.maximum(a, b), return_index=True)
    links = LinkList(n=n, i=keys // n, j=keys % n, gains=gains[first], fixed=fixed[first])
    return links.subset(links.i != links.j)
