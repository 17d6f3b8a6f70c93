"""A table with one link to a row."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from algconn_ros.files.forms import headings, numbers
from algconn_ros.files.forms.cells import Row, Sheet
from algconn_ros.files.forms.links import Link, assemble, is_yes
from algconn_ros.files.forms.table import GainTable, Reading, quoted, unescaped
from algconn_ros.graph.spectrum import Array

HEADER_WANTED = "source,target,gain, and optionally cost and fixed"


def is_header(row: Row) -> bool:
    """Whether the row names both ends of a link, and is not itself a link such as a,b,5."""
    if row.extent > 64 or any(map(numbers.is_number, row.cells)):
        return False
    roles = {headings.role(cell) for cell in row.cells}
    # The words of a title such as "Flights from Oslo to Bergen" are not headings.
    known = sum(headings.role(cell) is not None for cell in row.cells)
    has_gain = bool(roles & {"gain", "other gain"})
    return {"a", "b"} <= roles and (has_gain or 2 * known >= sum(map(bool, row.cells)))


def read(sheet: Sheet, header: Row | None, reading: Reading) -> GainTable:
    """Read the rows of `sheet`, which are all links."""
    rows = sheet.rows
    if not rows:
        raise reading.error("there are no links under the header", header.place if header else "")
    column = _columns(rows, header, reading)
    _check_rows(rows, header, column, reading)

    def values(name: str, options: Reading) -> Array:
        cells = [row.cell(column[name]) for row in rows]
        return numbers.parse(cells, lambda k: rows[k].at(column[name]), sheet.delimiter, options)

    if "gain" in column:
        gains = values("gain", reading)
    else:
        reading.warn("there is no gain column, so every link has the gain 1")
        gains, reading = np.ones(len(rows)), replace(reading, db=False)
    costs = values("cost", reading) if "cost" in column else np.full(len(rows), np.nan)
    ends = _ends(rows, column, reading)
    links = [
        Link(row.place, a, b, gain, cost, _is_fixed(row, column, reading))
        for row, (a, b), gain, cost in zip(rows, ends, gains.tolist(), costs.tolist(), strict=True)
    ]
    return assemble(links, reading)


def _columns(rows: list[Row], header: Row | None, reading: Reading) -> dict[str, int]:
    if header is None:
        width = Counter(row.extent for row in rows).most_common(1)[0][0]
        if width > 3:
            cause = f"an edge list of {width} columns needs a header: {HEADER_WANTED}"
            raise reading.error(cause, rows[0].place)
        return {"a": 0, "b": 1} | ({"gain": 2} if any(row.extent > 2 for row in rows) else {})
    column = headings.columns(header.cells, header.place, reading)
    spare = [k for k, cell in enumerate(header.cells) if cell and k not in column.values()]
    if not {"a", "b"} <= set(column):
        if header.extent > 3 or column.get("gain", 2) != 2:
            raise reading.error(f"the header should name the columns {HEADER_WANTED}", header.place)
        if "gain" not in column:
            reading.warn("this header was taken to mean source, target, gain", header.place)
        column = {"a": 0, "b": 1} | ({"gain": 2} if header.extent == 3 else {})
    elif "gain" not in column and spare:
        titles = ", ".join(quoted(header.cells[k]) for k in spare[:5])
        cause = f"no column is called gain or weight; rename the one of {titles} that holds them"
        raise reading.error(cause, header.place)
    if "gain" in column:
        headings.check_unit(header.cells[column["gain"]], header.place, reading)
    return column


def _check_rows(
    rows: list[Row], header: Row | None, column: dict[str, int], reading: Reading
) -> None:
    width = len(column) if header is None else header.extent
    needed = max(column["a"], column["b"], column.get("gain", 0)) + 1
    for row in rows:
        if row.extent > width or len(row.cells) < needed:
            count = row.extent if row.extent > width else len(row.cells)
            hint = "; put a decimal comma or a name with a delimiter in quotes" * (count > width)
            raise reading.error(f"{count} cells where {width} are expected{hint}", row.place)
        for end in (column["a"], column["b"]):
            if not row.cells[end]:
                raise reading.error("a node's name is missing", row.at(end))


def _is_fixed(row: Row, column: dict[str, int], reading: Reading) -> bool:
    return "fixed" in column and is_yes(row.cell(column["fixed"]), row.place, reading)


def _ends(rows: list[Row], column: dict[str, int], reading: Reading) -> list[tuple[str, str]]:
    """Return the ends of each link, with one spelling for each node."""
    ends = [(row.cells[column["a"]], row.cells[column["b"]]) for row in rows]
    written = dict.fromkeys(name for pair in ends for name in pair)
    if all(re.fullmatch(r"\d+[.,]0*(?:e\+\d\d)?|\d\.\d+e\+\d\d", name) for name in written):
        # NumPy and spreadsheets write node numbers as 1.0 or 1.000e+00.
        spelling = {name: f"{float(name.replace(',', '.')):.15g}" for name in written}
    elif any(a != b and a.casefold() == b.casefold() for a, b in ends):
        spelling = {name: unescaped(name) for name in written}  # "a" and "A" are two nodes here
    else:
        spelling = _merged_spellings(written, reading)
    return [(spelling[a], spelling[b]) for a, b in ends]


def _merged_spellings(written: Iterable[str], reading: Reading) -> dict[str, str]:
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
