"""The fields of a `Problem`, for a matrix or a graph. `graph.inputs` does the reading."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from algconn_ros.graph.inputs import problem_of


def network_fields(gains: Any, costs: Any, fixed: Iterable[Sequence[Hashable]]) -> dict[str, Any]:
    """Return `gains`, `costs`, `fixed` and `names` for a `Problem`."""
    priced = hasattr(gains, "edges") and any("cost" in data for *_, data in gains.edges(data=True))
    problem = problem_of(gains, costs=costs, fixed=fixed, budget=0 if priced else None).as_dense()
    return {name: getattr(problem, name) for name in ("gains", "costs", "fixed", "names")}
