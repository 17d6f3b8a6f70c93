"""What can be said about one given network."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from algconn_ros.errors import InputError, is_number
from algconn_ros.graph import cheeger
from algconn_ros.graph.blas import one_blas_thread
from algconn_ros.graph.deadline import SecondsLeft, countdown, part_of
from algconn_ros.graph.inputs import AUTO, problem_of
from algconn_ros.graph.link_list import Indices, LinkList
from algconn_ros.graph.losses import Damage, Losses, worst_bridges, worst_cut_nodes
from algconn_ros.graph.sparse_losses import SparseLosses
from algconn_ros.graph.spectrum import Array, eigenvalue_seconds, low_eigenvalues
from algconn_ros.graph.structure import Cuts, cuts, hop_diameter

__all__ = ["Analysis", "Loss", "analyze", "worst_lambda2_after_failure"]

Names = tuple[Hashable, ...]

TIME_LIMIT = 60.0

_ALWAYS_DENSE_NODES, _DENSE_NODES = 200, 1_500
_DENSE_EIGENVALUES = 20
"""Between these sizes n × n arrays are used if there is time for so many eigenvalue problems."""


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
        critical_links_certain: The same for links.
        estimates: The fields that there was no time to prove. Then `lambda2`, `lambda3` and
            `power` are too high if anything, or NaN, and `diameter` is too low.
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
    critical_links_certain: bool = True
    estimates: tuple[str, ...] = ()

    @property
    def connected(self) -> bool:
        """Whether every node can reach every other."""
        return len(self.parts) == 1

    @property
    def compliance(self) -> float:
        """1 / λ2: the largest displacement under a balanced unit load, with links as springs."""
        return 1 / self.lambda2 if self.lambda2 > 0 else math.inf


def analyze(
    weights: Any,
    names: Sequence[Hashable] = (),
    radius: float = 1.0,
    *,
    worst: int = 5,
    weight: str | None = AUTO,
    time_limit: float = TIME_LIMIT,
) -> Analysis:
    """Measure a network, and find the links and nodes whose loss hurts it most.

    Args:
        weights: The network, in any form that `solve` takes. Every link in it counts.
        names: A name for each row of a matrix.
        radius: The spread of the formation, for the power.
        worst: How many losses of each kind to list.
        weight: The attribute that holds a graph's gains, or None for a gain of 1 throughout.
        time_limit: Seconds. What is unfinished then is marked as an estimate, or not certain.

    >>> path = analyze(np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), "abc")
    >>> round(path.lambda2, 9), path.diameter, path.critical_nodes[0].nodes
    (1.0, 2.0, ('b',))
    """
    if not (is_number(worst) and isinstance(worst, Integral) and worst >= 0):
        raise InputError(f"worst must be 0 or more, and a whole number, not {worst!r}")
    if not (is_number(time_limit) and time_limit > 0):
        raise InputError(f"time_limit must be above 0 seconds, not {time_limit!r}")
    if not isinstance(names, Iterable):
        raise InputError(f"names must be a list, not {names!r}")
    whole = countdown(time_limit)
    checked = problem_of(
        weights, names=tuple(names), weight=weight, fixed_attribute=None, radius=radius
    ).as_sparse()
    network, n = checked.graph, checked.n

    def seconds_left() -> float:
        """Leave time for the Cheeger constant and the lists of names."""
        return max(whole() - 1e-6 * n - 5e-8 * len(network), 0.0)

    def named(nodes: Iterable[int]) -> Names:
        return tuple(checked.names[node] for node in nodes)

    def listed(damages: list[Damage]) -> tuple[Loss, ...]:
        return tuple(Loss(named(d.nodes), d.lambda2, d.cut_off) for d in damages[:worst])

    parts = _parts(network)
    connected = len(parts) == 1
    quick = _DENSE_EIGENVALUES * eigenvalue_seconds(n) < time_limit
    dense = n <= _ALWAYS_DENSE_NODES or (n <= _DENSE_NODES and quick)
    hops, hops_certain = math.inf, True
    if connected:
        hops, hops_certain = hop_diameter(network, part_of(seconds_left, 0.1))
    with one_blas_thread():
        found = (_on_arrays if dense else _on_lists)(network, parts, worst, seconds_left)
    if not connected or n == 1:
        side = ~np.isin(np.arange(n), parts[0])
        rate = cheeger.Cheeger(0.0, 0.0, tuple(parts[-1].tolist()) if n > 1 else ())
    else:
        fiedler = found.fiedler - found.fiedler.mean()
        side = fiedler * np.sign(fiedler[np.abs(fiedler).argmax()]) > 1e-9
        if len(network) == n - 1:
            rate = cheeger.of_tree(network, found.cuts.by_link)
        elif n <= cheeger.EXACT_NODES:
            rate = cheeger.by_all_splits(network.matrix(network.gains))
        else:
            rate = cheeger.by_sweep(network, found.floor, fiedler)
    sides = (named(np.flatnonzero(flags).tolist()) for flags in (side, ~side))
    fewer, more = sorted(sides, key=len)
    spectral = ("lambda2",) * connected + ("lambda3", "power")
    return Analysis(
        names=checked.names,
        links=len(network),
        parts=tuple(named(part.tolist()) for part in parts),
        lambda2=found.lambda2,
        lambda3=found.lambda3,
        fiedler_split=(fewer, more),
        diameter=float(hops),
        power=radius**2 * (found.lambda2 + found.lambda3),
        cheeger_lower=rate.lower,
        cheeger_upper=rate.upper,
        bottleneck=named(rate.side),
        critical_links=listed(found.links),
        critical_nodes=listed(found.nodes),
        critical_nodes_certain=found.nodes_certain,
        critical_links_certain=found.links_certain,
        estimates=spectral * (not found.certain) + ("diameter",) * (not hops_certain),
    )


@dataclass(frozen=True, kw_only=True)
class _Findings:
    """What is worked out on n × n arrays for a small network, and on lists for a large one."""

    lambda2: float
    lambda3: float
    floor: float
    """The true λ2 is proven to be at least this."""
    certain: bool
    fiedler: Array
    cuts: Cuts
    links: list[Damage]
    nodes: list[Damage]
    links_certain: bool
    nodes_certain: bool


def _parts(network: LinkList) -> list[Indices]:
    """Return the nodes of each connected part, the largest part first."""
    labels = network.parts()[1]
    parts = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return sorted(parts, key=len, reverse=True)


def _on_arrays(
    network: LinkList, parts: list[Indices], worst: int, seconds_left: SecondsLeft
) -> _Findings:
    weights = network.matrix(network.gains)
    losses = Losses(weights, seconds_left)
    lambda2, lambda3 = low_eigenvalues(weights)
    fiedler = losses.spectrum[1][:, min(1, network.n - 1)]
    bridges = losses.bridges()
    links = bridges + losses.other_links(worst - len(bridges))
    nodes, nodes_certain = losses.nodes(worst)
    return _Findings(
        lambda2=lambda2 if len(parts) < 2 else 0.0,
        lambda3=lambda3 if len(parts) < 3 else 0.0,
        floor=lambda2 if len(parts) < 2 else 0.0,
        certain=True,
        fiedler=fiedler,
        cuts=losses.cuts,
        links=links,
        nodes=nodes,
        links_certain=losses.links_certain,
        nodes_certain=nodes_certain,
    )


def _on_lists(
    network: LinkList, parts: list[Indices], worst: int, seconds_left: SecondsLeft
) -> _Findings:
    found = cuts(network)
    links, nodes = worst_bridges(network, found, worst), worst_cut_nodes(found, worst)
    split = len(parts) > 1
    links_certain = split or len(links) == worst or bool(found.by_link.all())
    nodes_certain = split or len(nodes) == worst
    if split:  # λ3 is the lower λ2 of two parts, and 0 if there are more
        pieces = [
            SparseLosses(network.among(np.isin(np.arange(network.n), part)), seconds_left)
            for part in (parts if len(parts) == 2 else [])
            if len(part) > 1
        ]
        lambda2, lambda3 = 0.0, min((piece.lambda2 for piece in pieces), default=0.0)
        fiedler = np.zeros(network.n)
    else:
        pieces = [whole := SparseLosses(network, seconds_left)]
        lambda2, lambda3, fiedler = whole.lambda2, whole.lambda3, whole.fiedler
        others = np.flatnonzero(found.by_link == 0)
        links += whole.links(others, worst - len(links), part_of(seconds_left, 0.5))
        nodes += whole.nodes(np.flatnonzero(found.by_node == 0), worst - len(nodes), seconds_left)
    return _Findings(
        lambda2=lambda2,
        lambda3=lambda3,
        floor=0.0 if split else whole.floor,
        certain=all(piece.certain for piece in pieces),
        fiedler=fiedler,
        cuts=found,
        links=links,
        nodes=nodes,
        links_certain=links_certain,
        nodes_certain=nodes_certain,
    )


def worst_lambda2_after_failure(weights: Array) -> float:
    """Return the least λ2 that the failure of one link can leave; 0 if one can split the network.

    >>> round(worst_lambda2_after_failure(np.ones((3, 3)) - np.eye(3)), 9)
    1.0
    """
    losses = Losses(weights)
    worst = losses.other_links(1) if losses.survivable else []
    return worst[0].lambda2 if worst else 0.0
