"""JSON: LaplacianOpt's instances, the results of `solve` and `relays`, matrices and graphs."""

import json
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from algconn_ros.files.formats import matrix, node_link
from algconn_ros.files.formats.merge import Link, assemble
from algconn_ros.files.link_table import (
    MAX_DEPTH,
    MAX_VALUES,
    LinkTable,
    ReadOptions,
    quoted,
)
from algconn_ros.files.tabular.headings import listed

NETWORK_FORMAT = "algconn-network"
NETWORK_VERSION = 1
_RELAYS_FORMAT, _RELAYS_VERSION = "algconn-relays", 1

_OTHER_JSON = {
    "adjacency": "networkx's adjacency JSON; write it with node_link_data",
    "elements": "Cytoscape JSON; export it as GraphML",
}


def read(text: str, reading: ReadOptions) -> LinkTable:
    """Read any of the JSON forms."""
    content = parse(text, reading)
    if isinstance(content, list) and content and isinstance(content[0], dict):
        content = {"links": content}
    if isinstance(content, list):
        reading.refuse_columns("a matrix")
        return _matrix(content, reading)
    content = {key.strip().lower(): value for key, value in content.items()}
    if content.get("format") == NETWORK_FORMAT:
        reading.refuse_columns("a result of `algconn solve`")
        return _network(content, reading)
    if content.get("format") == _RELAYS_FORMAT:
        reading.refuse_columns("a result of `algconn relays`")
        return _relays(content, reading)
    if "edges_to_augment" in content or "edges_existing" in content:
        reading.refuse_columns("LaplacianOpt's format")
        return _laplacianopt(content, reading)
    if graph := node_link.graph_in(content, reading):
        return node_link.read(graph, reading)
    for key, what in _OTHER_JSON.items():
        if key in content:
            raise reading.error(f"this is {what}")
    raise reading.error(
        "expected LaplacianOpt's keys num_nodes and edges_to_augment, lists of nodes and links, a "
        f"result of `algconn solve`, or a matrix as a list of rows; the keys are {listed(content)}"
    )


def parse(text: str, reading: ReadOptions) -> Any:
    """Return the content of any JSON file within the limits. Every number is a float."""
    reading.check_size(sum(map(text.count, ",[{")), MAX_VALUES, "values")
    bare = re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text)
    codes = np.frombuffer(bare.encode(), np.uint8)
    marks = codes[np.isin(codes, list(b"[]{}"))]
    depth = np.cumsum(np.where(np.isin(marks, list(b"[{")), 1, -1)).max(initial=0)
    reading.check_size(depth, MAX_DEPTH, "levels of nesting")

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                raise reading.error(f"the key {quoted(key)} is given twice")
            mapping[key] = value
        return mapping

    try:
        # As floats, integers of any length are read in linear time.
        return json.loads(text, object_pairs_hook=unique, parse_int=float)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise reading.error(f"not valid JSON: {error.msg}", place) from None


def _laplacianopt(content: dict[str, Any], reading: ReadOptions) -> LinkTable:
    n = _whole(content.get("num_nodes"), 1, "num_nodes", reading)
    reading.check_network(n, 0, "num_nodes")
    links = []
    for key in ("edges_existing", "edges_to_augment"):
        for place, entry in _entries(content, key, reading):
            match entry:
                case [[a, b], gain]:
                    i, j = (_whole(end, 1, place, reading) for end in (a, b))
                case _:
                    raise reading.error(f"expected [[i, j], weight], not {quoted(entry)}", place)
            if max(i, j) > n:
                raise reading.error(f"there is no node {max(i, j)}: num_nodes is {n}", place)
            gain = _number(gain, place, reading)
            links.append(Link(place, str(i), str(j), gain, fixed=key == "edges_existing"))
    table = assemble(links, reading, [str(k + 1) for k in range(n)])
    budget = content.get("augment_budget")
    add = None if budget is None else _whole(budget, 0, "augment_budget", reading)
    return replace(table, add=add)


def _relays(content: dict[str, Any], reading: ReadOptions) -> LinkTable:
    """Read the graph of teams and relays."""
    if not isinstance(teams := content.get("teams"), dict):
        raise reading.error(f"expected the teams by name, not {quoted(teams)}", "teams")
    links = [
        dict(zip(("source", "target", "gain"), link, strict=False))
        if isinstance(link, list)
        else link
        for _, link in _entries(content, "links", reading)
    ]
    nodes = [*teams, *(name for _, name in _entries(content, "names", reading))]
    return _network(content | {"nodes": nodes, "network": links}, reading, _RELAYS_VERSION)


def _network(
    content: dict[str, Any], reading: ReadOptions, newest: int = NETWORK_VERSION
) -> LinkTable:
    if _whole(content.get("version"), 1, "version", reading) > newest:
        raise reading.error("written by a newer algconn; upgrade to read it", "version")
    nodes = [_name(node, place, reading) for place, node in _entries(content, "nodes", reading)]
    known = set(nodes)
    if len(known) < len(nodes):
        raise reading.error("two nodes have the same name", "nodes")
    links = []
    for place, entry in _entries(content, "network", reading):
        if not isinstance(entry, dict):
            raise reading.error(f"expected source, target and gain, not {quoted(entry)}", place)
        a, b = (_name(entry.get(key), place, reading) for key in ("source", "target"))
        if not {a, b} <= known:
            raise reading.error(f"{quoted(min({a, b} - known))} is not among the nodes", place)
        cost = math.nan if entry.get("cost") is None else _number(entry["cost"], place, reading)
        gain = _number(entry.get("gain"), place, reading)
        links.append(Link(place, a, b, gain, cost, entry.get("fixed") is True))
    return assemble(links, reading, nodes)


def _matrix(rows: list[Any], reading: ReadOptions) -> LinkTable:
    def locate(i: int, j: int) -> str:
        return f"row {i + 1}, column {j + 1}"

    if not rows:
        raise reading.error("the matrix is empty")
    for i, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(rows):
            cause = f"expected a list of {len(rows)} numbers, for a square matrix"
            raise reading.error(cause, f"row {i + 1}")
    values = [
        [math.nan if x is None else _number(x, locate(i, j), reading) for j, x in enumerate(row)]
        for i, row in enumerate(rows)
    ]
    return matrix.from_values(np.array(values), [], locate, reading)


def _entries(content: dict[str, Any], key: str, reading: ReadOptions) -> list[tuple[str, Any]]:
    entries = [] if content.get(key) is None else content[key]
    if not isinstance(entries, list):
        raise reading.error(f"expected a list, not {quoted(entries)}", key)
    return [(f"entry {k} of {key}", entry) for k, entry in enumerate(entries, 1)]


def _number(value: Any, place: str, reading: ReadOptions) -> float:
    if not isinstance(value, float) or math.isnan(value):
        raise reading.error(f"{quoted(value)} is not a number", place)
    return value


def _whole(value: Any, least: int, place: str, reading: ReadOptions) -> int:
    if not isinstance(value, float) or not value.is_integer() or value < least:
        shown = f"{value:g}" if isinstance(value, float) else quoted(value)
        found = "but there is none" if value is None else f"not {shown}"
        raise reading.error(f"expected a whole number, {least} or more, {found}", place)
    return int(value)


def _name(value: Any, place: str, reading: ReadOptions) -> str:
    if isinstance(value, str) and value:
        return value.encode(errors="replace").decode()  # JSON can spell half a character
    return str(_whole(value, 0, place, reading))
