"""Calls as earlier releases took them. Only `_moved.py` leads here: our own code never does."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from algconn_ros.files.checkpoint import save_arrays
from algconn_ros.files.formats import merge
from algconn_ros.files.link_table import LinkTable, ReadOptions
from algconn_ros.graph.graph_input import AUTO, Attributes, _links_of
from algconn_ros.graph.link_list import LinkList
from algconn_ros.graph.spectrum import Array


def links_of(
    graph: Any,
    chosen: Attributes | str | None = AUTO,
    priced: bool = False,
    *,
    weight: str | None = AUTO,
) -> LinkList:
    """Return a graph's links. The second argument may also be just the attribute of the gain."""
    if not isinstance(chosen, Attributes):
        chosen = Attributes(weight if chosen == AUTO else chosen)
    return _links_of(graph, chosen, priced)


def assemble(
    links: Sequence[merge.Link], reading: ReadOptions, nodes: Sequence[str] = ()
) -> LinkTable:
    """Return the table of `links`, by default among the nodes that they name."""
    named = list(dict.fromkeys(end for link in links for end in (link.a, link.b)))
    in_order = sorted(named, key=int) if all(map(merge.is_whole, named)) else named
    return merge.assemble(links, reading, nodes or in_order)


def remember_gains(path: Path, learnt: Mapping[str, Array]) -> None:
    """Replace the .npz file of this name in one step."""
    save_arrays(path, learnt)
