"""Reads a table of link gains in any of its forms. The content decides which, not the name."""

import math
import re
import warnings
from dataclasses import replace
from importlib import import_module
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from algconn_ros.errors import InputError, is_number
from algconn_ros.files.formats import json_graphs, npy, unsupported
from algconn_ros.files.link_table import MAX_BYTES, GainTable, LinkTable, ReadOptions, quoted
from algconn_ros.files.tabular import cells, sniff
from algconn_ros.files.text import Loaded, decode, label, load
from algconn_ros.shipped import CONFIG_DIR
from algconn_ros.words import counted

__all__ = [
    "OPTIONS",
    "SWITCHES",
    "GainTable",
    "LinkTable",
    "read_gains",
    "read_links",
    "shipped_tables",
]

_SHIPPED = "shipped:"
_CHOICES = {
    "combine": ("min", "mean", "median", "max", "sum"),
    "form": ("matrix", "edges"),
    "decimal": ("point", "comma"),
}
SWITCHES = ("db", "invert", "as_is", "both_ways", "largest_part")
_COLUMNS = ("source_column", "target_column", "gain_column")
OPTIONS = (*_CHOICES, *SWITCHES, *_COLUMNS, "no_reading", "curve", "positions", "encoding", "sheet")
"""The keywords of `read_gains`. The command's flags and a scenario's keys are named after them."""

_LOOKED_AT = 50_000
_GRAPH_FORMS = {
    r"\s*<(?:[?!]|[\w:]*graphml|\w+ xmlns|html)": "graphml:read",
    r"(?i)\s*%+MatrixMarket": "matrix_market:read",
    r"(?s)(?:.{0,5000}?\n)?[ \t]*graph\s*\[": "networkx_text:read_gml",
    r"\s*+(?:#.*\s*+)*+[^\s{\[]{1,200}[ \t,;][^\s{]{1,200}[ \t,;]\{[}'\"]": (
        "networkx_text:read_edge_list"
    ),
    r"\s*+(?:#.*\s*+|(?:FIX|PARAMS_).*\s*+)*+(?:VERTEX|EDGE)_[A-Z][\w:]+[ \t]+\d": "g2o:read",
}
"""How text in each form begins, and the module and function that read it. Some are slow to load."""


def shipped_tables() -> dict[str, Path]:
    """Return the files of the shipped gain tables and examples by name."""
    folders = (CONFIG_DIR / "gains", CONFIG_DIR / "examples")
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.csv"))}


def read_gains(
    source: str | Path,
    *,
    db: bool = False,
    combine: str | None = None,
    form: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    gain_column: str | int | None = None,
    invert: bool = False,
    as_is: bool = False,
    both_ways: bool = False,
    no_reading: float | None = None,
    largest_part: bool = False,
    curve: Any = None,
    positions: str | Path | None = None,
) -> GainTable:
    """Read candidate links from a matrix, an edge list or a graph, in any form of docs/files.md.

    `solve` and `analyze` take the result as it is. Its `warnings` say what was assumed.

    Args:
        source: A file, "-" for standard input, or "shipped:NAME".
        db: Whether the gains are in decibels.
        combine: "min", "mean", "median", "max" or "sum", of the linear gains given for one pair.
            Without it, a matrix must be symmetric, a time series has its median, and any other
            list that repeats a pair gives it the lowest.
        form: "matrix" or "edges", for a table that could be either.
        decimal: "point" or "comma", for numbers such as 1,234.
        encoding: The code page of text that is not Unicode.
        sheet: The sheet of a workbook.
        gain_column: A heading, an attribute or a column's number from 1. So are `source_column`
            and `target_column`.
        invert: Whether smaller is better. The gain is 1/value, or 10^(−value/10) with `db`.
        as_is: Whether to take the values as the other arguments say, whatever a title says.
        both_ways: Whether a link counts only if each end reports it.
        no_reading: A value that stands for a missed reading.
        largest_part: Whether to keep only the largest connected part.
        curve: Gain against distance, as a file, a `Curve` or its rows. The source is then a table
            of positions, or an existing network whose nodes have positions.
        positions: A table of positions for the nodes of such a network.

    Raises:
        InputError: With the file, the place and the cause.

    >>> read_gains("shipped:air_routes").names[:2]
    ('Midvale', 'Northgate')
    """
    arguments = locals()
    return read_links(source, **{name: arguments[name] for name in OPTIONS}).as_matrices()


def read_links(source: str | Path, **options: Any) -> LinkTable:
    """Like `read_gains`, but the links stay in a list, however few the nodes."""
    _check(source, options)
    encoding, positions = options.pop("encoding", None), options.pop("positions", None)
    largest_part = options.pop("largest_part", False)
    reading = ReadOptions(source=label(source), **options)
    content = load(_resolve(source), max_bytes=MAX_BYTES)
    if reading.curve is None:
        table = _read(content.data, encoding, reading)
        assert table is not None
    else:
        table = _read_with_curve(content, positions, encoding, reading)
    if largest_part:
        table = _largest_part(table, reading)
    return replace(table, warnings=reading.remarks())


