"""Reads a networkx graph. Its edges' attributes mean what they mean in a file."""

import math
import warnings
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph.attributes import likeliest_gains, role, says_decibels, yes_or_no
from algconn_ros.graph.link_list import LinkList, check_size
from algconn_ros.graph.problem import check_values
from algconn_ros.graph.spectrum import Array

AUTO = "auto"
"""As `weight`: the attribute that is called gain, weight or the like."""


def graph_of(links: Iterable[tuple[Hashable, Hashable, Any]]) -> Any:
    """Return a list of (a, b, gain) as a graph. Both directions of a pair are one link."""
    import networkx as nx  # slow to load

    graph = nx.MultiDiGraph()
    try:
        graph.add_weighted_edges_from(links)
    except (TypeError, ValueError) as error:
        raise InputError(f"a node cannot be named so: {error}") from None
    return graph


def links_of(graph: Any, weight: str | None, priced: bool) -> LinkList:
    """Return the graph's links, with costs only if `priced`.

    Parallel links add up. Of a link's two directions the lower gain and the higher cost count.
    """
    n = len(graph)
    if not n:
        raise InputError("gains must be a square matrix or a graph with nodes, but this has none")
    check_size(n, 0)
    row = {name: index for index, name in enumerate(graph)}
    edges = [edge for edge in graph.edges(data=True) if edge[0] != edge[1]]
    defaults = graph.graph.get("edge_default", {})
    keys = list(dict.fromkeys([*defaults, *(key for *_, data in edges for key in data)]))
    headed = {role(key): key for key in reversed(keys) if isinstance(key, str)}

    def locate(k: int) -> str:
        return f"link {edges[k][0]} - {edges[k][1]}"

    def cells(key: Hashable, missing: Any) -> list[Any]:
        missing = defaults.get(key, missing)
        return [data.get(key, missing) for *_, data in edges]

    def numbers(key: Hashable, values: list[Any], what: str) -> Array:
        parsed = np.array([_number(value) for value in values])
        if np.isnan(parsed).any():
            k = int(np.isnan(parsed).argmax())
            raise InputError(f"{locate(k)} needs a number as its {key}, not {values[k]!r}")
        check_values(parsed, what, locate)
        return parsed

    gains = np.ones(len(edges))
    if (key := _gain_key(keys, weight)) is not None:
        # networkx takes a missing weight as 1.
        missing = 1.0 if key == "weight" else 0.0
        if lacking := sum(key not in data for *_, data in edges) * (key not in defaults):
            meaning = "have the gain 1" if missing else "are left out"
            _warn(f"{lacking:,} of {len(edges):,} links have no {key}, and {meaning}")
        gains = numbers(key, cells(key, missing), "gains")
    marks = cells(headed["fixed"], "") if "fixed" in headed else [""] * len(edges)
    said = {mark: yes_or_no(mark) for mark in set(map(str, marks))} | {"None": False}
    fixed = [said[str(mark)] for mark in marks]
    if None in fixed:
        k = fixed.index(None)
        raise InputError(f"{locate(k)} should say yes or no, for fixed or not, not {marks[k]!r}")
    costs = None
    if priced and "cost" in headed:
        prices = zip(cells(headed["cost"], None), fixed, strict=True)
        given = [0.0 if free and price is None else price for price, free in prices]
        costs = numbers(headed["cost"], given, "costs")
    a, b = (np.array([row[edge[side]] for edge in edges], np.intp) for side in (0, 1))
    return _merged(n, a, b, gains, costs, np.array(fixed, np.bool_), locate)


def _gain_key(keys: list[Any], weight: str | None) -> Any:
    if weight is None or (weight == "weight" and not keys):
        return None
    listed = ", ".join(map(repr, keys[:8])) or "none"
    if weight != AUTO:
        if weight not in keys:
            raise InputError(f"no link has the attribute {weight!r}; they have {listed}")
        return weight
    texts = [key for key in keys if isinstance(key, str)]
    found = [texts[place] for place in likeliest_gains(texts)]
    if len(found) > 1:
        cause = f"{' and '.join(map(repr, found))} could each be the gain; choose with weight="
        if "weight" not in found:
            raise InputError(cause)
        _warn(f"{cause}. 'weight' was taken")
        return "weight"
    if found and says_decibels(found[0]):
        raise InputError(f"{found[0]!r} is in dB, but gains are linear; pass 10 ** (dB / 10)")
    if not found and any(role(key) not in ("cost", "fixed") for key in texts):
        _warn(f"every link has the gain 1; weight= chooses one of the attributes {listed}")
    return found[0] if found else None


def _merged(
    n: int,
    a: np.ndarray,
    b: np.ndarray,
    gains: Array,
    costs: Array | None,
    fixed: np.ndarray,
    locate: Callable[[int], str],
) -> LinkList:
    pairs, first, pair = np.unique(
        np.minimum(a, b) * n + np.maximum(a, b), return_index=True, return_inverse=True
    )
    way = 2 * pair + (a > b)

    def by_direction(values: Array | None) -> Array:
        return np.bincount(way, values, 2 * len(pairs)).reshape(-1, 2).astype(float)

    counts = by_direction(None)
    if (counts > 1).any():
        _warn(
            f"some pairs, such as {locate(first[counts.max(axis=1).argmax()])}, have parallel "
            "links; each pair counts as one link with the sum of their gains"
        )
    sums = by_direction(gains)
    merged = np.where(counts > 0, sums, np.inf).min(axis=1)
    if (merged < sums.max(axis=1)).any():
        _warn("some links differ by direction; the lower gain counts")
    exists = np.bincount(pair, fixed, len(pairs)) > 0
    if (lost := exists & (merged == 0)).any():
        raise InputError(f"fixed {locate(first[lost.argmax()])} has no gain")
    prices = None if costs is None else by_direction(costs).max(axis=1)
    links = LinkList(n=n, i=pairs // n, j=pairs % n, gains=merged, fixed=exists, costs=prices)
    return links.subset(merged > 0)


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=6)
