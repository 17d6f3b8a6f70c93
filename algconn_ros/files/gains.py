"""Reads a table of link gains in any of its forms. The content decides which, not the name."""

import re
from dataclasses import replace
from pathlib import Path

from algconn_ros.errors import InputError
from algconn_ros.files.forms import cells, json_forms, layout, npy
from algconn_ros.files.forms.table import MAX_BYTES, GainTable, Reading
from algconn_ros.files.text import decode, label, read_bytes
from algconn_ros.shipped import CONFIG_DIR

__all__ = ["GainTable", "read_gains", "shipped_tables"]

_SHIPPED = "shipped:"
_CHOICES = {
    "combine": ("min", "mean", "max", "sum"),
    "form": ("matrix", "edges"),
    "decimal": ("point", "comma"),
}
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"%PDF": "a PDF document; save the table as CSV",
    b"MATLAB 5": "a MATLAB file; write the matrix with writematrix",
}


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
) -> GainTable:
    """Read a matrix or an edge list (text or .xlsx), JSON, GraphML or .npy.

    Args:
        source: A file, "-" for standard input, or "shipped:NAME".
        db: Whether the gains are in decibels.
        combine: "min", "mean", "max" or "sum", of the linear gains given for one pair. Without
            it, a matrix must be symmetric, and a list that repeats a pair gives it the lowest.
        form: "matrix" or "edges", for a table that could be either.
        decimal: "point" or "comma", for numbers such as 1,234.
        encoding: The code page of text that is not Unicode.
        sheet: The sheet of a workbook.

    Raises:
        InputError: With the file, the place and the cause.
    """
    reading = Reading(
        source=label(source), db=db, combine=combine, form=form, decimal=decimal, sheet=sheet
    )
    for name, allowed in _CHOICES.items():
        if getattr(reading, name) not in (None, *allowed):
            raise InputError(f"{name} must be one of {', '.join(allowed)}")
    table = _read(read_bytes(_resolve(source), max_bytes=MAX_BYTES), encoding, reading)
    return replace(table, warnings=tuple(reading.warnings))


def _resolve(source: str | Path) -> str | Path:
    if not (isinstance(source, str) and source.startswith(_SHIPPED)):
        return source
    tables = shipped_tables()
    if (name := source.removeprefix(_SHIPPED)) not in tables:
        raise InputError(f"{source}: no such example; there are {', '.join(tables)}")
    return tables[name]


def _read(data: bytes, encoding: str | None, reading: Reading) -> GainTable:
    for magic, what in _UNREADABLE.items():
        if data.startswith(magic):
            raise reading.error(f"this is {what}")
    if data.startswith(b"\x93NUMPY"):
        return npy.read(data, reading)
    if data.startswith(b"PK\x03\x04"):
        from algconn_ros.files.forms import workbook  # openpyxl is slow to load

        return layout.read(workbook.read(data, reading), reading)
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!(?i:utf))[\w.-]+)", data[:200])
    encoding = encoding or (declared[1].decode() if declared else None)
    text = decode(
        data, reading.source, lambda note: reading.warn(f"{note}, or use --encoding"), encoding
    )
    if re.match(r"\s*<(?:[?!]|[\w:]*graphml|\w+ xmlns|html)", text):
        from algconn_ros.files.forms import graphml  # and so is networkx

        return graphml.read(text, reading)
    if re.match(r"\s*+(?://.*\s*+)*+(?:\{|\[\s*[\[\]{])", text):
        return json_forms.read(text, reading)
    return layout.read(cells.split(text, reading), reading)
