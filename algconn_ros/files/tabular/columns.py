"""Reads a small table whose columns are known by their headings: text, or a workbook."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from algconn_ros.files.link_table import MAX_BYTES, ReadOptions, quoted
from algconn_ros.files.tabular import cells, numbers
from algconn_ros.files.tabular.cells import Row
from algconn_ros.files.text import decode, read_bytes
from algconn_ros.graph.spectrum import Array

_TITLE_ROWS = 50
"""How far down the headings may stand."""


@dataclass(frozen=True)
class Columns:
    """The rows under the headings, and the position of each column that was recognised."""

    header: Row | None
    rows: list[Row]
    found: dict[str, int]
    delimiter: str
    reading: ReadOptions

    def numbers(self, name: str) -> Array:
        """Return a column as finite numbers, or raise `InputError` with the place."""
        column = self.found[name]
        texts = [row.cell(column).removesuffix("°") for row in self.rows]
        for row, text in zip(self.rows, texts, strict=True):
            if not (numbers.is_number(text) or numbers.is_blank(text)):
                cause = f"the {name} {quoted(text)} is not a number"
                raise self.reading.error(cause, row.at(column))
        values = numbers.parse(
            texts, lambda index: self.rows[index].at(column), self.delimiter, self.reading
        )
        for index in np.flatnonzero(~np.isfinite(values)):
            raise self.reading.error(f"the {name} is missing", self.rows[index].at(column))
        return values

    def heading(self, name: str) -> str:
        """Return a column's heading as it was written; empty if there is none."""
        return self.header.cell(self.found[name]) if self.header else ""


def read_columns(
    source: str | Path,
    patterns: Mapping[str, str],
    reading: ReadOptions,
    encoding: str | None = None,
) -> Columns:
    """Find the row that has two or more of the headings in `patterns`. Without one, none is found.

    A pattern is matched against a heading in lower case, without spaces, marks or brackets.
    """
    data = read_bytes(source, max_bytes=MAX_BYTES)
    if data.startswith(b"PK\x03\x04"):
        from algconn_ros.files.tabular import workbook

        sheet = workbook.read(data, reading)
    else:
        sheet = cells.split(decode(data, reading.source, reading.warn, encoding), reading)
    tops = [(0, sheet.comment), *enumerate(sheet.rows[:_TITLE_ROWS], 1)]
    for below, header in tops:
        if header and len(found := _recognised(header, patterns, reading)) >= 2:
            rows = [row for row in sheet.rows[below:] if row.cells != header.cells]
            if len(rows) > 1 and rows[-1].cell(0).lower() in ("total", "sum"):
                reading.warn("the row of totals was left out", rows.pop().place)
            if not rows:
                raise reading.error("there is nothing under the headings", header.place)
            for row in rows:
                if row.extent > len(header.cells):
                    cause = f"{row.extent} cells under {len(header.cells)} headings"
                    raise reading.error(cause, row.place)
            return Columns(header, rows, found, sheet.delimiter, reading)
    return Columns(None, sheet.rows, {}, sheet.delimiter, reading)


def _recognised(row: Row, patterns: Mapping[str, str], reading: ReadOptions) -> dict[str, int]:
    found: dict[str, int] = {}
    twice = []
    for column, cell in enumerate(row.cells):
        word = re.sub(r"[(\[].*|[\W_]", "", cell[:80].lower())
        for name in (name for name, pattern in patterns.items() if re.fullmatch(pattern, word)):
            if found.setdefault(name, column) != column and name != "name":
                twice.append(f"{quoted(row.cells[found[name]])} and {quoted(cell)}")
    if twice and len(found) >= 2:
        raise reading.error(f"{twice[0]} mean the same; rename one", row.place)
    return found
