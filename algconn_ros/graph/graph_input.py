"""Reads a networkx graph. Its edges' attributes mean what they mean in a file."""

import math
import warnings
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph.attributes import likeliest_gains, role, says_decibels, yes_or_no
from algconn_ros.graph.link_list import LinkList, check_size
from algconn_ros.graph.problem import check_values
from algconn_ros.graph.spectrum import Array

AUTO = "auto"
"""In place of an attribute's name: the attribute that is called gain, weight, cost or the like."""


class Attributes(NamedTuple):
    """The attributes that hold a link's gain, whether it is fixed, and its cost; or None."""

    weight: str | None = AUTO
    fixed: str | None = AUTO
    cost: str | None = AUTO


def _links_of(graph: Any, chosen: Attributes, priced: bool) -> LinkList:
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

    def could_be_gains(key: str) -> bool:
        values = map(_number, cells(key, 0.0))
        return not says_decibels(key) and all(0 <= value <= 1e100 for value in values)

    gains = np.ones(len(edges))
    if (key := _gain_key(keys, chosen.weight, could_be_gains)) is not None:
        # networkx takes a missing weight as 1.
        missing = 1.0 if key == "weight" else 0.0
        if lacking := sum(key not in data for *_, data in edges) * (key not in defaults):
            meaning = "have the gain 1" if missing else "are left out"
            _warn(f"{lacking:,} of {len(edges):,} links have no {key}, and {meaning}")
        gains = numbers(key, cells(key, missing), "gains")
    fixed = [False] * len(edges)
    if (key := _key_for("fixed", keys, chosen.fixed)) is not None:
        fixed = _fixed_flags(key, cells(key, ""), chosen.fixed == AUTO and key != "fixed", locate)
    costs = None
    if priced and (key := _key_for("cost", keys, chosen.cost)) is not None:
        prices = zip(cells(key, None), fixed, strict=True)
        given = [0.0 if free and price is None else price for price, free in prices]
        costs = numbers(key, given, "costs")
    a, b = (np.array([row[edge[side]] for edge in edges], np.intp) for side in (0, 1))
    return _merged(n, a, b, gains, costs, np.array(fixed, np.bool_), locate)


def _listed(keys: list[Any]) -> str:
    return ", ".join(map(repr, keys[:8])) or "none"


def _present(keys: list[Any], name: str | None) -> str | None:
    if name is not None and name not in keys:
        raise InputError(f"no link has the attribute {name!r}; they have {_listed(keys)}")
    return name


def _gain_key(keys: list[Any], weight: str | None, could_be_gains: Callable[[str], bool]) -> Any:
    """Return the attribute that holds the gains, or None for a gain of 1 throughout.

    An attribute such as "capacity" may be there for another purpose. So it is taken only with a
    warning, and it is never the cause of an error.
    """
    if weight != AUTO:
        return None if weight == "weight" and not keys else _present(keys, weight)
    texts = [key for key in keys if isinstance(key, str)]
    found = [texts[place] for place in likeliest_gains(texts)]
    key = next((name for name in ("weight", "gain") if name in found), None)
    if key is not None:
        if len(found) > 1:
            both = " and ".join(map(repr, found))
            _warn(f"{both} could each be the gain; choose with weight=. {key!r} was taken")
        return key
    if len(found) == 1 and role(found[0]) == "gain" and says_decibels(found[0]):
        raise InputError(f"{found[0]!r} is in dB, but gains are linear; pass 10 ** (dB / 10)")
    if len(found) == 1 and could_be_gains(found[0]):
        _warn(
            f"the attribute {found[0]!r} was taken as the gain; weight={found[0]!r} confirms "
            "that, and weight=None gives every link the gain 1"
        )
        return found[0]
    if any(role(key) not in ("cost", "fixed") for key in texts):
        unfit = f" ({found[0]!r} holds no linear gains)" if len(found) == 1 else ""
        _warn(
            f"every link has the gain 1{unfit}, which weight=None confirms; "
            f"weight= chooses one of the attributes {_listed(keys)}"
        )
    return None


def _key_for(meaning: str, keys: list[Any], chosen: str | None) -> str | None:
    """Return the attribute for "fixed" or "cost". That very name beats a synonym."""
    if chosen != AUTO:
        return _present(keys, chosen)
    found = [key for key in keys if isinstance(key, str) and role(key) == meaning]
    key = meaning if meaning in found else next(iter(found), None)
    if len(found) > 1:
        both = " and ".join(map(repr, found))
        _warn(f"of the attributes {both}, {key!r} was taken; choose with {meaning}_attribute=")
    return key


def _fixed_flags(
    key: str, marks: list[Any], guessed: bool, locate: Callable[[int], str]
) -> list[bool]:
    """Return which links are fixed. An attribute that was `guessed` at may mean something else."""
    said = {mark: yes_or_no(mark) for mark in set(map(str, marks))} | {"None": False}
    fixed = [said[str(mark)] for mark in marks]
    if None in fixed:
        k = fixed.index(None)
        if not guessed:
            raise InputError(
                f"{locate(k)} should say yes or no, for fixed or not, not {marks[k]!r}"
            )
        _warn(
            f"the attribute {key!r} fixes no link, since {marks[k]!r} is neither yes nor no; "
            "fixed_attribute=None confirms that"
        )
        return [False] * len(marks)
    if guessed and any(fixed):
        _warn(
            f"the attribute {key!r} was taken to mark fixed links; fixed_attribute={key!r} "
            "confirms that, and fixed_attribute=None ignores it"
        )
    return list(map(bool, fixed))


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
