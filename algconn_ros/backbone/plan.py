"""The plan: which links the UAVs hold.

Rows and columns are those of the scenario's UAVs, whether present or not.
"""

from dataclasses import dataclass

import numpy as np

from algconn_ros.graph.spectrum import Array, Edges

TIE = 1e-3
"""Networks whose λ2 differs by less than this, relatively, are equally good."""
FORMATION, POSITIONS = "formation", "positions"
"""The limits that a plan's status and bound can refer to."""


def edges_of(weights: np.ndarray) -> Edges:
    """Return the pairs whose entry is not zero."""
    first, second = weights.nonzero()
    return tuple((i, j) for i, j in zip(first.tolist(), second.tolist(), strict=True) if i <= j)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """The links to hold; msg/Topology.msg describes the fields."""

    members: tuple[int, ...]
    weights: Array
    lambda2: float
    upper_bound: float
    optimal: bool
    method: str
    reason: str
    relaxed: tuple[str, ...] = ()
    parts: int = 1
    lambda2_after_failure: float = 0.0
    max_power: float | None = None
    network_power_limit: float | None = None
    revision: int = 0
    limits: str = ""
    layout: int = 0
    next_weights: Array | None = None
    forced_power: float = 0.0
    reaction_seconds: float = 0.0
    found_by: str = ""
    proved_by: str = ""

    @property
    def edges(self) -> Edges:
        """The links as pairs of rows."""
        return edges_of(self.weights)
