"""Proves that an eigenvalue of a large network is the lowest, and not just an eigenvalue.

A small residual shows only that some eigenvalue is near. Iteration misses a mode on one weak leaf
that lies just under thousands of others. By Sylvester's law of inertia, the negative pivots of
L − θI count the eigenvalues below θ, and each such pivot points to a mode below θ.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from algconn_ros.graph.deadline import OutOfTimeError, SecondsLeft, require
from algconn_ros.graph.factorisation import Inverse, PrecisionError, factorise
from algconn_ros.graph.link_list import MAX_MATRIX_NODES, LinkList
from algconn_ros.graph.sparse_spectrum import Modes, confirmed_modes
from algconn_ros.graph.spectrum import Array, eigenvalue_seconds, low_eigenvalues

TOLERANCE = 1e-5
"""The share by which a value is usually certified: a tenth of the default gap."""

_LOOSEST = 0.03
"""Where rounding allows no tighter certificate than this, none is sought."""

_COUNTS = 10
"""The most counts for one eigenvalue. One does as a rule, and four where a mode was missed."""

_DIRECTIONS = 4
_EPSILON = float(np.finfo(np.float64).eps)


class _Count(NamedTuple):
    """What one factorisation of L − diag(levels) shows."""

    below: int
    """The number of negative pivots."""
    errors: Array
    """For each node, how far rounding may have moved its row of the matrix."""
    directions: Array
    """Random vectors whose whole span has a Rayleigh quotient below the levels."""


def certified(
    network: LinkList,
    inverse: Inverse,
    modes: Modes,
    seconds_left: SecondsLeft,
    which: int = 0,
    tolerance: float = TOLERANCE,
) -> tuple[Modes, float]:
    """Return the modes with any missed ones, and a floor that the true eigenvalue is not below.

    `which` is 0 for λ2 and 1 for λ3. The floor is 0 if the time or the precision allows no proof.
    """
    random, margins = np.random.default_rng(0), np.zeros(network.n)
    degrees = inverse.laplacian.diagonal()
    tolerance = max(tolerance, 32 * _EPSILON * degrees.mean() / modes.values[which])
    try:
        for _ in range(_COUNTS if inverse.exact else 0):
            if tolerance > _LOOSEST:
                break
            require(seconds_left, 1.5 * inverse.seconds)
            level = modes.values[which] * (1 - tolerance / 2)
            count = _count(inverse.laplacian, level + margins, which + 1, random)
            if count.below <= which + 1:
                unsure = max(float((count.errors - margins).max()), 0.0)
                if unsure < level * tolerance / 2:
                    return modes, float(level - unsure)
                margins = 2 * count.errors  # a level raised by the errors holds in spite of them
                continue
            start = np.linalg.qr(np.hstack([modes.vectors[:, :2], count.directions]))[0]
            lower = confirmed_modes(network, inverse, seconds_left, start, trusted=True)
            if lower.values[which] >= level:  # rounding, and no missed mode
                tolerance *= 4
            else:
                kept = len(modes.values)
                modes = replace(
                    lower,
                    values=lower.values[:kept],
                    vectors=lower.vectors[:, :kept],
                    residuals=lower.residuals[:kept],
                )
    except (OutOfTimeError, PrecisionError):
        pass
    return modes, 0.0


def _count(laplacian: Any, levels: Array, expected: int, random: np.random.Generator) -> _Count:
    factors, order = factorise(laplacian - sparse.diags_array(levels, format="csr"))
    if not np.array_equal(factors.perm_r, factors.perm_c):
        raise PrecisionError  # a pivot of exactly 0 made SuperLU leave the diagonal
    lower, upper, n = factors.L, factors.U, len(levels)
    pivots = upper.diagonal()
    if not np.isfinite(pivots).all():
        raise PrecisionError
    negative = np.flatnonzero(pivots < 0)
    directions = np.zeros((n, 0))
    if len(negative) > expected:
        mixes = random.standard_normal((len(negative), min(len(negative), _DIRECTIONS)))
        sources = lower[:, negative] @ (pivots[negative, None] * mixes)
        directions = factors.solve(sources[factors.perm_r])
    # The usual bound for Gaussian elimination: an entry made of k terms is off by k·ε·|L|·|U|.
    for factor in (lower, upper):
        np.abs(factor.data, out=factor.data)
    terms = np.diff(upper.indptr) + 1
    errors = (_EPSILON * terms * (lower @ (upper @ np.ones(n))))[factors.perm_r]
    back = slice(None) if order is None else np.argsort(order)
    return _Count(len(negative), errors[back], directions[back])


def by_arrays(network: LinkList, seconds_left: SecondsLeft) -> tuple[float, float] | None:
    """Return λ2 and λ3 by the direct method, or None if there is no room or time for that.

    It needs no sparse factors, and keeps its digits whatever the gains span.
    """
    if network.n > MAX_MATRIX_NODES or 4 * eigenvalue_seconds(network.n) > seconds_left():
        return None
    return low_eigenvalues(network.matrix(network.gains))
