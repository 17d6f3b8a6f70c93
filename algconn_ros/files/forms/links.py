"""Turns a list of links, from whichever form, into a table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from algconn_ros.files.forms.table import MAX_NODES, GainTable, Reading, as_names, is_whole, quoted
from algconn_ros.graph.spectrum import Array, canonical

_YES = frozenset(["1", "1.0", "true", "t", "yes", "y", "x", "fixed", "existing", "✓", "wahr"])
_NO = frozenset(["", "-", "0", "0.0", "false", "f", "no", "n", "falsch"])


@dataclass(frozen=True, slots=True)
class Link:
    """One entry of a list, with its gain as written. NaN stands for a blank."""

    place: str
    a: str
    b: str
    gain: float
    cost: float = math.nan
    fixed: bool = False


def is_yes(text: str, place: str, reading: Reading) -> bool:
    """Read whether a link is fixed."""
    if text.lower() not in _YES and text.lower() not in _NO:
        raise reading.error(f"{quoted(text)} should be yes or no, for fixed or not", place)
    return text.lower() in _YES


def assemble(links: Sequence[Link], reading: Reading, nodes: Sequence[str] = ()) -> GainTable:
    """Return the table of `links`, on `nodes` if the file lists them.

    A pair is one link however often it is listed, and has the lowest of its gains unless the
    reading says otherwise. It is fixed if any entry says so, and has the highest of the costs.
    """
    labels = list(nodes or dict.fromkeys(end for link in links for end in (link.a, link.b)))
    if not labels:
        raise reading.error("there are no links")
    reading.check_size(len(labels), MAX_NODES, "nodes")
    if not nodes and all(map(is_whole, labels)):
        labels.sort(key=int)
    names, named = as_names(labels, reading)
    if loop := next((link for link in links if link.a == link.b), None):
        reading.warn(f"{quoted(loop.a)} is linked to itself; such links are ignored", loop.place)
        links = [link for link in links if link.a != link.b]

    row = {label: index for index, label in enumerate(labels)}
    ends = np.array([(row[link.a], row[link.b]) for link in links], np.intp).reshape(-1, 2)
    ends.sort(axis=1)
    values = reading.linear(np.array([link.gain for link in links]), lambda k: links[k].place)
    if np.isnan(values).any():
        place = links[int(np.isnan(values).argmax())].place
        reading.warn("no gain is given, so the pair is taken to have no link", place)
    values = np.nan_to_num(values)
    _, first, pair = np.unique(ends @ [len(labels), 1], return_index=True, return_inverse=True)
    if len(first) < len(links):
        _warn_of_repeats(links, first[pair], reading)
    merged = _combine(values, pair, len(first), reading.combine or "min")

    for link, gain in zip(links, merged[pair].tolist(), strict=True):
        if link.fixed and gain == 0:
            raise reading.error("a fixed link needs a gain above 0", link.place)
    costs = _costs(links, values, reading)
    if costs is not None:
        costs = _matrix(len(labels), ends[first], _combine(costs, pair, len(first), "max"))
    return GainTable(
        gains=_matrix(len(labels), ends[first], merged),
        names=names,
        named=named,
        fixed=canonical(ends[[link.fixed for link in links]].tolist()) if links else (),
        costs=costs,
    )


def _warn_of_repeats(links: Sequence[Link], first: np.ndarray, reading: Reading) -> None:
    if reading.combine:
        return
    repeats = np.flatnonzero(first != np.arange(len(links)))
    link, others = links[repeats[0]], len(set(first[repeats].tolist())) - 1
    more = f" (and {others} more)" if others else ""
    reading.warn(
        f"the pair {link.a} - {link.b}{more} is listed twice, first at "
        f"{links[first[repeats[0]]].place}. A pair is one link, with the lowest of its gains; "
        "--combine mean, max or sum chooses otherwise",
        link.place,
    )


def _combine(values: Array, group: np.ndarray, count: int, rule: str) -> Array:
    if rule in ("sum", "mean"):
        total = np.bincount(group, values, count).astype(float)
        return total / np.bincount(group, minlength=count) if rule == "mean" else total
    result = np.full(count, np.nan)
    (np.fmin if rule == "min" else np.fmax).at(result, group, values)
    return result


def _costs(links: Sequence[Link], gains: Array, reading: Reading) -> Array | None:
    costs = np.array([link.cost for link in links])
    if np.isnan(costs).all():
        return None
    for link, gain in zip(links, gains.tolist(), strict=True):
        if math.isnan(link.cost) and gain > 0 and not link.fixed:
            raise reading.error("this link has no cost, though others do", link.place)
        if link.cost < 0 or math.isinf(link.cost):
            raise reading.error(f"the cost {link.cost:g} must be finite, 0 or more", link.place)
    return np.nan_to_num(costs)


def _matrix(n: int, ends: np.ndarray, values: Array) -> Array:
    matrix = np.zeros((n, n))
    matrix[ends[:, 0], ends[:, 1]] = matrix[ends[:, 1], ends[:, 0]] = values
    return matrix
