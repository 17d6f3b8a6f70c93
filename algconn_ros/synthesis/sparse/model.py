"""A small model of a large network, which prices the addition or removal of any link.

The model is the network's lowest modes. With them, the aim is a low trace of G = (L − θ)⁻¹, for θ
under λ2: a smooth stand-in for λ2 that every low eigenvalue counts in. All the higher modes
together act on a link as a resistance in series, which a few random currents measure.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from algconn_ros.graph._clock import charge
from algconn_ros.graph.deadline import SecondsLeft, require
from algconn_ros.graph.factorisation import Factoriser
from algconn_ros.graph.link_list import Indices, LinkList
from algconn_ros.graph.sparse_spectrum import iterate, random_vectors
from algconn_ros.graph.spectrum import Array

MODES = 12
"""A good network has about this many eigenvalues close to λ2."""

_CURRENTS = 12
"""Random currents. They give each resistance to about 40 %, and the noise varies the search."""

_RESIDUAL = 1e-2
_STEPS_EXACT, _STEPS_APPROXIMATE = 5, 20
"""The modes are improved until λ2 has this residual, or for so many steps."""

_MANY, _BEYOND = 4 * MODES, 0.3
"""When so many links are taken, the higher modes count too, as one whose 1/λ is this share of the
model's last. Otherwise links would crowd where the model's modes are extreme, long after those
have been lifted."""

_PRICINGS = 2e6
"""The most times that one selection prices a link. Past that it takes several links at a time."""


@dataclass(frozen=True)
class Model:
    """One network's lowest modes, and its response to random currents.

    Attributes:
        potentials: For each current, the nodes' potentials, less their part in the modes.
        slack: For each of the network's links, the share of a current between its ends that takes
            other routes: 1 − gain · effective resistance. That of a bridge is 0.
    """

    values: Array
    vectors: Array
    potentials: Array
    slack: Array

    @property
    def lambda2(self) -> float:
        """An estimate from above."""
        return float(self.values[0])


def measure(
    network: LinkList,
    near: Model | None,
    factoriser: Factoriser,
    random: np.random.Generator,
    seconds_left: SecondsLeft,
) -> Model:
    """Return the model of a connected network. That of a similar one, `near`, saves steps."""
    inverse = factoriser.invert(network, seconds_left)
    start = random_vectors(inverse, MODES, random) if near is None else near.vectors
    if inverse.exact:
        start = inverse.apply(start)
    steps = _STEPS_EXACT if inverse.exact else _STEPS_APPROXIMATE
    for step, modes in enumerate(iterate(inverse, start, seconds_left)):
        if step == steps or (step and modes.residuals[0] < _RESIDUAL):
            break
    require(seconds_left)
    charge(8e-4 + 3e-7 * len(network))
    roots = np.sqrt(network.gains)[:, None]
    sources = (2.0 * random.integers(2, size=(len(network), _CURRENTS)) - 1) / _CURRENTS**0.5
    incidence = network.incidence()
    potentials = inverse.solve(incidence.T @ (roots * sources), seconds_left)
    slack = _squares(sources - roots * (incidence @ potentials))
    potentials -= modes.vectors @ (modes.vectors.T @ potentials)
    return Model(modes.values, modes.vectors, potentials, slack)


class Prices:
    """What each of some links would do to the trace of G, kept up to date as links are taken.

    A link with the differences a in the modes lowers the trace by aᵀG²a / (r + aᵀGa), where r is
    its own resistance and that of the higher modes. Removal is addition with a negative r.
    """

    def __init__(
        self, model: Model, across: Array, own: Array, higher: Array, sharpness: float
    ) -> None:
        """θ is `sharpness` times λ2. The nearer that is to 1, the more λ2 alone counts."""
        charge(3e-4 + 2e-7 * len(across))
        inverse = 1 / (model.values - sharpness * model.lambda2)
        self._across, self._resolvent = across, np.diag(inverse)
        resistances = own + higher
        self._signs = np.sign(own)
        self._beyond = higher.clip(min=0.0) / model.values[-1]
        self._pivots = resistances + across**2 @ inverse
        self._squares = across**2 @ inverse**2

    @classmethod
    def of_adding(cls, model: Model, links: LinkList, sharpness: float) -> "Prices":
        """Price the addition of links that the network lacks."""
        higher = _squares(links.differences(model.potentials))
        return cls(model, links.differences(model.vectors), 1 / links.gains, higher, sharpness)

    @classmethod
    def of_removing(cls, model: Model, links: LinkList, slack: Array, sharpness: float) -> "Prices":
        """Price the removal of some of the network's links, which have this `slack`."""
        across = links.differences(model.vectors)
        higher = (1 - slack) / links.gains - across**2 @ (1 / model.values)
        return cls(model, across, -1 / links.gains, higher, sharpness)

    def benefits(self, count: int = 1) -> Array:
        """Return how far each link, as one of `count`, lowers the trace."""
        squares = self._squares + _BEYOND * self._beyond if count > _MANY else self._squares
        return self._signs * squares / np.maximum(self._signs * self._pivots, 1e-100)

    def select(
        self,
        count: int,
        weights: Array,
        take: Callable[[int], bool],
        possible: Callable[[], np.ndarray],
        seconds_left: SecondsLeft,
    ) -> None:
        """Offer `take` the best link by benefit times weight, until it has taken `count`.

        `possible` says which links it could still take.
        """
        batch = int(min(count, len(weights)) * len(weights) / _PRICINGS) + 1
        left, wanted = possible(), count
        while count > 0 and left.any():
            require(seconds_left)
            charge(8e-5 + 4e-8 * len(weights))
            scores = np.where(left, self.benefits(wanted) * weights, -np.inf)
            best = highest(scores, min(batch, count, int(left.sum())))
            left[best] = False
            taken = [link for link in best.tolist() if take(link)]
            count -= len(taken)
            if len(taken) < len(best):
                left &= possible()
            self._update(taken)

    def _update(self, taken: list[int]) -> None:
        """Put links into the model, by the Sherman-Morrison formula."""
        across, before = self._across, self._resolvent
        resistances = self._pivots[taken] - ((across[taken] @ before) * across[taken]).sum(axis=1)
        for link, resistance in zip(taken, resistances, strict=True):
            column = self._resolvent @ across[link]
            pivot = resistance + across[link] @ column
            if pivot * self._signs[link] <= 1e-6 * abs(resistance):
                continue  # λ2 falls under θ, where the model says nothing
            if len(taken) == 1:
                first, second = across @ column, across @ (before @ column)
                self._pivots -= first**2 / pivot
                self._squares += first / pivot * (first * (column @ column) / pivot - 2 * second)
            self._resolvent = self._resolvent - np.outer(column, column / pivot)
        if len(taken) > 1:
            self._pivots += np.einsum("lk,lk->l", across @ (self._resolvent - before), across)
            self._squares = _squares(across @ self._resolvent)


def highest(scores: Array, count: int) -> Indices:
    """Return the places of the `count` highest scores, in any order."""
    if count == 1:
        return scores.argmax(0, keepdims=True)
    return np.argpartition(-scores, max(count - 1, 0))[:count]


def _squares(rows: Array) -> Array:
    return np.einsum("lk,lk->l", rows, rows)
