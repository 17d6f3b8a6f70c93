"""Turns a list of entries, from whichever form, into links. It counts all that it leaves out."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from algconn_ros.files.link_table import LinkTable, ReadOptions, as_names, is_whole, quoted
from algconn_ros.graph.attributes import yes_or_no
from algconn_ros.graph.link_list import Indices, LinkList, Mask
from algconn_ros.graph.spectrum import Array
from algconn_ros.words import counted

_SERIES = 3
"""So many rows from one node to another are a time series, even without a column of times."""
_BROADCAST = re.compile(
    r"(?i)\^all|broadcast|bcast|(?:ff[:-]){5}ff|(?:!|0x)?(?:ffff){1,3}|4294967295|"
    r"\d+\.\d+\.\d+\.255|ff02::1"
)
"""How Meshtastic, Ethernet, IEEE 802.15.4 and IP write "to everyone"."""


@dataclass(frozen=True, slots=True)
class Link:
    """One entry of a list, with its gain as written. NaN stands for a blank."""

    place: str
    a: str
    b: str
    gain: float
    cost: float = math.nan
    fixed: bool = False


@dataclass(frozen=True, kw_only=True)
class Entries:
    """A list as a file has it: entry k leads from node `a[k]` to `b[k]`, places in `labels`.

    Attributes:
        values: The gains as written, with NaN for a blank; None if the file has no gains.
        costs: Likewise.
        place: Where an entry stands in the file.
        directed: Whether an entry may be one end's report, rather than the link as a whole.
        series: From this many entries with the same two ends on, they are a time series.
    """

    labels: Sequence[str]
    a: Indices
    b: Indices
    values: Array | None
    place: Callable[[int], str]
    costs: Array | None = None
    fixed: Mask | None = None
    directed: bool = True
    series: float = math.inf


def series_length(timed: bool) -> int:
    """Return `Entries.series` for a table, with or without a column of times."""
    return 2 if timed else _SERIES


def fixed_marks(cells: Sequence[str], place: Callable[[int], str], reading: ReadOptions) -> Mask:
    """Read whether each link is fixed."""
    meanings = {cell: yes_or_no(cell) for cell in dict.fromkeys(cells)}
    for cell, meaning in meanings.items():
        if meaning is None:
            cause = f"{quoted(cell)} should be yes or no, for fixed or not"
            raise reading.error(cause, place(cells.index(cell)))
    return np.fromiter(map(meanings.__getitem__, cells), np.bool_, len(cells))


def is_yes(text: str, place: str, reading: ReadOptions) -> bool:
    """Read whether one link is fixed."""
    return bool(fixed_marks([text], lambda _: place, reading)[0])


def assemble(links: Sequence[Link], reading: ReadOptions, nodes: Sequence[str]) -> LinkTable:
    """Return the table of a few undirected `links` among these nodes."""
    row = {label: index for index, label in enumerate(nodes)}
    entries = Entries(
        labels=nodes,
        a=np.array([row[link.a] for link in links], np.intp),
        b=np.array([row[link.b] for link in links], np.intp),
        values=np.array([link.gain for link in links]),
        place=lambda k: links[k].place,
        costs=np.array([link.cost for link in links]),
        fixed=np.array([link.fixed for link in links], np.bool_),
        directed=False,
    )
    return table_of(entries, reading)


def in_numeric_order(entries: Entries) -> Entries:
    """Return the entries with their nodes in rising order, if those are all numbers."""
    if not all(map(is_whole, entries.labels)):
        return entries
    order = np.argsort(np.array(list(map(int, entries.labels)), np.int64))
    rank, labels = np.argsort(order), [entries.labels[k] for k in order.tolist()]
    return replace(entries, labels=labels, a=rank[entries.a], b=rank[entries.b])


def table_of(entries: Entries, reading: ReadOptions) -> LinkTable:
    """Return the links of the entries.

    A pair is one link however often it is listed. It is fixed if any entry says so, and has the
    highest of the costs.
    """
    entries = _without_broadcasts(entries, reading)
    n, a, b = len(entries.labels), entries.a, entries.b
    if not n:
        raise reading.error("there are no links")
    reading.check_network(n, 0)
    names, named = as_names(entries.labels, reading)
    if (loops := a == b).any():
        first = int(loops.argmax())
        more = f", like {loops.sum() - 1:,} more" if loops.sum() > 1 else ""
        note = (
            f"{quoted(entries.labels[a[first]])} is linked to itself{more}; such links are ignored"
        )
        reading.note(note, entries.place(first))
    if entries.values is None:
        values = np.ones(len(a))
    else:
        values = reading.linear(np.where(loops, np.nan, entries.values), entries.place)
    pairs = _Pairs(entries, np.flatnonzero(~loops))
    values = values[pairs.rows]
    gains = _gains(pairs, values, reading)
    fixed = np.zeros(len(values), np.bool_) if entries.fixed is None else entries.fixed[pairs.rows]
    if (lost := fixed & (gains[pairs.pair] == 0)).any():
        raise reading.error("a fixed link needs a gain above 0", pairs.place(lost))
    graph = LinkList(
        n=n,
        i=pairs.keys // n,
        j=pairs.keys % n,
        gains=gains,
        fixed=np.bincount(pairs.pair, fixed, len(gains)) > 0,
        costs=_costs(pairs, (values > 0) & ~fixed, reading),
    ).subset(gains > 0)
    reading.check_network(n, len(graph))
    return LinkTable(graph=graph, names=names, named=named, weighted=entries.values is not None)


def _without_broadcasts(entries: Entries, reading: ReadOptions) -> Entries:
    """Leave out the entries sent to everyone, and the nodes that only those entries name."""
    labels, a, b = entries.labels, entries.a, entries.b
    # 65535 is a node like any other in a graph that counts up to it.
    counts_up = len(labels) > 65_000
    receivers = np.setdiff1d(b, a) if entries.directed else b[:0]
    everyone = [
        k
        for k in receivers.tolist()
        if _BROADCAST.fullmatch(labels[k]) or (labels[k] == "65535" and not counts_up)
    ]
    if not everyone:
        return entries
    sent = np.isin(b, everyone)
    rows = np.flatnonzero(~sent)
    gone = np.setdiff1d(np.union1d(a[sent], everyone), np.union1d(a[rows], b[rows]))
    kept = np.setdiff1d(np.arange(len(labels)), gone)
    lost = len(gone) - len(everyone)
    reading.note(
        f"{counted(sent.sum(), 'row')} to the broadcast address {quoted(labels[everyone[0]])} left "
        "out, since it is no node" + f", and with them {counted(lost, 'sender')}" * bool(lost),
        entries.place(int(sent.argmax())),
    )
    return replace(
        entries,
        labels=[labels[k] for k in kept.tolist()],
        a=np.searchsorted(kept, a[rows]),
        b=np.searchsorted(kept, b[rows]),
        place=lambda k: entries.place(int(rows[k])),
        values=None if entries.values is None else entries.values[rows],
        costs=None if entries.costs is None else entries.costs[rows],
        fixed=None if entries.fixed is None else entries.fixed[rows],
    )


class _Pairs:
    """The entries that join two nodes, by `pair`, and by `way`: 2 · pair, or that + 1 backwards."""

    def __init__(self, entries: Entries, rows: Indices) -> None:
        a, b = entries.a[rows], entries.b[rows]
        self.entries, self.rows = entries, rows
        keys = np.minimum(a, b) * len(entries.labels) + np.maximum(a, b)
        self.keys, self.first, self.pair = np.unique(keys, return_index=True, return_inverse=True)
        self.way = 2 * self.pair + (a > b)

    def by_way(self, which: Mask) -> Indices:
        """Return how many of these entries each pair has in each direction."""
        return np.bincount(self.way[which], minlength=2 * len(self.keys)).reshape(-1, 2)

    def place(self, which: Mask) -> str:
        """Return the place of the first of these entries."""
        return self.entries.place(int(self.rows[which.argmax()]))

    def name(self, which: Mask) -> str:
        """Return the ends of the first of these entries."""
        entries, row = self.entries, self.rows[which.argmax()]
        return f"{entries.labels[entries.a[row]]} - {entries.labels[entries.b[row]]}"


def _gains(pairs: _Pairs, values: Array, reading: ReadOptions) -> Array:
    """Return each pair's gain, or 0. A blank is a missed reading, and does not count against it."""
    entries, count, given = pairs.entries, len(pairs.keys), ~np.isnan(values)
    listed, readings = pairs.by_way(np.ones(len(values), np.bool_)), pairs.by_way(given)
    if not given.all():
        lost = int((readings.sum(axis=1) == 0).sum())
        note = f"no gain is given in {counted((~given).sum(), 'row')}, so {counted(lost, 'pair')}"
        reading.note(f"{note} had no reading and no link", pairs.place(~given))
    series = entries.values is not None and listed.max(initial=0) >= entries.series
    if series and not reading.combine:
        medians = _combine(values[given], pairs.way[given], 2 * count, "median")
        gains = np.fmin(medians[0::2], medians[1::2])
    else:
        gains = _combine(values[given], pairs.pair[given], count, reading.combine or "min")
    if series:
        rule = reading.combine or "median in each direction, and the lower of the two"
        reading.note(
            f"{counted(given.sum(), 'reading')} of {counted((readings.any(axis=1)).sum(), 'pair')} "
            f"are a time series, combined by their {rule}"
            + " (see --combine)"
            * (not reading.combine)
        )
    elif not reading.combine and (readings.sum(axis=1) > 1).any():
        _note_repeats(pairs, readings.sum(axis=1) > 1, reading)
    if (zero := gains == 0).any():
        note = f"{counted(zero.sum(), 'pair')} left out for a gain of 0"
        reading.note(note, pairs.place(zero[pairs.pair]))
    gains = np.nan_to_num(gains)
    if entries.directed:
        heard = pairs.by_way(values > 0) > 0
        one_way = (gains > 0) & ~heard.all(axis=1)
        example = pairs.name(one_way[pairs.pair]) if one_way.any() else ""
        reported = bool((listed > 0).all(axis=1).any())
        gains[one_way] *= keeps_one_way(one_way.sum(), example, reported, reading)
    elif reading.both_ways:
        reading.warn("--both-ways changes nothing, since this file's links have no direction")
    return gains


