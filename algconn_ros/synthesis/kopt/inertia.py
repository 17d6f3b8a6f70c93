"""Eigenvalues of a changing network, from counts of how many lie below a level.

A tree is counted in O(n) by elimination from the leaves. Any other network is counted as a
low-rank change to a base network whose eigenvectors are known, in O(n · rank²).
"""

from typing import NamedTuple

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.synthesis.compiled import Ints, allocating_kernel, kernel
from algconn_ros.synthesis.kopt.state import LEFT, ORDER, PARENT, Network, Rules
from algconn_ros.synthesis.kopt.structure import peel

MAX_RANK = 16


class Spectrum(NamedTuple):
    """The base network's eigenpairs, and the links in which the present network differs."""

    base: Ints
    values: Array
    vectors: Array
    rows: Array
    """For each differing link, its incidence vector in the base's eigenvectors."""
    weights: Array
    """Its gain, negative if it has left. For a tree, the gains in the order of elimination."""
    pivots: Array
    work: Array


def empty_spectrum(network: Network) -> Spectrum:
    """Return the room for a network's spectrum."""
    n = len(network.degree)
    dense = n if len(network.ends) >= n else 0
    return Spectrum(
        base=np.full_like(network.ends, -1),
        values=np.zeros(dense),
        vectors=np.zeros((dense, dense)),
        rows=np.zeros((MAX_RANK, dense)),
        weights=np.zeros(max(n, MAX_RANK)),
        pivots=np.zeros((MAX_RANK, MAX_RANK)),
        work=np.zeros(n),
    )


@allocating_kernel
def rebase(gains: Array, ends: Ints, base: Ints, values: Array, vectors: Array) -> None:
    """Make the network in `ends` the base."""
    n = len(gains)
    matrix = np.zeros((n, n))
    for slot in range(len(ends)):
        a, b = ends[slot, 0], ends[slot, 1]
        base[slot, 0], base[slot, 1] = a, b
        matrix[a, a] += gains[a, b]
        matrix[b, b] += gains[a, b]
        matrix[a, b] -= gains[a, b]
        matrix[b, a] -= gains[a, b]
    found, columns = np.linalg.eigh(matrix)
    for mode in range(n):
        values[mode] = found[mode]
        for node in range(n):
            vectors[node, mode] = columns[node, mode]


@kernel
def prepare(rules: Rules, network: Network, spectrum: Spectrum) -> int:
    """Get ready to count. Returns the rank of the change, 0 for a tree, or −1 if it cannot."""
    ends, scratch, n = network.ends, network.scratch, len(network.degree)
    if len(ends) < n:
        for node in range(n):
            scratch[LEFT, node], scratch[PARENT, node] = network.degree[node], 0
        for slot in range(n - 1):
            scratch[PARENT, ends[slot, 0]] ^= ends[slot, 1]
            scratch[PARENT, ends[slot, 1]] ^= ends[slot, 0]
        if peel(network) < n - 1:
            return -1
        for place in range(n - 1):
            node = scratch[ORDER, place]
            spectrum.weights[place] = rules.gains[node, scratch[PARENT, node]]
        return 0
    rank = 0
    for slot in range(len(ends)):
        if ends[slot, 0] == spectrum.base[slot, 0] and ends[slot, 1] == spectrum.base[slot, 1]:
            continue
        if rank + 2 > MAX_RANK or spectrum.base[slot, 0] < 0:
            return -1
        for sign in (1.0, -1.0):
            table = ends if sign > 0 else spectrum.base
            a, b = table[slot, 0], table[slot, 1]
            if a != b:
                spectrum.weights[rank] = sign * rules.gains[a, b]
                for mode in range(n):
                    spectrum.rows[rank, mode] = (
                        spectrum.vectors[a, mode] - spectrum.vectors[b, mode]
                    )
                rank += 1
    return rank


@kernel
def count_below(network: Network, spectrum: Spectrum, rank: int, level: float) -> int:
    """Return how many eigenvalues, the zero among them, are below `level`. Follows `prepare`."""
    work, pivots, n = spectrum.work, spectrum.pivots, len(network.degree)
    count = 0
    if len(network.ends) < n:
        for node in range(n):
            work[node] = 1.0
        parent = 0
        for place in range(n - 1):
            node = network.scratch[ORDER, place]
            parent, gain = network.scratch[PARENT, node], spectrum.weights[place]
            slack = gain - level * work[node]
            count += slack <= 0
            work[parent] += work[node] * gain / (slack if slack else -1e-16 * gain)
        return count + int(work[parent] > 0)
    for mode in range(n):
        count += spectrum.values[mode] < level
        work[mode] = 1 / (spectrum.values[mode] - level)
    for row in range(rank):
        for column in range(row + 1):
            total = 0.0
            for mode in range(n):
                total += spectrum.rows[row, mode] * spectrum.rows[column, mode] * work[mode]
            if column == row:
                total += 1 / spectrum.weights[row]
            for k in range(column):
                total -= pivots[row, k] * pivots[column, k] / pivots[k, k]
            pivots[row, column] = total
        count += int(pivots[row, row] > 0) - int(spectrum.weights[row] > 0)
    return count


@kernel
def eigenvalue(
    network: Network, spectrum: Spectrum, rank: int, which: int, low: float, precision: float
) -> float:
    """Return λ_which, which exceeds `low`, rounded down to a relative `precision`."""
    step = 1 + 4096 * precision
    while low * step < 2 * len(network.degree):
        if count_below(network, spectrum, rank, low * step) >= which:
            break
        low *= step
        step = min(step**4, 1e10)
    while step > 1 + precision:
        step **= 0.5
        if count_below(network, spectrum, rank, low * step) < which:
            low *= step
    return low
