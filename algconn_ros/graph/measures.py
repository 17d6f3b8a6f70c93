"""What can be said about one given network."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph import cheeger
from algconn_ros.graph.limits import components, diameter
from algconn_ros.graph.losses import Damage, Losses
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.spectrum import Array, laplacian

__all__ = ["Analysis", "Loss", "analyze", "worst_lambda2_after_failure"]

Names = tuple[Hashable, ...]


@dataclass(frozen=True)
class Loss:
    """The loss of the link between two `nodes`, or of one node.

    Attributes:
        lambda2: The λ2 of all that is left; 0 if that is split.
        cut_off: How many nodes lose their way to the largest piece of the part they were in.
    """

    nodes: Names
    lambda2: float
    cut_off: int


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The measures of a network. Nodes are given by name.

    Attributes:
        links: How many links it has.
        parts: The nodes of each connected part, the largest first.
        fiedler_split: The nodes on either side of the Fiedler vector's zero, the fewer first. For
            a split network, the other parts and the largest.
        diameter: The most hops between two nodes; infinite if the network is split.
        power: radius² · (λ2 + λ3).
        cheeger_lower: The Cheeger constant is at least this: a data rate, in the unit of the
            gains, that no split of the network denies to the nodes on its smaller side.
        cheeger_upper: And at most this. The two are equal for trees and up to 20 nodes.
        bottleneck: The smaller side of a split with the rate `cheeger_upper`.
        critical_links: The links whose loss hurts most, the worst first.
        critical_nodes: The same for nodes.
        critical_nodes_certain: False if the network was too large to try the loss of each node.
    """

    names: Names
    links: int
    parts: tuple[Names, ...]
    lambda2: float
    lambda3: float
    fiedler_split: tuple[Names, Names]
    diameter: float
    power: float
    cheeger_lower: float
    cheeger_upper: float
    bottleneck: Names
    critical_links: tuple[Loss, ...]
    critical_nodes: tuple[Loss, ...]
    critical_nodes_certain: bool

    @property
    def connected(self) -> bool:
        """Whether every node can reach every other."""
        return len(self.parts) == 1

    @property
    def compliance(self) -> float:
        """1 / λ2: the largest displacement under a balanced unit load, with links as springs."""
        return 1 / self.lambda2 if self.lambda2 > 0 else math.inf


def analyze(
    weights: Array, names: Sequence[Hashable] = (), radius: float = 1.0, *, worst: int = 5
) -> Analysis:
    """Measure the network with this symmetric matrix of gains, listing its `worst` worst losses.

    >>> path = analyze(np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), "abc")
    >>> round(path.lambda2, 9), path.diameter, path.critical_nodes[0].nodes
    (1.0, 2.0, ('b',))
    """
    if worst < 0:
        raise InputError(f"worst must be 0 or more, not {worst!r}")
    checked = Problem(gains=weights, links=0, radius=radius, names=tuple(names))
    weights, n = checked.gains, checked.n

    def named(nodes: Iterable[int]) -> Names:
        return tuple(checked.names[node] for node in nodes)

    def listed(damages: list[Damage]) -> tuple[Loss, ...]:
        return tuple(Loss(named(d.nodes), d.lambda2, d.cut_off) for d in damages[:worst])

    parts = components(weights)
    values, vectors = np.linalg.eigh(laplacian(weights))
    values[: len(parts)] = 0.0
    lambda2, lambda3 = np.append(values.clip(min=0.0), [0.0, 0.0])[1:3].tolist()
    losses = Losses(weights)
    bridges = losses.bridges()
    if len(parts) > 1 or n == 1:
        side = ~np.isin(np.arange(n), parts[0])
        rate = cheeger.Cheeger(0.0, 0.0, tuple(parts[-1]) if n > 1 else ())
    else:
        fiedler = vectors[:, 1] - vectors[:, 1].mean()
        side = fiedler * np.sign(fiedler[np.abs(fiedler).argmax()]) > 1e-9
        rate = _cheeger(weights, lambda2, fiedler, bridges)
    fewer, more = sorted((named(np.flatnonzero(flags)) for flags in (side, ~side)), key=len)
    nodes, certain = losses.nodes(worst)
    return Analysis(
        names=checked.names,
        links=int(np.count_nonzero(weights)) // 2,
        parts=tuple(map(named, parts)),
        lambda2=lambda2,
        lambda3=lambda3,
        fiedler_split=(fewer, more),
        diameter=diameter(weights),
        power=radius**2 * (lambda2 + lambda3),
        cheeger_lower=rate.lower,
        cheeger_upper=rate.upper,
        bottleneck=named(rate.side),
        critical_links=listed(bridges + losses.other_links(worst - len(bridges))),
        critical_nodes=listed(nodes),
        critical_nodes_certain=certain,
    )


def worst_lambda2_after_failure(weights: Array) -> float:
    """Return the least λ2 that the failure of one link can leave; 0 if one can split the network.

    >>> round(worst_lambda2_after_failure(np.ones((3, 3)) - np.eye(3)), 9)
    1.0
    """
    losses = Losses(weights)
    worst = losses.other_links(1) if losses.survivable else []
    return worst[0].lambda2 if worst else 0.0


def _cheeger(
    weights: Array, lambda2: float, fiedler: Array, bridges: list[Damage]
) -> cheeger.Cheeger:
    if len(bridges) == len(weights) - 1:
        # Some best split has both its sides connected, which in a tree means one link.
        weakest = min(bridges, key=lambda bridge: weights[bridge.nodes] / bridge.cut_off)
        rest = weights.copy()
        rest[weakest.nodes] = rest[weakest.nodes[::-1]] = 0.0
        rate = float(weights[weakest.nodes] / weakest.cut_off)
        return cheeger.Cheeger(rate, rate, tuple(components(rest)[1]))
    if len(weights) <= cheeger.EXACT_NODES:
        return cheeger.by_all_splits(weights)
    return cheeger.by_sweep(weights, lambda2, fiedler)
