"""A graph whose nodes and edges have named attributes: GraphML, GML, JSON and the like."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from algconn_ros.files.formats.merge import Entries, fixed_marks, table_of
from algconn_ros.files.link_table import LinkTable, Places, ReadOptions
from algconn_ros.files.tabular import headings, numbers
from algconn_ros.graph.link_list import ends_of
from algconn_ros.graph.spectrum import Array

Attributes = Mapping[str, Any]

_LABELS = ("name", "label", "hostname")
_COORDINATES = {
    True: ("latitude|lat", "longitude|long|lon|lng"),
    False: ("east|easting|x", "north|northing|y"),
}
"""What the attributes of a position are called, by whether it is in degrees."""


@dataclass(frozen=True)
class Graph:
    """What a file says. `title` is any words on what the edges' values are."""

    nodes: Mapping[str, Attributes]
    edges: Sequence[tuple[str, str, Attributes]]
    directed: bool
    title: str = ""


def of_networkx(graph: Any) -> Graph:
    """Return what one of networkx's readers has read."""
    defaults = graph.graph.get("edge_default")
    defaults = defaults if isinstance(defaults, dict) else {}
    nodes = {str(node): data for node, data in graph.nodes(data=True)}
    edges = [(str(a), str(b), defaults | data) for a, b, data in graph.edges(data=True)]
    return Graph(nodes, edges, graph.is_directed())


def read(graph: Graph, reading: ReadOptions, *, labelled: bool = True) -> LinkTable:
    """Return the graph's links. If `labelled`, a node's label stands in for its id."""
    reading.check_network(len(graph.nodes), 0)
    nodes = {node: _flat(data) for node, data in graph.nodes.items()}
    labels = _labels(nodes) if labelled else list(nodes)
    row = {node: index for index, node in enumerate(nodes)}
    a, b = ends_of((row[source], row[target]) for source, target, _ in graph.edges)
    edges = [_flat(data) for *_, data in graph.edges]
    keys = [key for key in dict.fromkeys(key for data in edges for key in data) if key != "id"]
    key_of = {name: keys[k] for name, k in headings.columns(keys, "", reading, ends=False).items()}

    def place(k: int) -> str:
        return f"edge {labels[a[k]]} - {labels[b[k]]}"

    def cells(key: str) -> list[str]:
        return [text_of(data.get(key)) for data in edges]

    gains = costs = None
    if "gain" in key_of:
        gains = numbers.parse(cells(key_of["gain"]), place, "", reading)
        negative = numbers.mostly_negative(gains)
        headings.check_meaning(key_of["gain"], [graph.title], reading, negative=negative)
    elif reading.curve is None and edges:
        numeric = [key for key in keys if _all_numbers(cells(key)) and key != key_of.get("fixed")]
        if graph.title and "cost" in key_of:
            headings.check_meaning("", [graph.title], reading, negative=False)
        hint = f"; to use {headings.listed(numeric)}, give {headings.flags_for(numeric)}"
        reading.warn(
            "the edges have no gain or weight, so every link has the gain 1" + hint * bool(numeric)
        )
    marks = fixed_marks(cells(key_of["fixed"]), place, reading) if "fixed" in key_of else None
    if "cost" in key_of:
        prices = cells(key_of["cost"])
        priced = (
            prices
            if marks is None
            else [p for p, free in zip(prices, marks, strict=True) if not free]
        )
        if all(numbers.is_number(price) and price[0] != "-" for price in priced):
            costs = numbers.parse(
                [p if numbers.is_number(p) else "" for p in prices], place, "", reading
            )
        else:
            reading.warn(
                "not every edge has a number, 0 or more, as its cost, so costs are ignored"
            )
    entries = Entries(
        labels=labels,
        a=a,
        b=b,
        values=gains,
        place=place,
        costs=costs,
        fixed=marks,
        directed=graph.directed,
    )
    table = table_of(entries, reading)
    return replace(table, places=_places(list(nodes.values()))) if reading.curve else table


def text_of(value: Any) -> str:
    """Return a value as a cell would hold it."""
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < 1e15
        return "" if math.isnan(value) else str(int(value)) if whole else repr(value)
    # JSON can spell half a character.
    return "" if value is None else str(value).encode(errors="replace").decode().strip()


def _flat(data: Attributes) -> Attributes:
    """Lift attributes out of groups such as "properties" or "location". The outer ones win."""
    groups = [value for value in data.values() if isinstance(value, dict)]
    inner = {key: value for group in groups for key, value in _flat(group).items()}
    outer = {str(key): value for key, value in data.items() if not isinstance(value, dict)}
    return outer | inner | outer


def _labels(nodes: Mapping[str, Attributes]) -> list[str]:
    """Return the nodes' labels. An id stands in for one that is missing, and parts equal ones."""
    used = Counter(key for data in nodes.values() for key in data if key.lower() in _LABELS)
    if not used:
        return list(nodes)
    key = max(used, key=lambda key: (used[key], -_LABELS.index(key.lower())))
    texts = (re.sub(r"[\s\x00-\x1f\x7f]+", " ", text_of(data.get(key))) for data in nodes.values())
    labels = [text[:100] or node for text, node in zip(texts, nodes, strict=True)]
    counts = Counter(labels)
    labels = [
        label if counts[label] == 1 else f"{label} ({node})"
        for label, node in zip(labels, nodes, strict=True)
    ]
    return labels if len(set(labels)) == len(labels) else list(nodes)


def _places(nodes: list[Attributes]) -> Places | None:
    keys = dict.fromkeys(key for data in nodes for key in data)
    for in_degrees, patterns in _COORDINATES.items():
        found = [next((k for k in keys if re.fullmatch(p, k.lower())), None) for p in patterns]
        if None not in found:
            return Places(
                _points([[data.get(str(key)) for key in found] for data in nodes]), in_degrees
            )
    if "pos" in keys:  # networkx's geometric graphs
        pairs = [
            pos[:2] if isinstance(pos := data.get("pos"), list | tuple) else [] for data in nodes
        ]
        return Places(_points(pairs), False)
    return None


def _points(pairs: list[Any]) -> Array:
    points = np.full((len(pairs), 2), np.nan)
    for point, pair in zip(points, pairs, strict=True):
        try:
            point[0], point[1] = map(float, pair)
        except (TypeError, ValueError, OverflowError):
            continue  # counted later, among the nodes without a position
    return points


def _all_numbers(cells: list[str]) -> bool:
    return any(cells) and all(numbers.is_number(cell) for cell in cells[:1000] if cell)
