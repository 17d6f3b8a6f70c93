"""GML, and the edge list with a dict in each line that networkx writes by default."""

import re
from collections.abc import Iterator
from dataclasses import replace

import networkx as nx

from algconn_ros.files.formats import attributes
from algconn_ros.files.link_table import MAX_DEPTH, MAX_VALUES, LinkTable, ReadOptions, is_whole

_FAILURES = (nx.NetworkXError, ValueError, TypeError, KeyError, AttributeError, IndexError)
_LONGEST_LINE = 10_000


def read_gml(text: str, reading: ReadOptions) -> LinkTable:
    """Read the graph of a GML file."""
    reading.check_size(sum(map(text.count, "[\n")), MAX_VALUES, "values")
    depth = 0
    for mark in re.findall(r"[\[\]]", re.sub(r'"[^"]*"', "", text)):
        depth += 1 if mark == "[" else -1
        reading.check_size(depth, MAX_DEPTH, "levels of nesting")
    # Many files repeat an edge without saying that they may, and networkx takes 1e9 for 1 and e9.
    text = re.sub(r"(?<!\w)multigraph\s+\d", "", text)
    text = re.sub(r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    text = re.sub(r'"[^"]*"|(?<=\s)([-+]?\d+)([eE][-+]?\d+)(?!\w)', _with_point, text)
    try:
        graph = nx.parse_gml(text, label=None)
    except _FAILURES as error:
        raise reading.error(f"not valid GML: {' '.join(str(error).split())[:200]}") from None
    return attributes.read(attributes.of_networkx(graph), reading)


def _with_point(found: re.Match[str]) -> str:
    return f"{found[1]}.0{found[2]}" if found[1] else found[0]


def read_edge_list(text: str, reading: ReadOptions) -> LinkTable:
    """Read lines such as `a b {'weight': 4.0}`."""
    # With NumPy 2, a number from an array is written as np.float64(4.0).
    lines = re.sub(r"np\.\w+\(([^()]*)\)|np\.(True|False)_", r"\1\2", text).split("\n")
    reading.check_size(len(lines) + text.count(":"), MAX_VALUES, "values")
    reading.check_size(max(map(len, lines)), _LONGEST_LINE, "characters in a line")
    first = next(line for line in lines if "{" in line and not line.startswith("#"))
    mark = first[: first.index("{")][-1]
    taken = 0

    def each_line() -> Iterator[str]:
        nonlocal taken
        for line in map(str.strip, lines):
            taken += 1
            if line and not line.startswith("#"):
                if "{" not in line:
                    raise ValueError
                ends, brace, data = line.partition("{")
                if mark == " ":  # the nodes of a grid are tuples, as (0, 1)
                    ends = re.sub(r"\([^()]*\)", lambda name: name[0].replace(" ", ""), ends)
                    if len(ends.split()) != 2:
                        raise ValueError
                yield ends + brace + data

    try:
        graph = nx.parse_edgelist(
            each_line(), None, None if mark == " " else mark, create_using=nx.MultiDiGraph
        )
    except (*_FAILURES, RecursionError, MemoryError):
        cause = "expected two nodes and a dict of plain values, as in a b {'weight': 4.0}"
        cause += ". For names with spaces in them, write the list with delimiter=','"
        raise reading.error(cause, f"line {taken}") from None
    content = attributes.of_networkx(graph)
    if all(map(is_whole, content.nodes)):
        content = replace(content, nodes={node: {} for node in sorted(content.nodes, key=int)})
    return attributes.read(content, reading)
