"""The spectrum of a large network, and the links and nodes whose loss is likely to hurt it most."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from algconn_ros.graph.certificate import by_arrays, certified
from algconn_ros.graph.deadline import OutOfTimeError, SecondsLeft, part_of
from algconn_ros.graph.factorisation import Factoriser, PrecisionError, dots
from algconn_ros.graph.link_list import Indices, LinkList
from algconn_ros.graph.losses import Damage
from algconn_ros.graph.sparse_spectrum import Modes, confirmed_modes, converging
from algconn_ros.graph.spectrum import Array

_SUSPECTS = 3
"""For each loss that is asked for, this many are worked out."""

_SURE = 1 + 1e-4
"""A value counts as certain up to this multiple of its proven floor."""

_CURRENTS = 16
"""Random currents, which show how far a link can be bypassed."""


class SparseLosses:
    """Like `Losses`, for a connected list of links. No ranking is certain.

    Attributes:
        lambda2: An estimate from above.
        lambda3: Likewise; NaN if there was no time at all.
        floor: The true λ2 is proven to be at least this.
        certain: Whether both estimates are proven to be right to four digits.
    """

    def __init__(self, network: LinkList, seconds_left: SecondsLeft) -> None:
        self._network, self._unit = network.normalised()
        self._factoriser = Factoriser()
        self._modes: Modes | None = None
        self._converged, floors = False, [0.0, 0.0]
        with suppress(OutOfTimeError, PrecisionError):
            self._inverse = self._factoriser.invert(self._network, seconds_left)
            for modes in converging(self._network, self._inverse, seconds_left):
                self._modes = modes
            self._converged = True
            for which in range(min(2, network.n - 1)):
                modes, floor = certified(self._network, self._inverse, modes, seconds_left, which)
                self._modes, floors[which] = modes, floor * self._unit
        if self._modes is None:  # any vector gives an estimate
            line = np.arange(network.n) - (network.n - 1) / 2
            self.fiedler = line / np.linalg.norm(line)
            self.lambda2 = float(network.gains @ network.differences(self.fiedler) ** 2)
            self.lambda3 = math.nan
        else:
            self.fiedler = self._modes.vectors[:, 0]
            self.lambda2, self.lambda3 = self._modes.lowest_two(network)
        self.floor = floors[0]
        self.certain = self.lambda2 <= floors[0] * _SURE and self.lambda3 <= floors[1] * _SURE
        if not self.certain and (direct := by_arrays(network, part_of(seconds_left, 0.5))):
            self.lambda2, self.lambda3 = direct
            self.floor, self.certain = self.lambda2, True

    def links(self, among: Indices, count: int, seconds_left: SecondsLeft) -> list[Damage]:
        """Return the `count` worst to lose of these links, none of which is a bridge."""
        network = self._network

        def without(link: int) -> tuple[tuple[int, ...], LinkList, slice]:
            ends = int(network.i[link]), int(network.j[link])
            return ends, network.subset(np.arange(len(network)) != link), slice(None)

        return self._worst(among, count, lambda harm: harm, without, seconds_left)

    def nodes(self, among: Indices, count: int, seconds_left: SecondsLeft) -> list[Damage]:
        """Return the `count` worst to lose of these nodes, none of which cuts others off."""
        network = self._network

        def without(node: int) -> tuple[tuple[int, ...], LinkList, np.ndarray]:
            others = np.arange(network.n) != node
            return (node,), network.among(others), others

        return self._worst(among, count, network.degrees, without, seconds_left)

    def _worst(
        self,
        among: Indices,
        count: int,
        from_links: Callable[[Array], Array],
        without: Callable[[int], tuple[tuple[int, ...], LinkList, np.ndarray | slice]],
        seconds_left: SecondsLeft,
    ) -> list[Damage]:
        if self._modes is None or not self._converged or count <= 0 or not len(among):
            return []
        found = []
        with suppress(OutOfTimeError, PrecisionError):
            harm = from_links(self._harm(self._modes, part_of(seconds_left, 0.5)))
            for suspect in among[np.argsort(-harm[among])[: _SUSPECTS * count]].tolist():
                lost, rest, rows = without(suspect)
                inverse = self._factoriser.invert(rest, seconds_left, part_of=self._inverse)
                modes = confirmed_modes(rest, inverse, seconds_left, self._modes.vectors[rows])
                found.append(Damage(lost, float(modes.values[0]) * self._unit, 0))
        return sorted(found, key=lambda damage: damage.lambda2)[:count]

    def _harm(self, modes: Modes, seconds_left: SecondsLeft) -> Array:
        """Return for each link about how far its loss raises 1/λ of the low modes, near λ2."""
        network, random = self._network, np.random.default_rng(0)
        incidence, roots = network.incidence(), np.sqrt(network.gains)[:, None]
        bypassed = np.zeros(len(network))
        for _ in range(_CURRENTS // 4):  # four at a time, to save memory
            if seconds_left() == 0 or (len(network) > 1e7 * seconds_left()):
                break
            sources = random.standard_normal((len(network), 4))
            potentials = self._inverse.solve(incidence.T @ (roots * sources), seconds_left)
            looping = (sources - roots * (incidence @ potentials)).T
            bypassed += dots(looping, looping)
        strain = network.differences(modes.vectors) ** 2 @ (modes.values[0] / modes.values) ** 4
        return network.gains * strain / (bypassed + 1e-12)
