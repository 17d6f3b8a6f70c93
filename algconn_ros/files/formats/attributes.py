"""A graph whose nodes and edges have named attributes: GraphML, GML, JSON and the like."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.files.formats.merge import Entries, fixed_marks, table_of
from algconn_ros.files.link_table import LinkTable, Places, ReadOptions, quoted
from algconn_ros.files.maps import plane_or_degrees
from algconn_ros.files.tabular import headings, numbers, place_headings
from algconn_ros.geo.coordinates import LIMITS, Axis, parse_angle
from algconn_ros.graph.link_list import ends_of
from algconn_ros.graph.spectrum import Array
from algconn_ros.words import counted

Attributes = Mapping[str, Any]

_LABELS = ("name", "label", "hostname")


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
    labels = _labels(nodes, reading) if labelled or reading.name_column else list(nodes)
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
    if reading.curve is None:
        return table
    by_label = dict(zip(labels, nodes.values(), strict=True))  # a broadcast address may have gone
    return replace(table, places=_places([by_label[str(name)] for name in table.names], reading))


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


def _labels(nodes: Mapping[str, Attributes], reading: ReadOptions) -> list[str]:
    """Return the nodes' labels. An id stands in for one that is missing, and parts equal ones."""
    wanted = _LABELS if reading.name_column is None else (str(reading.name_column).lower(),)
    used = Counter(key for data in nodes.values() for key in data if key.lower() in wanted)
    if not used:
        return list(nodes)
    key = max(used, key=lambda key: (used[key], -wanted.index(key.lower())))
    texts = (re.sub(r"[\s\x00-\x1f\x7f]+", " ", text_of(data.get(key))) for data in nodes.values())
    labels = [text[:100] or node for text, node in zip(texts, nodes, strict=True)]
    counts = Counter(labels)
    labels = [
        label if counts[label] == 1 else f"{label} ({node})"
        for label, node in zip(labels, nodes, strict=True)
    ]
    return labels if len(set(labels)) == len(labels) else list(nodes)


def _places(nodes: list[Attributes], reading: ReadOptions) -> Places | None:
    keys = dict.fromkeys(key for data in nodes for key in data)
    found = place_headings.meanings(keys)
    pair = next((pair for pair in place_headings.PAIRS if set(pair) <= found.keys()), None)
    if pair is None and "pos" not in keys:
        return None
    if pair is None:  # networkx's geometric graphs
        pairs = [
            pos[:2] if isinstance(pos := data.get("pos"), list | tuple) else [] for data in nodes
        ]
        places = plane_or_degrees.settled(_points(pairs), ("pos[0]", "pos[1]"), reading)
    elif pair[0] == "east":
        x, y = found["east"], found["north"]
        points = _points([[data.get(x), data.get(y)] for data in nodes])
        places = plane_or_degrees.settled(points, (x, y), reading)
    else:
        angles = [[_angle(data, found[axis], axis) for axis in LIMITS] for data in nodes]
        places = Places(np.reshape(angles, (-1, 2)), True)
    if places.in_degrees and (unfixed := ~places.points.any(axis=1)).any():
        reading.note(f"{counted(unfixed.sum(), 'node')} at 0, 0 taken to have no GPS fix")
        places.points[unfixed] = np.nan
    if "height" in found:
        reading.note(f"the nodes' heights, {quoted(found['height'])}, are not used")
    return places


def _angle(data: Attributes, key: str, axis: Axis) -> float:
    """Return a node's latitude or longitude. One that is unreadable counts as no position."""
    side = place_headings.hemisphere(key)
    try:
        if side in "NE" and isinstance(value := data.get(key), float | int):
            return float(value)
        return parse_angle(text_of(data.get(key)), axis, side)
    except (InputError, OverflowError):
        return math.nan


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