def keeps_one_way(count: int, example: str, has_directions: bool, reading: ReadOptions) -> bool:
    """Say what becomes of the links that only one end reports, and return whether they stay."""
    if count and reading.both_ways and not has_directions:
        raise reading.error("no link is listed in both directions, so --both-ways leaves none")
    if count and has_directions:
        fate = "left out" if reading.both_ways else "kept (--both-ways leaves such links out)"
        reading.note(f"{counted(count, 'link')} heard one way only, such as {example}, {fate}")
    return not reading.both_ways


def _note_repeats(pairs: _Pairs, repeated: Mask, reading: ReadOptions) -> None:
    again = repeated[pairs.pair] & (pairs.first[pairs.pair] != np.arange(len(pairs.pair)))
    more = f" (and {repeated.sum() - 1:,} more)" if repeated.sum() > 1 else ""
    reading.note(
        f"the pair {pairs.name(again)}{more} is listed twice, first at "
        f"{pairs.place(pairs.pair == pairs.pair[again.argmax()])}. A pair is one link, with the "
        "lowest of its gains (--combine mean, median, max or sum chooses otherwise)",
        pairs.place(again),
    )


def _combine(values: Array, group: Indices, count: int, rule: str) -> Array:
    """Return one value for each group; NaN for a group that has none."""
    result, sizes = np.full(count, np.nan), np.bincount(group, minlength=count)
    filled = sizes > 0
    if rule in ("sum", "mean"):
        total = np.bincount(group, values, count)[filled]
        result[filled] = total / sizes[filled] if rule == "mean" else total
    elif rule == "median":
        ordered, ends = values[np.lexsort((values, group))], np.cumsum(sizes)[filled]
        half = sizes[filled] // 2
        result[filled] = (ordered[ends - 1 - half] + ordered[ends - sizes[filled] + half]) / 2
    else:
        (np.fmin if rule == "min" else np.fmax).at(result, group, values)
    return result


def _costs(pairs: _Pairs, to_be_bought: Mask, reading: ReadOptions) -> Array | None:
    if pairs.entries.costs is None or np.isnan(costs := pairs.entries.costs[pairs.rows]).all():
        return None
    if (missing := np.isnan(costs) & to_be_bought).any():
        raise reading.error("this link has no cost, though others do", pairs.place(missing))
    if (wrong := (costs < 0) | (costs > 1e100)).any():
        cause = f"the cost {costs[wrong.argmax()]:g} must be finite, 0 or more"
        raise reading.error(cause, pairs.place(wrong))
    return _combine(np.nan_to_num(costs), pairs.pair, len(pairs.keys), "max")
