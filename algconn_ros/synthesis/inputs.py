"""Turn an array or a networkx graph, and links named by their nodes, into a problem's fields."""

import warnings
from collections.abc import Hashable, Iterable, Sequence, Sized
from typing import Any

import numpy as np
from scipy import sparse

from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array, Edges


def network_fields(gains: Any, costs: Any, fixed: Iterable[Sequence[Hashable]]) -> dict[str, Any]:
    """Return `gains`, `costs`, `fixed` and `names` for a `Problem`."""
    if hasattr(gains, "is_multigraph"):
        names: tuple[Hashable, ...] = tuple(gains)
        if costs is None and any("cost" in data for *_, data in gains.edges(data=True)):
            costs = _matrix(gains, "cost", None)
        gains = _matrix(gains, "weight", 1.0)
    else:
        gains = gains.toarray() if sparse.issparse(gains) else gains
        names = (
            tuple(range(len(gains)))
            if isinstance(gains, Sized) and getattr(gains, "shape", None) != ()
            else ()
        )
    return {"gains": gains, "costs": costs, "fixed": _rows(fixed, names), "names": names}


def _matrix(graph: Any, attribute: str, default: float | None) -> Array:
    """Return one edge attribute as a symmetric matrix.

    Parallel links add up. Of a link's two directions the lower gain and the higher cost count.
    """
    row = {name: index for index, name in enumerate(graph)}
    matrix = np.full((len(row), len(row)), np.nan)
    repeated = None
    for a, b, value in graph.edges(data=attribute, default=default):
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = np.nan
        if a != b and np.isnan(number):
            raise InputError(f"link {a} - {b} needs a number as its {attribute}, not {value!r}")
        if not np.isnan(matrix[row[a], row[b]]):
            repeated, earlier = (a, b), matrix[row[a], row[b]]
            number = number + earlier if min(number, earlier) >= 0 else min(number, earlier)
        matrix[row[a], row[b]] = number
    if attribute == "cost":
        return np.nan_to_num(np.fmax(matrix, matrix.T), posinf=np.inf)
    if repeated:
        warnings.warn(
            f"some pairs, such as {repeated[0]} - {repeated[1]}, have parallel links; "
            "each pair counts as one link with the sum of their gains",
            stacklevel=4,
        )
    if (np.abs(matrix - matrix.T) > 0).any():
        warnings.warn("some links differ by direction; the lower gain counts", stacklevel=4)
    return np.nan_to_num(np.fmin(matrix, matrix.T), posinf=np.inf, neginf=-np.inf)


def _rows(links: Iterable[Sequence[Hashable]], names: tuple[Hashable, ...]) -> Edges:
    row = {name: index for index, name in enumerate(names)}
    found = []
    for link in links:
        try:
            a, b = link
            found.append((row[a], row[b]))
        except (TypeError, ValueError, KeyError):
            raise InputError(f"fixed link {link!r} is not a pair of the network's nodes") from None
    return tuple(found)
