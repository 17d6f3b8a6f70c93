"""GraphML, as networkx, igraph, Gephi and yEd write it."""

import io
import re
import warnings
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from algconn_ros.errors import InputError
from algconn_ros.files.forms import headings, numbers
from algconn_ros.files.forms.links import Link, assemble, is_yes
from algconn_ros.files.forms.table import (
    MAX_DEPTH,
    MAX_NODES,
    MAX_VALUES,
    GainTable,
    Reading,
    quoted,
)
from algconn_ros.graph.spectrum import Array


def read(text: str, reading: Reading) -> GainTable:
    """Read the one graph of a GraphML file."""
    graph = _parse(text, reading)
    name = _names(graph)
    defaults = graph.graph.get("edge_default", {})
    edges = [(name[a], name[b], defaults | data) for a, b, data in graph.edges(data=True)]
    places = [f"edge {a} - {b}" for a, b, _ in edges]
    keys = [key for key in dict.fromkeys(key for *_, data in edges for key in data) if key != "id"]
    key_of = {role: keys[k] for role, k in headings.columns(keys, "", reading).items()}

    def cells(role: str) -> list[str]:
        return [str(data.get(key_of.get(role), "")).strip() for *_, data in edges]

    def values(role: str) -> Array:
        return numbers.parse(cells(role), places.__getitem__, "", reading)

    if "gain" in key_of:
        headings.check_unit(key_of["gain"], "", reading)
        gains = values("gain")
    else:
        others = f", only {', '.join(map(quoted, keys[:5]))}" if keys else ""
        reading.warn(f"the edges have no gain or weight{others}, so every link has the gain 1")
        gains, reading = np.ones(len(edges)), replace(reading, db=False)
    links = [
        Link(place, a, b, gain, cost, is_yes(fixed, place, reading))
        for place, (a, b, _), gain, cost, fixed in zip(
            places, edges, gains.tolist(), values("cost").tolist(), cells("fixed"), strict=True
        )
    ]
    return assemble(links, reading, list(name.values()))


def _parse(text: str, reading: Reading) -> Any:
    text = text.lstrip()
    try:
        _check_size(text, reading)
        with warnings.catch_warnings(action="ignore"):
            return nx.parse_graphml(text, force_multigraph=True)
    except ParseError as error:
        cause = str(error).rpartition(": line")[0]
        raise reading.error(f"not valid XML: {cause}", f"line {error.position[0]}") from None
    except DefusedXmlException:
        raise reading.error("XML entities are not accepted") from None
    except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
        if isinstance(error, InputError):
            raise
        raise reading.error(f"not valid GraphML: {error}") from None


def _check_size(text: str, reading: Reading) -> None:
    """Go through the file without keeping it, and refuse what would be too much to keep."""
    reading.check_size(text.count("<"), MAX_VALUES, "XML tags")
    depth = nodes = graphs = 0
    for event, element in iterparse(io.StringIO(text), ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "end":
            depth -= 1
            element.clear()
            continue
        if depth == 0 and tag != "graphml":
            raise reading.error(f"this is XML of the kind <{tag[:40]}>, not GraphML")
        for key in {"node": ["id"], "edge": ["source", "target"]}.get(tag, []):
            if not element.get(key):
                raise reading.error(f"a <{tag}> has no {key}")
        depth, nodes, graphs = depth + 1, nodes + (tag == "node"), graphs + (tag == "graph")
        reading.check_size(depth, MAX_DEPTH, "levels of nesting")
        reading.check_size(nodes, MAX_NODES, "nodes")
        reading.check_size(graphs, 1, "graph in a file")


def _names(graph: Any) -> dict[str, str]:
    """Name nodes by their id, unless the ids are only n0, n1, ... and each node has a name."""
    if all(re.fullmatch(r"n\d+", node) for node in graph):
        for key in ("name", "label"):
            names = {node: str(data.get(key) or "") for node, data in graph.nodes(data=True)}
            if len(set(names.values()) - {""}) == len(graph):
                return names
    return {node: node for node in graph}
