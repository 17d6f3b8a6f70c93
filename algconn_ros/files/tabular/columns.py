"""Reads a small table whose columns are known by their headings: text, or a workbook."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from algconn_ros.files.formats.registry import DELIMITED, Holds, Opened, detect
from algconn_ros.files.link_table import MAX_BYTES, MAX_ROWS, ReadOptions, quoted
from algconn_ros.files.tabular import numbers
from algconn_ros.files.tabular.cells import TITLE_ROWS, Row, Sheet, _check_titles, without_totals
from algconn_ros.files.tabular.place_headings import plain
from algconn_ros.files.text import read_bytes
from algconn_ros.graph.spectrum import Array

Found = dict[str, int]


@dataclass(frozen=True)
class Columns:
    """The rows under the headings, and the position of each column that was recognised.

    `used` holds the positions of the columns that have been asked for.
    """

    header: Row | None
    rows: list[Row]
    found: Found
    delimiter: str
    reading: ReadOptions
    used: set[int] = field(default_factory=set)

    def texts(self, name: str) -> list[str]:
        """Return a column's cells; blanks if there is no such column."""
        if name not in self.found:
            return [""] * len(self.rows)
        self.used.add(column := self.found[name])
        return [row.cell(column) for row in self.rows]

    def numbers(self, name: str, *, blanks: bool = False) -> Array:
        """Return a column as finite numbers, or raise `InputError`. `blanks` may be NaN."""
        column = self.found[name]
        unit = {"latitude": "°", "longitude": "°", "gain": ""}.get(name, "m")  # as in "120 m"
        texts = [text.removesuffix(unit).rstrip() or text for text in self.texts(name)]
        texts = ["" if text.lower() == "nan" else text for text in texts]
        for row, text in zip(self.rows, texts, strict=True):
            if not (numbers.is_number(text) or numbers.is_blank(text)):
                cause = f"the {name} {quoted(text)} is not a number"
                raise self.reading.error(cause, row.at(column))
        values = numbers.parse(
            texts, lambda index: self.rows[index].at(column), self.delimiter, self.reading
        )
        for index in () if blanks else np.flatnonzero(~np.isfinite(values)):
            raise self.reading.error(f"the {name} is missing", self.rows[index].at(column))
        return values

    def heading(self, name: str) -> str:
        """Return a column's heading as it was written; empty if there is none."""
        return self.header.cell(self.found[name]) if self.header else ""

    def unused(self) -> list[str]:
        """Return the headings of the columns that nothing has asked for."""
        cells = self.header.cells if self.header else []
        return [cell for column, cell in enumerate(cells) if cell and column not in self.used]


def read_columns(
    source: str | Path,
    patterns: Mapping[str, str],
    reading: ReadOptions,
    encoding: str | None = None,
) -> Columns:
    """Open a table, and `find_columns` in it."""
    opened = detect(read_bytes(source, max_bytes=MAX_BYTES), encoding, reading)
    return find_columns(sheet_of(opened, reading), patterns, reading)


def sheet_of(opened: Opened, reading: ReadOptions, most_rows: int = MAX_ROWS) -> Sheet:
    """Return the cells of a table in which a row may begin with a name such as #1."""
    if opened.format.holds is not Holds.CELLS:
        raise reading.error(f"this is {opened.format.name}, and no table")
    if opened.format is DELIMITED:
        return opened.read(reading, numbered_names=True)
    return opened.read(reading, most_rows=most_rows)


def find_columns(
    sheet: Sheet,
    patterns: Mapping[str, str],
    reading: ReadOptions,
    *,
    loose: Collection[str] = ("name",),
    enough: Callable[[Found], bool] = lambda found: len(found) >= 2,
) -> Columns:
    """Find the first row that has `enough` of the headings in `patterns`, if there is one.

    A pattern is matched against a heading in lower case, without spaces, marks or brackets. Two
    headings may fit one pattern only if it is `loose`.
    """
    tops = [(0, sheet.comment), *enumerate(sheet.rows[:TITLE_ROWS], 1)]
    fitting = [(k, top) for k, top in tops if top and enough(_recognised(top, patterns)[0])]
    # A title may hold one of the words too, but it is not as wide as the table.
    width = sheet.rows[len(sheet.rows) // 2].extent if sheet.rows else 0
    for below, header in sorted(fitting, key=lambda top: (top[1].extent < width, not top[0]))[:1]:
        found, twice = _recognised(header, patterns)
        for name in twice.keys() - set(loose):
            both = f"{quoted(header.cells[found[name]])} and {quoted(twice[name])}"
            raise reading.error(f"{both} mean the same; rename one", header.place)
        rows = [row for row in sheet.rows[below:] if row.cells != header.cells]
        rows = without_totals(rows, reading)
        if not rows:
            raise reading.error("there is nothing under the headings", header.place)
        for row in rows:
            if row.extent > len(header.cells):
                raise reading.error(
                    f"{row.extent} cells under {len(header.cells)} headings", row.place
                )
        titles = []
        for row in sheet.rows[: max(below - 1, 0)]:
            if row.extent == header.extent and any(map(numbers.is_number, row.cells)):
                reading.note("a row above the headings left out", row.place)
            else:
                titles.append(row)
        _check_titles(titles, rows, reading)
        return Columns(header, rows, found, sheet.delimiter, reading)
    return Columns(None, sheet.rows, {}, sheet.delimiter, reading)


def _recognised(row: Row, patterns: Mapping[str, str]) -> tuple[Found, dict[str, str]]:
    """Return the first column that fits each pattern, and any later heading that fits it too."""
    found: Found = {}
    twice = {}
    for column, cell in enumerate(row.cells[:256]):
        word = plain(cell)
        for name in (name for name, pattern in patterns.items() if re.fullmatch(pattern, word)):
            if found.setdefault(name, column) != column:
                twice[name] = cell
    return found, twice
