"""GraphML, as networkx, igraph, Gephi and yEd write it."""

import re
import warnings
from typing import Any
from xml.etree.ElementTree import tostring

import networkx as nx
from defusedxml.ElementTree import fromstring

from algconn_ros.errors import InputError
from algconn_ros.files import safe_xml
from algconn_ros.files.formats import attributes
from algconn_ros.files.link_table import LinkTable, ReadOptions

_NAMESPACE = "{http://graphml.graphdrawing.org/xmlns}"
_OTHER_XML = {"gexf": "GEXF", "network": "SNDlib or MATSim", "osm": "OpenStreetMap"}


def read(text: str, reading: ReadOptions) -> LinkTable:
    """Read the one graph of a GraphML file. Ids that are mere numbers give way to labels."""
    graph = attributes.of_networkx(_parse(text, reading))
    numbered = all(re.fullmatch(r"n?\d+", node) for node in graph.nodes)
    return attributes.read(graph, reading, labelled=numbered)


def _parse(text: str, reading: ReadOptions) -> Any:
    text = text.lstrip()
    try:
        _check_size(text, reading)
        with warnings.catch_warnings(action="ignore"):
            return nx.parse_graphml(_made_harmless(text), force_multigraph=True)
    except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
        if isinstance(error, InputError):
            raise
        raise reading.error(f"not valid GraphML: {error}") from None


def _made_harmless(text: str) -> str:
    """Return the file so that no attribute can stop networkx: all are declared, and all are text.

    Only those that are used get read as numbers, later.
    """
    root = fromstring(text)
    for element in root.iter():
        if not element.tag.startswith("{"):
            element.tag = _NAMESPACE + element.tag
        if (
            element.tag == f"{_NAMESPACE}edge"
        ):  # equal ids would merge edges; mixed kinds are refused
            element.attrib = {key: element.get(key) for key in ("source", "target")}
    keys = {key.get("id"): key for key in root.findall(f"{_NAMESPACE}key")}
    for name in {data.get("key") for data in root.iter(f"{_NAMESPACE}data")} - keys.keys():
        keys[name] = root.makeelement(f"{_NAMESPACE}key", {"id": name} if name else {})
        root.insert(0, keys[name])
    for name, key in keys.items():
        key.set("attr.type", "string")
        key.set("attr.name", key.get("attr.name") or str(name))
        if key.get("for", "all") == "all":  # networkx would pass over its default
            key.set("for", "edge")
    return tostring(root, encoding="unicode")


def _check_size(text: str, reading: ReadOptions) -> None:
    """Go through the file without keeping it, and refuse what would be too much to keep."""
    depth = nodes = graphs = 0
    for event, element in safe_xml.walk(text, reading):
        tag = safe_xml.local_name(element)
        if event == "end":
            depth -= 1
            element.clear()
            continue
        if depth == 0 and tag != "graphml":
            known = f" ({_OTHER_XML[tag]})" if tag in _OTHER_XML else ""
            raise reading.error(f"this is XML of the kind <{tag[:40]}>{known}, not GraphML")
        for key in {"node": ["id"], "edge": ["source", "target"]}.get(tag, []):
            if not element.get(key):
                raise reading.error(f"a <{tag}> has no {key}")
        depth, nodes, graphs = depth + 1, nodes + (tag == "node"), graphs + (tag == "graph")
        reading.check_network(nodes, 0)
        reading.check_size(graphs, 1, "graph in a file")
