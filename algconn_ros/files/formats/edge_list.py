"""A table with one link, or one reading of a link, to a row. It is read a block at a time."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, compress, pairwise

import numpy as np

from algconn_ros.files.formats.merge import (
    Entries,
    fixed_marks,
    in_numeric_order,
    series_length,
    table_of,
)
from algconn_ros.files.link_table import LinkTable, ReadOptions, quoted, unescaped
from algconn_ros.files.tabular import headings, numbers
from algconn_ros.files.tabular.cells import Block, Row, Sheet, without_totals
from algconn_ros.graph.link_list import Indices
from algconn_ros.graph.spectrum import Array
from algconn_ros.words import counted

HEADER_WANTED = "source,target,gain, and optionally cost and fixed"
COLUMN_FLAGS = "--source-column, --target-column and --gain-column"

_TIME = re.compile(r"(?i)time|date|^(?:t|ts|stamp|epoch|seq\w*|sample|secs?)(?![a-z])")


def is_header(row: Row) -> bool:
    """Whether the row names both ends of a link, and is not itself a link such as a,b,5."""
    if row.extent > 64 or any(map(numbers.is_number, row.cells)):
        return False
    roles = [headings.role(cell) for cell in row.cells]
    # The words of a title such as "Flights from Oslo to Bergen" are not headings.
    known = sum(role is not None for role in roles)
    has_gain = any("gain" in (role or "") for role in roles)
    plain = ("a", "b") in pairwise(roles) and len(row.cells[roles.index("a")]) > 1
    return {"a", "b"} <= set(roles) and (
        has_gain or plain or 2 * known >= sum(map(bool, row.cells))
    )


def read(sheet: Sheet, header: Row | None, reading: ReadOptions) -> LinkTable:
    """Read the rows of `sheet`, which are all links."""
    rows = sheet.rows
    if not rows:
        raise reading.error("there are no links under the header", header.place if header else "")
    if header and all(
        row.extent == header.extent + 1 and row.cells[0] == str(k) for k, row in enumerate(rows, 1)
    ):  # R's write.table has no heading over its row numbers
        header = Row(header.place, ["", *header.cells], header.margin)
    column = _columns(rows, header, reading)
    ends = column["a"], column["b"]
    if not sheet.rest and (0 not in ends or not all(map(rows[-1].cell, ends))):  # or it is a node
        sheet = replace(sheet, rows=without_totals(rows, reading))
    listed = _Listed(column, header, rows[0], reading)
    for block in _blocks(sheet):
        listed.add(block)
    if listed.passed_over:
        reading.note(f"{counted(listed.passed_over, 'row')} of another kind left out")
    lines = np.concatenate(listed.lines)

    def place(k: int) -> str:
        return f"{rows[0].place.split()[0]} {lines[k]}"

    def values(name: str) -> Array:
        cells = ["" if cell in ("nan", "NaN") else cell for cell in listed.cells[name]]
        at = f", column {rows[0].margin + column[name] + 1}"
        return numbers.parse(cells, lambda k: place(k) + at, sheet.delimiter, reading)

    gains = values("gain") if "gain" in column else None
    if gains is not None:
        heading, at = (header.cell(column["gain"]), header.place) if header else ("", "")
        negative = numbers.mostly_negative(gains)
        headings.check_meaning(heading, sheet.titles, reading, negative=negative, place=at)
    labels, a, b = _nodes(list(listed.nodes), np.concatenate(listed.ends), reading)
    entries = Entries(
        labels=labels,
        a=a,
        b=b,
        values=gains,
        place=place,
        costs=values("cost") if "cost" in column else None,
        fixed=fixed_marks(listed.cells["fixed"], place, reading) if "fixed" in column else None,
        series=series_length(timed=bool(header and any(map(_TIME.search, header.cells)))),
    )
    return table_of(in_numeric_order(entries), reading)


def _columns(rows: list[Row], header: Row | None, reading: ReadOptions) -> dict[str, int]:
    width = Counter(row.extent for row in rows).most_common(1)[0][0]
    widest, chosen = max(row.extent for row in rows), headings.choices(reading)
    place, margin = (header or rows[0]).place, rows[0].margin
    column = headings.columns(header.cells if header else [""] * widest, place, reading, margin)
    if not {"a", "b"} <= set(column):
        plain = {"a": 0, "b": 1} | (
            {"gain": 2} if (header.extent if header else widest) > 2 else {}
        )
        if chosen.keys() == {"gain"} and column["gain"] > 1 and not {"a", "b"} & set(column):
            reading.warn("the first two columns were taken as source and target", place)
            return plain | column
        if chosen:
            raise reading.error("name both ends, with --source-column and --target-column", place)
        if header is None and width > 3:
            cause = f"an edge list of {width} columns needs a header ({HEADER_WANTED}), or"
            raise reading.error(f"{cause} their numbers in {COLUMN_FLAGS}", place)
        if header and (header.extent > 3 or column.get("gain", 2) != 2):
            cause = f"the header should name the columns {HEADER_WANTED}. Otherwise choose among"
            raise reading.error(
                f"{cause} {headings.listed(header.cells)} with {COLUMN_FLAGS}", place
            )
        if header and "gain" not in column:
            reading.warn("this header was taken to mean source, target, gain", place)
        column = plain
    if "gain" not in column:
        _explain_no_gain(rows, header, column, reading)
    return column


def _explain_no_gain(
    rows: list[Row], header: Row | None, column: dict[str, int], reading: ReadOptions
) -> None:
    """Refuse a table with columns that could be the gain; otherwise warn that each gain is 1."""
    cells = header.cells if header else []
    spare = [
        cell
        for k, cell in enumerate(cells)
        if cell and k not in column.values() and any(numbers.is_number(row.cell(k)) for row in rows)
    ]
    if header and spare and not reading.as_is:
        cause = f"no column is called gain or weight; to use {'one of ' * (len(spare) > 1)}"
        cause += f"{headings.listed(spare)}, give {headings.flags_for(spare)}"
        raise reading.error(f"{cause} (--as-is gives every link the gain 1)", header.place)
    hint = " (see --gain-column)" if headings.choices(reading) else ""
    if "cost" in column:
        hint = f"; if a low cost is a good link, use {headings.flags_for([cells[column['cost']]])}"
    if reading.curve is None:
        reading.warn(f"there is no gain column, so every link has the gain 1{hint}")


@lru_cache(maxsize=64)
def _is_gain(tag: str) -> bool:
    return headings.role(tag) == "gain"


def _blocks(sheet: Sheet) -> Iterator[Block]:
    margin = sheet.rows[0].margin
    yield Block(
        [int(row.place.split()[1]) for row in sheet.rows], [row.cells for row in sheet.rows]
    )
    for block in sheet.rest or ():
        yield Block(block.lines, [cells[margin:] for cells in block.rows]) if margin else block


class _Listed:
    """The columns that matter, gathered from block after block. A node is kept as a number."""

    def __init__(
        self, column: dict[str, int], header: Row | None, first: Row, reading: ReadOptions
    ) -> None:
        self._column, self._header, self._first, self._reading = column, header, first, reading
        self._needed = max(column["a"], column["b"], column.get("gain", 0)) + 1
        self._width: float = header.extent if header else len(column)
        if headings.choices(reading) and not header:
            self._width = np.inf
        # Some simulators begin each row with its kind: "gain 0 1 -60", but "noise 0 -105 4".
        self._tagged = not header and 0 not in column.values() and _is_gain(first.cells[0])
        self.nodes: dict[str, int] = {}
        self.ends: list[Indices] = []
        self.cells: dict[str, list[str]] = {name: [] for name in column.keys() - {"a", "b"}}
        self.lines: list[Indices] = []
        self.passed_over = 0

    def add(self, block: Block) -> None:
        lines, rows = block
        again = self._header.cells if self._header else None  # as where logs were joined
        if self._tagged or again in rows:
            wanted = [row != again and (not self._tagged or _is_gain(row[0])) for row in rows]
            self.passed_over += wanted.count(False)
            lines, rows = list(compress(lines, wanted)), list(compress(rows, wanted))
        last = max(self._column.values())
        if not all(last < size <= self._width for size in set(map(len, rows))):
            rows = [self._fitted(cells, line) for line, cells in zip(lines, rows, strict=True)]
        cells = {name: [row[k].strip() for row in rows] for name, k in self._column.items()}
        for name, kept in self.cells.items():
            kept += cells[name]
        for end in (end for end in "ab" if "" in cells[end]):
            place = self._row(lines[cells[end].index("")], []).at(self._column[end])
            raise self._reading.error("a node's name is missing", place)
        nodes, ends = self.nodes, chain.from_iterable(zip(cells["a"], cells["b"], strict=True))
        self.ends.append(np.array([nodes.setdefault(end, len(nodes)) for end in ends], np.intp))
        self.lines.append(np.array(lines, np.intp))

    def _row(self, line: int, cells: list[str]) -> Row:
        return Row(f"{self._first.place.split()[0]} {line}", cells, self._first.margin)

    def _fitted(self, cells: list[str], line: int) -> list[str]:
        """Refuse a row that is too long or too short, and fill up one that lacks a cost or mark."""
        row = self._row(line, [cell.strip() for cell in cells])
        if row.extent > self._width:
            cause = f"{row.extent} cells where {self._width} are expected"
            cause += "; put a decimal comma or a name with a delimiter in quotes"
        elif len(cells) == 1:
            cause = f"{quoted(cells[0])} is no link, which needs two nodes in cells of their own"
        elif len(cells) < self._needed:
            expected = self._needed if self._width == np.inf else self._width
            cause = f"{len(cells)} cells where {expected} are expected"
        else:
            return cells + [""] * (max(self._column.values()) + 1 - len(cells))
        raise self._reading.error(cause, row.place)


def _nodes(
    written: list[str], ends: Indices, reading: ReadOptions
) -> tuple[Sequence[str], Indices, Indices]:
    """Return the nodes, each in one spelling, and the ends of each link among them."""
    a, b = ends[0::2], ends[1::2]
    if all(map(str.isdigit, written)):
        return written, a, b
    written = [" ".join(name.split()) for name in written]
    folded, spelt = _numbered(name.casefold() for name in written)[1], _numbered(written)[1]
    if all(re.fullmatch(r"\d+[.,]0*(?:e\+\d\d)?|\d\.\d+e\+\d\d", name) for name in written):
        # NumPy and spreadsheets write node numbers as 1.0 or 1.000e+00.
        spelling = {name: f"{float(name.replace(',', '.')):.15g}" for name in written}
    elif ((spelt[a] != spelt[b]) & (folded[a] == folded[b])).any():
        spelling = {name: unescaped(name) for name in written}  # "a" and "A" are two nodes here
    else:
        spelling = _merged_spellings(written, reading)
    labels, number = _numbered(spelling[name] for name in written)
    return labels, number[a], number[b]


def _numbered(names: Iterable[str]) -> tuple[list[str], Indices]:
    """Return the distinct names, and each name's place among them."""
    places: dict[str, int] = {}
    number = np.array([places.setdefault(name, len(places)) for name in names], np.intp)
    return list(places), number


def _merged_spellings(written: Iterable[str], reading: ReadOptions) -> dict[str, str]:
    """Take names that differ only in letter case or width as one, and point out near misses."""
    first: dict[str, str] = {}
    spelling = {
        name: first.setdefault(unicodedata.normalize("NFKC", name).casefold(), name)
        for name in written
    }
    if other := next((name for name in spelling if spelling[name] != name), None):
        reading.warn(f"{quoted(other)} and {quoted(spelling[other])} are taken as one node")
    alike: dict[tuple[str, ...], str] = {}
    for key, name in first.items():
        words = tuple(re.findall(r"-?\d+|[^\W\d_]", re.sub(r"(?<=[^\W\d])-", "", key)))
        if words and alike.setdefault(words, name) != name:
            reading.warn(f"{quoted(name)} and {quoted(alike[words])} are taken as two nodes")
            break
    return {name: unescaped(chosen) for name, chosen in spelling.items()}