def _check(source: Any, options: dict[str, Any]) -> None:
    if not isinstance(source, str | PathLike):
        raise InputError(f"the source must be the name of a file, not {quoted(source)}")
    for name, value in options.items():
        if name not in OPTIONS:
            raise InputError(f"there is no option {name!r}; choose from {', '.join(OPTIONS)}")
        if value is None or name == "curve":
            continue
        if name in _CHOICES:
            fits, wanted = value in _CHOICES[name], f"one of {', '.join(_CHOICES[name])}"
        elif name in SWITCHES:
            fits, wanted = (
                isinstance(value, Integral | np.bool_) and value in (0, 1),
                "true or false",
            )
        elif name in _COLUMNS:
            fits, wanted = isinstance(value, str | Integral), "a heading or a number from 1"
        elif name == "no_reading":
            fits, wanted = is_number(value) and math.isfinite(value), "a number"
        else:
            fits, wanted = isinstance(value, str | PathLike), "a name"
        if not fits:
            raise InputError(f"{name} must be {wanted}, not {quoted(value)}")
    if options.get("positions") is not None and options.get("curve") is None:
        raise InputError("--positions needs --curve, for the gains of new links")


def _resolve(source: str | Path) -> str | Path:
    if not (isinstance(source, str) and source.startswith(_SHIPPED)):
        return source
    tables = shipped_tables()
    if (name := source.removeprefix(_SHIPPED)) not in tables:
        raise InputError(f"{source}: no such example; there are {', '.join(tables)}")
    return tables[name]


def _read(
    data: bytes, encoding: str | None, reading: ReadOptions, *, tables: bool = True
) -> LinkTable | None:
    """Read any form. Without `tables`, return None for rows of cells."""
    unsupported.refuse_binary(data, reading)
    if data.startswith(b"\x93NUMPY"):
        return npy.read(data, reading)
    if data.startswith(b"PK\x03\x04"):
        from algconn_ros.files.tabular import workbook

        return sniff.read(workbook.read(data, reading), reading) if tables else None
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!(?i:utf))[\w.-]+)", data[:200])
    encoding = encoding or (declared[1].decode() if declared else None)
    text = decode(
        data, reading.source, lambda note: reading.warn(f"{note}, or use --encoding"), encoding
    )
    if re.match(r"\s*\[,1\]", text):  # a matrix as R prints it
        text = re.sub(r"(?m)^\s*\[,1\].*\n|^ *\[\d+,\]", "", text)
    # Some radio traces have one line of JSON about the test above their table.
    described = re.match(r"\{.*\}[ \t]*\n(?=\w[^\n{]*,)", text)
    text = "\n" + text[described.end() :] if described else text
    if re.match(r"\s*+(?://.*\s*+)*+(?:\{|\[\s*[\[\]{])", text):
        return json_graphs.read(text, reading)
    for start, reader in _GRAPH_FORMS.items():
        if re.match(start, text[:_LOOKED_AT]):
            module, function = reader.split(":")
            return getattr(import_module(f"{__package__}.formats.{module}"), function)(
                text, reading
            )
    unsupported.refuse_text(text, reading)
    return sniff.read(cells.split(text, reading, long=True), reading) if tables else None


def _read_with_curve(
    content: Loaded, positions: str | Path | None, encoding: str | None, reading: ReadOptions
) -> LinkTable:
    from algconn_ros.files.maps import range_graph
    from algconn_ros.files.maps.positions import read_positions
    from algconn_ros.files.maps.radio_curve import read_curve
    from algconn_ros.radio.curve import Curve

    table = _read(content.data, encoding, reading, tables=positions is not None)
    if table is None:
        reading.warnings.clear()  # the reader of positions gives them again
        reading.refuse_columns("a table of positions")
    if (reading.db or reading.invert) and not (table and table.weighted):
        raise reading.error("the curve gives all the gains, so --db and --invert do not apply")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        curve = reading.curve
        if isinstance(curve, str | PathLike):
            curve = read_curve(Path(curve), decimal=reading.decimal, encoding=encoding)
        elif not isinstance(curve, Curve):
            try:
                curve = Curve(curve)
            except (TypeError, ValueError) as error:
                raise InputError(
                    f"curve must be a file, or rows of metres and gain: {error}"
                ) from None
        if table is None or positions is not None:
            try:
                places = read_positions(
                    positions or content, decimal=reading.decimal, encoding=encoding
                )
            except InputError as error:
                hint = ". For a list of existing links, give the positions with --positions"
                listed = positions is None and "expected the headings" in str(error)
                raise InputError(f"{error}{hint * listed}") from None
            table = range_graph.placed(table, places, reading)
    reading.warnings.extend(str(warning.message) for warning in caught)
    return range_graph.with_candidates(table, curve, reading)


def _largest_part(table: LinkTable, reading: ReadOptions) -> LinkTable:
    count, labels = table.graph.parts()
    if count == 1:
        return table
    kept = labels == np.bincount(labels).argmax()
    graph, lost = table.graph.among(kept), np.flatnonzero(~kept)
    links = len(table.graph) - len(graph)
    shown = ", ".join(str(table.names[node]) for node in lost[:5]) + ", …" * (len(lost) > 5)
    reading.note(
        f"{counted(len(lost), 'node')} ({shown}) and {counted(links, 'link')} "
        f"in {counted(count - 1, 'smaller part')} left out"
    )
    return replace(table, graph=graph, names=tuple(table.names[k] for k in np.flatnonzero(kept)))
