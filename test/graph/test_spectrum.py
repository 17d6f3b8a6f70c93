import itertools
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from algconn_ros.graph.spectrum import adjacency, laplacian, low_eigenvalues


def exactly_below(weights, level):
    """Count the eigenvalues under `level` by elimination in rational numbers."""
    rows = [[-Fraction(weight) for weight in row] for row in weights]
    for k, row in enumerate(rows):
        row[k] = -sum(row) - Fraction(level)
    for k, i in itertools.combinations(range(len(rows)), 2):
        factor = rows[i][k] / rows[k][k]
        rows[i] = [a - factor * b for a, b in zip(rows[i], rows[k], strict=True)]
    return sum(row[k] < 0 for k, row in enumerate(rows))


@pytest.mark.parametrize("decades", [1, 8, 16, 40, 120])
def test_ten_digits_hold_over_any_span(decades):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        gains = np.triu(10 ** rng.uniform(-decades, 0, (6, 6)), 1)
        edges = [(int(rng.integers(j)), j) for j in range(1, 6)] + [(0, 5)] * (seed % 2)
        weights = adjacency(gains, edges)
        for before, value in enumerate(low_eigenvalues(weights), start=1):
            assert exactly_below(weights, value * (1 - 2e-10)) <= before
            assert exactly_below(weights, value * (1 + 2e-10)) > before


@pytest.mark.parametrize("decades", [1, 16, 60])
def test_lambda3_of_a_split_network_is_no_rounding_noise(decades):
    for seed in range(12):
        gains = np.triu(10 ** np.random.default_rng(seed).uniform(-decades, 0, (6, 6)), 1)
        chain = [(0, 1), (1, 2), (2, 3)]
        assert low_eigenvalues(adjacency(gains, chain)) == (0, 0)
        weights = adjacency(gains, [*chain, (3 + seed % 2, 4 + seed % 2)])
        lambda2, lambda3 = low_eigenvalues(weights)
        assert lambda2 == 0
        assert exactly_below(weights, lambda3 * (1 - 2e-10)) == 2
        assert exactly_below(weights, lambda3 * (1 + 2e-10)) > 2


@pytest.mark.parametrize(
    "graph",
    [nx.Graph([(1, 2), (2, 3), (3, 4), (3, 5), (2, 6)])]
    + [nx.random_regular_graph(5, 100, seed) for seed in range(3)],
)
def test_graphs_that_stall_iterative_solvers(graph):
    assert low_eigenvalues(nx.to_numpy_array(graph)) == pytest.approx(
        nx.laplacian_spectrum(graph)[1:3]
    )


def test_split_and_tiny_networks():
    split = adjacency(np.full((4, 4), 3.0), [(0, 1), (2, 3)])
    assert low_eigenvalues(split) == (0.0, pytest.approx(6.0))
    assert low_eigenvalues(np.zeros((1, 1))) == low_eigenvalues(np.zeros((3, 3))) == (0.0, 0.0)
    assert low_eigenvalues(np.array([[0.0, 2.0], [2.0, 0.0]])) == (pytest.approx(4.0), 0.0)
    assert not laplacian(split).sum(axis=1).any()
