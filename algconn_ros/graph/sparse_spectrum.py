"""The low eigenvalues of a large connected network, by block iteration on its factorisation.

The iteration is LOBPCG. SciPy's cannot be stopped by a clock or taken one step at
a time, which the callers here need.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from algconn_ros.graph._clock import charge, now
from algconn_ros.graph.deadline import SecondsLeft, require
from algconn_ros.graph.factorisation import Inverse, PrecisionError, dots
from algconn_ros.graph.link_list import LinkList
from algconn_ros.graph.spectrum import Array

_CHECKED_MODES = 4
"""Two more than λ2 and λ3, so that neither waits on a close neighbour."""

_RESIDUAL_EXACT = 1e-5
_RESIDUAL_APPROXIMATE = 1e-4
"""Relative residuals that confirm λ2. Its error is below them, and usually about their square."""

_PATIENCE = 100
"""Steps after which the residual may be ten times larger: hundreds of eigenvalues can crowd λ2."""

_NARROW_SPAN = 1e-2

_DISTURBANCE = 0.03
"""The size of the random part of each starting vector, against a hint of size 1."""


@dataclass(frozen=True)
class Modes:
    """Approximate eigenpairs from λ2 up. No value is below the eigenvalue that it stands for.

    Attributes:
        vectors: A column for each value: of length 1, with a sum of 0.
        residuals: For each value, a bound on its relative distance from an eigenvalue.
    """

    values: Array
    vectors: Array
    residuals: Array

    def lowest_two(
        self, network: LinkList | float = 1.0, *, unit: float = 1.0
    ) -> tuple[float, float]:
        """Return λ2 and λ3 from above, in the network's gains. Two nodes have a λ3 of 0.

        They are summed link by link, which loses no digit however faint a link is. Given only a
        unit of gain in place of the network, they are the `values` in that unit.
        """
        if not isinstance(network, LinkList):
            lambda2, lambda3 = np.append(self.values, 0.0)[:2] * (network * unit)
            return float(lambda2), float(lambda3)
        vectors = self.vectors[:, :2] - self.vectors[:, :2].mean(axis=0)
        values = network.gains @ network.differences(vectors) ** 2 / dots(vectors, vectors)
        return float(values[0]), float(values.max()) if len(values) > 1 else 0.0


def iterate(
    inverse: Inverse,
    start: Array,
    seconds_left: SecondsLeft,
    times_laplacian: Callable[[Array], Array] | None = None,
) -> Iterator[Modes]:
    """Yield ever better modes without end, as many as `start` has columns."""
    multiply = times_laplacian or inverse.laplacian.__matmul__
    basis, count = start - start.mean(axis=0), start.shape[1]
    step_seconds, first = 0.0, True
    while True:
        require(seconds_left, step_seconds)
        began = now()
        charge(2e-4 + 3e-8 * basis.size + 5e-7 * basis.shape[1] ** 2)
        product = multiply(basis)
        values, mix = _rayleigh_ritz(basis, product, count)
        vectors = basis @ mix
        residual = product @ mix - vectors * values
        correction = inverse.apply(residual - residual.mean(axis=0))
        if inverse.exact:  # the residual of L⁻¹, which strong links do not swamp
            errors = np.sqrt(np.abs(dots(residual, correction)) / values)
        else:
            errors = np.sqrt(dots(residual, residual)) / values
        fresh = correction if first else np.hstack([correction, basis[:, count:] @ mix[count:]])
        fresh -= vectors @ (vectors.T @ fresh)
        fresh -= fresh.mean(axis=0)
        basis, count, first = np.hstack([vectors, fresh]), len(values), False
        step_seconds = now() - began
        yield Modes(values, vectors, errors)


def _rayleigh_ritz(basis: Array, product: Array, count: int) -> tuple[Array, Array]:
    """Return the lowest Rayleigh quotients in the columns' span, and the mixes that give them."""
    gram, energy = basis.T @ basis, basis.T @ product
    if not np.isfinite(gram).all():
        raise PrecisionError
    scale = 1 / np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    sizes, axes = np.linalg.eigh(gram * scale * scale[:, None])
    # Nearly dependent columns would turn rounding errors into directions.
    kept = np.flatnonzero(sizes > 1e-7)[-(len(basis) - 1) :]
    whitening = axes[:, kept] / np.sqrt(sizes[kept]) * scale[:, None]
    values, mix = np.linalg.eigh(whitening.T @ energy @ whitening)
    if not values[0] > 0:
        raise PrecisionError
    return values[:count], whitening @ mix[:, :count]


def random_vectors(inverse: Inverse, count: int, random: np.random.Generator) -> Array:
    """Return smooth random columns of length 1, from which to start."""
    n = inverse.laplacian.shape[0]
    noise = random.standard_normal((n, min(count, n - 1)))
    vectors = inverse.apply(noise - noise.mean(axis=0))
    return vectors / np.sqrt(dots(vectors, vectors))


def converging(
    network: LinkList,
    inverse: Inverse,
    seconds_left: SecondsLeft,
    hint: Array | None = None,
    *,
    trusted: bool = False,
) -> Iterator[Modes]:
    """Yield ever better modes, and end when the residuals are small. See `certificate` for proof.

    A `hint` saves steps. Unless it is `trusted` it is disturbed at random, so that a lower mode
    that it lacks can grow out of the disturbance. Gains of a wide span are applied link by link, so
    that no digits cancel.
    """
    incidence = network.incidence()

    def by_links(block: Array) -> Array:
        return incidence.T @ (network.gains[:, None] * (incidence @ block))

    start = random_vectors(inverse, _CHECKED_MODES, np.random.default_rng(0))
    if hint is not None and trusted:
        start = hint
    elif hint is not None:
        shared = min(hint.shape[1], start.shape[1])
        start[:, :shared] = hint[:, :shared] + _DISTURBANCE * start[:, :shared]
    wide = network.gains.min() < _NARROW_SPAN * network.gains.max()
    enough = _RESIDUAL_EXACT if inverse.exact else _RESIDUAL_APPROXIMATE
    for step, modes in enumerate(iterate(inverse, start, seconds_left, by_links if wide else None)):
        yield modes
        allowed = enough * (10 if step > _PATIENCE and inverse.exact else 1)
        if modes.residuals[0] <= allowed and modes.residuals[:2].max() <= 10 * allowed:
            return
        if inverse.exact and step > 10 * _PATIENCE:
            raise PrecisionError


def confirmed_modes(
    network: LinkList,
    inverse: Inverse,
    seconds_left: SecondsLeft,
    hint: Array | None = None,
    *,
    trusted: bool = False,
) -> Modes:
    """Return the last modes of `converging`."""
    for modes in converging(network, inverse, seconds_left, hint, trusted=trusted):
        last = modes
    return last
