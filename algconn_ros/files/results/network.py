"""Writes a solve's result as JSON, CSV or GraphML. `read_gains` reads each of them back."""

import csv
import io
import json
import math
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

from algconn_ros.files.atomic import write_atomic
from algconn_ros.files.formats.json_graphs import NETWORK_FORMAT, NETWORK_VERSION
from algconn_ros.files.link_table import escaped
from algconn_ros.files.results.maps import Link, Map, Node
from algconn_ros.graph.deadline import countdown
from algconn_ros.graph.link_list import LinkList
from algconn_ros.graph.measures import worst_lambda2_after_failure
from algconn_ros.graph.problem import AnyProblem
from algconn_ros.graph.solution import Solution
from algconn_ros.graph.spectrum import Array, low_eigenvalues
from algconn_ros.graph.structure import hop_diameter

SUFFIXES = (".json", ".csv", ".graphml")

Record = dict[str, Any]

_MEASURES = ("lambda3", "diameter", "degree", "power", "cost", "worst_lambda2_after_failure")
_LIMITS = ("links", "max_diameter", "max_degree", "max_power", "radius", "budget", "survivable")

_DIAMETER_SHARE, _DIAMETER_SECONDS = 0.05, 0.15
"""The search for a large network's diameter gets this share of the solve's time, or this long."""


def network_record(problem: AnyProblem, solution: Solution) -> Record:
    """Return the result as plain values, with None for what does not apply or took too long."""
    graph, names = problem.as_sparse().graph, problem.names
    chosen = graph.subset(graph.mask(solution.edges))
    costs = [None] * len(chosen) if chosen.costs is None else chosen.costs.tolist()
    columns = chosen.pairs(), chosen.gains.tolist(), costs, chosen.fixed.tolist()
    network = [
        {"source": names[i], "target": names[j], "gain": gain, "cost": cost, "fixed": fixed}
        for (i, j), gain, cost, fixed in zip(*columns, strict=True)
    ]
    return {
        "format": NETWORK_FORMAT,
        "version": NETWORK_VERSION,
        "status": str(solution.status),
        "reason": solution.reason,
        "lambda2": solution.lambda2 if solution.found else None,
        "upper_bound": finite(solution.upper_bound),
        "gap": finite(solution.gap),
        "method": solution.method,
        "solve_seconds": solution.solve_seconds,
        **dict.fromkeys(_MEASURES),
        **(_measures(problem, solution, chosen) if solution.found else {}),
        "limits": {name: getattr(problem, name) for name in _LIMITS},
        "nodes": list(problem.names),
        "links": [list(link) for link in solution.links],
        "network": network,
    }


def _measures(problem: AnyProblem, solution: Solution, chosen: LinkList) -> Record:
    lambda3 = solution.lambda3
    if not lambda3:  # a solution that was made by hand, or a network too small to have one
        lambda3 = low_eigenvalues(chosen.matrix(chosen.gains))[1]
    seconds = max(_DIAMETER_SHARE * solution.solve_seconds, _DIAMETER_SECONDS)
    hops, certain = hop_diameter(chosen, countdown(seconds if problem.n > 1_000 else math.inf))
    return {
        "lambda3": lambda3,
        "diameter": hops if certain else None,
        "degree": int(chosen.degrees().max()),
        "power": problem.radius**2 * (solution.lambda2 + lambda3),
        "cost": None if chosen.costs is None else chosen.new_cost(),
        "worst_lambda2_after_failure": (
            worst_lambda2_after_failure(chosen.matrix(chosen.gains)) if problem.survivable else None
        ),
    }


def finite(value: float | None) -> float | None:
    """Return the number, or None for one that JSON cannot hold."""
    return float(value) if value is not None and math.isfinite(value) else None


def json_text(record: Record) -> str:
    """Return a record as ASCII JSON, one key to a line, so that no locale can change it."""
    lines = (f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def csv_text(columns: Sequence[str], rows: Iterable[Record]) -> str:
    """Return CSV in which text stays text in a spreadsheet."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    guarded = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(columns)
    for row in rows:
        cells = [_cell(row[column]) for column in columns]
        # Where semicolons part the cells, an unquoted "a;=b" would become a formula.
        risky = any(mark in str(cell) for cell in cells for mark in ";#|/%")
        (guarded if risky else writer).writerow(cells)
    text = stream.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Excel needs the mark to see UTF-8


def _cell(value: Hashable) -> Hashable:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return escaped(value) if isinstance(value, str) else value


def write_network(path: Path, record: Record) -> None:
    """Write a `network_record` in the format that the suffix names."""
    suffix = path.suffix.lower()
    text: str | bytes
    if suffix == ".csv":
        costs = ["cost"] if record["cost"] is not None else []
        text = csv_text(["source", "target", "gain", *costs, "fixed"], record["network"])
    else:
        text = _graphml_text(record) if suffix == ".graphml" else json_text(record)
    write_atomic(path, text)


def network_map(record: Record, degrees: Array) -> Map:
    """Return the map of a `network_record`. Nodes at NaN are left out, with their links."""
    placed = zip(record["nodes"], degrees.tolist(), strict=True)
    nodes = {name: Node(str(name), "node", at) for name, at in placed if math.isfinite(sum(at))}
    links = [
        Link(nodes[link["source"]], nodes[link["target"]], link["gain"], link["fixed"])
        for link in record["network"]
        if link["source"] in nodes and link["target"] in nodes
    ]
    return Map("Network", list(nodes.values()), links)


def _graphml_text(record: Record) -> bytes:
    import networkx as nx  # slow to load

    about = ("format", "version", "status", "lambda2", "upper_bound", "method")
    graph = nx.Graph(**{key: record[key] for key in about if record[key] is not None})
    graph.add_nodes_from(record["nodes"])
    for link in record["network"]:
        costs = {} if link["cost"] is None else {"cost": link["cost"]}
        graph.add_edge(
            link["source"], link["target"], weight=link["gain"], fixed=link["fixed"], **costs
        )
    stream = io.BytesIO()
    nx.write_graphml(graph, stream)
    return stream.getvalue()
