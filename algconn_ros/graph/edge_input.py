"""Reads the edge lists and the tables that users of networkx and pandas have."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph.attributes import role


def is_frame(table: Any) -> bool:
    """Return whether this is a pandas data frame, without importing pandas."""
    return hasattr(table, "iloc") and hasattr(table, "columns")


def graph_or_matrix(gains: Any) -> Any:
    """Return links in any listed form as a networkx graph, and everything else as it is."""
    if hasattr(gains, "is_multigraph") or hasattr(gains, "tocsr"):
        return gains
    if is_frame(gains) and list(gains.columns) == [0, 1, 2] and len(gains) != 3:  # no header
        gains = map(list, gains.itertuples(index=False))
    if is_frame(gains):
        ends = _end_columns(gains)
        return gains if ends is None else graph_of(_frame_links(gains, *ends))
    if isinstance(gains, Mapping) or getattr(getattr(gains, "index", None), "nlevels", 0) == 2:
        return graph_of(_mapped_links(gains))
    if isinstance(gains, np.ndarray):
        listed = gains.ndim == 2 and gains.shape[1] == 3 != len(gains)
        return graph_of(rows) if listed and _are_links(rows := gains.tolist()) else gains
    if not isinstance(gains, Iterable) or isinstance(gains, bytes) or hasattr(gains, "__array__"):
        return gains
    rows = list(gains)
    return graph_of(rows) if _are_links(rows) else rows


def labelled_matrix(frame: Any, order: Sequence[Hashable] = ()) -> tuple[Any, tuple[Hashable, ...]]:
    """Return a square frame's values and its labels, in `order` if that holds the same labels.

    An empty cell is no link. Where rows and columns have different labels, neither names the nodes.
    """
    rows, columns = tuple(frame.index.tolist()), tuple(frame.columns.tolist())
    # A CSV file gives numbers as the labels of rows, but texts as those of columns.
    row_texts, column_texts = list(map(str, rows)), list(map(str, columns))
    if len(rows) != len(columns) or len(set(column_texts)) != len(columns):
        return frame.to_numpy(), ()
    if set(row_texts) != set(column_texts):
        if rows != tuple(range(len(rows))):
            return frame.to_numpy(), ()
        rows, row_texts = columns, column_texts
    names = tuple(order) if set(map(str, order)) == set(row_texts) else rows
    places = [{text: k for k, text in enumerate(texts)} for texts in (row_texts, column_texts)]
    wanted = [[place[str(name)] for name in names] for place in places]
    return frame.fillna(0).to_numpy()[np.ix_(*wanted)], names


def _end_columns(frame: Any) -> tuple[Hashable, Hashable] | None:
    """Return the two columns that name a link's ends, or None if the frame is a matrix."""
    columns = list(frame.columns)
    roles = [role(column) if isinstance(column, str) else None for column in columns]
    square = len(frame) == len(columns)
    if square and set(map(str, frame.index)) == set(map(str, columns)):
        return None
    # Nodes may be called "a" and "b" too, so a matrix is known by its values.
    matrix = square and _is_symmetric(frame.to_numpy().tolist()) and not np.diag(frame).any()
    if "a" in roles and "b" in roles and not matrix:
        return columns[roles.index("a")], columns[roles.index("b")]
    if square:
        return None
    raise InputError(
        "a data frame must be a square matrix, or a list of links with the columns source and "
        f"target; this has {len(frame):,} rows and the columns {', '.join(map(repr, columns[:8]))}"
    )


def _frame_links(frame: Any, a: Hashable, b: Hashable) -> Iterator[tuple[Any, ...]]:
    if not frame.columns.is_unique:
        raise InputError("two columns of the data frame have the same name")
    for row, present in zip(
        frame.to_dict("records"), frame.notna().to_dict("records"), strict=True
    ):
        if not (present[a] and present[b]):
            raise InputError(f"the link {row[a]} - {row[b]} lacks a node")
        yield row[a], row[b], {key: row[key] for key in row if present[key] and key not in (a, b)}


def _mapped_links(links: Any) -> Iterator[tuple[Any, ...]]:
    """Read {(a, b): gain}, {a: {b: gain}} or {a: [b]}. A gain may be a dict of attributes."""
    for key, value in links.items():
        paired = isinstance(key, tuple) and len(key) in (2, 3)  # the third is a multigraph's key
        if isinstance(value, Mapping) and not (paired and all(isinstance(k, str) for k in value)):
            yield from ((key, other, data) for other, data in value.items())
        elif isinstance(value, list | tuple | set):
            yield from ((key, other) for other in value)
        elif paired:
            yield *key[:2], value
        else:
            raise InputError(f"a dict of gains needs pairs of nodes as its keys, not {key!r}")


def _are_links(rows: list[Any]) -> bool:
    """Return whether the rows are links, (a, b) or (a, b, gain), and not those of a matrix."""
    if not rows or not all(isinstance(row, tuple | list) and len(row) in (2, 3) for row in rows):
        return False
    tuples = all(isinstance(row, tuple) for row in rows)
    if not all(isinstance(end, Real | np.bool_ | None) for row in rows for end in row[:2]):
        return tuples or not _is_symmetric(rows)
    if any(isinstance(row[-1], Mapping) for row in rows):
        return True
    square = all(len(row) == len(rows) for row in rows)
    if tuples and not square:
        return True
    if len(set(map(len, rows))) > 1 or not _have_plain_ends(rows):
        return False
    if len(rows) > 1 and rows[0][0] == rows[1][1] == 0 and rows[0][1] == rows[1][0]:
        return False  # the start of a matrix, whose faults will be named
    if not (square and _is_symmetric(rows)):
        return tuples or not square
    if len({frozenset(row[:2]) for row in rows}) < len(rows):
        return False
    other = "numpy.array(...) for a matrix" if tuples else "tuples for links"
    warnings.warn(
        f"these {len(rows)} rows could be links or a matrix, and were read as "
        f"{'links' if tuples else 'a matrix'}; pass {other}",
        stacklevel=5,
    )
    return tuples


def _have_plain_ends(rows: list[Any]) -> bool:
    """Return whether each row starts with two different whole numbers."""
    return all(a != b and None not in (a, b) and a % 1 == b % 1 == 0 for a, b, *_ in rows)


def _is_symmetric(rows: list[Any]) -> bool:
    try:
        matrix = np.array(rows, np.float64)
    except (TypeError, ValueError, OverflowError):
        return False
    return matrix.shape == matrix.T.shape and np.allclose(matrix, matrix.T, 1e-9, 0, equal_nan=True)


def graph_of(links: Iterable[Sequence[Any]]) -> Any:
    """Return the links as a graph. Both directions of a pair are one link."""
    import networkx as nx  # slow to load

    graph = nx.MultiDiGraph()
    for a, b, *rest in links:
        data = rest[0] if rest else {}
        try:
            key = graph.add_edge(a, b)
        except (TypeError, ValueError) as error:
            raise InputError(f"a node cannot be named so: {error}") from None
        graph[a][b][key].update(data if isinstance(data, Mapping) else {"weight": data})
    return graph
