"""What a solve returns."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from algconn_ros.graph.spectrum import Edges


class Status(StrEnum):
    """How much a solve established."""

    OPTIMAL = "optimal"
    """A network, proven to be within the asked gap of the best."""
    FEASIBLE = "feasible"
    """A network that keeps every limit; a better one may exist."""
    INFEASIBLE = "infeasible"
    """Proven: no connected network keeps every limit."""
    UNKNOWN = "unknown"
    """No network was found, and none was ruled out."""


@dataclass(frozen=True, kw_only=True)
class Solution:
    """The best network found, and a bound on the best there is.

    Attributes:
        edges: The network as pairs of row numbers; empty without one.
        names: The problem's node names.
        lambda2: The network's algebraic connectivity; 0 without a network.
        upper_bound: No network within the limits has a larger λ2.
        method: The method that produced the result.
        solve_seconds: Time spent solving, without start-up and compiling.
        reason: Why there is no network or no proof, in words.
        lambda3: The network's next eigenvalue; 0 without a network.
        gains: The gain of each of `edges`.
        found_by: Who found the network: a method, such as the `kopt` that gives another a head
            start; `start` or `repair` for a given network; `forced` if there was no choice.
        proved_by: Who proved it optimal: a method, or `bound` if that took no search.
    """

    status: Status
    edges: Edges
    names: tuple[Hashable, ...]
    lambda2: float
    upper_bound: float
    method: str
    solve_seconds: float
    reason: str = ""
    lambda3: float = 0.0
    gains: tuple[float, ...] = field(default=(), repr=False)
    found_by: str = ""
    proved_by: str = ""

    @property
    def found(self) -> bool:
        """Whether there is a network."""
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)

    @property
    def links(self) -> list[tuple[Hashable, Hashable]]:
        """The network as pairs of node names."""
        return [(self.names[i], self.names[j]) for i, j in self.edges]

    @property
    def gap(self) -> float | None:
        """(upper_bound − lambda2) / lambda2, or None without a network."""
        if not self.found:
            return None
        return self.upper_bound / self.lambda2 - 1 if self.lambda2 > 0 else 0.0

    def to_networkx(self) -> Any:
        """Return the network as a networkx graph on all the nodes, with each gain as `weight`.

        The graph's own attributes are `status`, `lambda2` and `upper_bound`.
        """
        import networkx as nx  # slow to load

        graph = nx.Graph(
            status=str(self.status), lambda2=self.lambda2, upper_bound=self.upper_bound
        )
        graph.add_nodes_from(self.names)
        graph.add_edges_from(self.links)
        nx.set_edge_attributes(graph, dict(zip(self.links, self.gains, strict=False)), "weight")
        return graph
