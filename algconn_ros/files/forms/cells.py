"""Splits text into rows of cells, finding the delimiter and dropping comments."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from algconn_ros.files.forms.numbers import is_number
from algconn_ros.files.forms.table import MAX_ROWS, MAX_VALUES, Reading

_SPACES = " "
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_RULE = re.compile(r"(?=.*(?:---|===))[\s|:+=-]+")
_SPREADSHEET_ERROR = r"#[A-Z/0]+[!?]|#N/A"
_REMARK = re.compile(r"(?<=\d)\s+(?:#\s|#[^\W\d]|//)")


@dataclass(frozen=True, slots=True)
class Row:
    """The trimmed cells of one line, after `margin` blank ones. `place` is such as "line 3"."""

    place: str
    cells: list[str]
    margin: int = 0

    def at(self, column: int) -> str:
        """Return the place of a cell."""
        return f"{self.place}, column {self.margin + column + 1}"

    def cell(self, column: int) -> str:
        """Return a cell, or a blank beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is not blank."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 0)


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything.

    `delimiter` is empty for a workbook. `comment` is the last comment above the first row, split
    like a row, since NumPy and others write a header that way.
    """

    rows: list[Row]
    delimiter: str
    comment: Row | None = None


def split(text: str, reading: Reading) -> Sheet:
    """Return the cells of delimited text."""
    reading.check_size(text.count("\n"), MAX_ROWS, "lines")
    reading.check_size(sum(map(text.count, ",;\t|\n")), 2 * MAX_VALUES, "delimiters")
    # Where a node is called "#2", only "# " begins a comment.
    hash_names = re.search(r'(?m)^(?!# )[^\n,;\t]*[,;\t]"?#\w+"?[,;\t]', text)
    marks = r"#(?:\s|#|$)" if hash_names else rf"(?!{_SPREADSHEET_ERROR})#+"
    comment = re.compile(rf'\s*"?(?:{marks}|%+|//|```)')
    lines: list[tuple[int, str]] = []
    above = None
    for number, line in enumerate(text.split("\n"), 1):
        if mark := comment.match(line):
            above = above if lines else (number, line[mark.end() :])
        elif line.strip() and not _RULE.fullmatch(line):
            lines.append((number, _without_remark(line)))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0][1], re.IGNORECASE)):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _delimiter([line[:2000] for _, line in lines[:40] + lines[40:][-40:]])
    rows, count = [], 0
    for row in _rows(lines, delimiter, reading):
        count += len(row.cells)
        reading.check_size(count, MAX_VALUES, "cells", row.place)
        if any(row.cells):
            rows.append(row)
    header = None
    if above and '"' not in above[1]:
        header = next(_rows([above], delimiter, reading))
    return Sheet(rows, delimiter, header)


def _without_remark(line: str) -> str:
    """Cut off a comment that follows a number, outside quotes."""
    remark = ("#" in line or "//" in line) and _REMARK.search(line, line.rfind('"') + 1)
    return line[: remark.start()] if remark else line


def _rows(lines: list[tuple[int, str]], delimiter: str, reading: Reading) -> Iterator[Row]:
    if delimiter == _SPACES:
        for number, line in lines:
            reading.check_size(line.count(" "), 2 * MAX_VALUES, "delimiters", f"line {number}")
            yield Row(f"line {number}", _words(line))
        return
    reader = csv.reader(
        (f"{line}\n" for _, line in lines), delimiter=delimiter, skipinitialspace=True
    )
    start = 0
    try:
        for cells in reader:
            place = f"line {lines[start][0]}"
            if cells and cells[-1].count("\n") > 1 and reader.line_num == len(lines):
                raise reading.error('a " opens a cell and is never closed', place)
            yield Row(place, [" ".join(cell.split()) for cell in cells])
            start = reader.line_num
    except csv.Error as error:
        raise reading.error(f"not a row of a table: {error}", f"line {lines[start][0]}") from None


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [bare or inside.replace('""', '"').strip() for inside, bare in _WORD.findall(line)]


def _delimiter(sample: list[str]) -> str:
    """Of the delimiters that most lines hold, return the one that sets the most numbers apart."""
    lines = [re.sub(r'"[^"]*"', _stand_in, line) for line in sample if re.search(r"\d", line)]
    lines = lines or sample

    def numbers(delimiter: str) -> int:
        cells = (cell for line in lines for cell in line.split(delimiter))
        # Cut at the wrong commas, "0 1,5" would leave what looks like a grouped number.
        return sum(
            bool(_NUMBER.fullmatch(cell.strip())) if delimiter == "," else is_number(cell.strip())
            for cell in cells
        )

    def is_common(mark: str) -> bool:
        holding = [mark in line for line in lines]
        return any(holding[-2:]) and (all(holding[-2:]) or 2 * sum(holding) >= len(lines))

    common = [mark for mark in "\t;|," if is_common(mark)]
    if not common:
        return _SPACES
    if common == [","]:
        # Commas that stand only between digits may be decimal commas, as in "0 1,5 2,5".
        last = lines[-2:]
        decimal = not any(re.search(r"(?<!\d),|,(?!\d)|,\d+,|\.", line) for line in last)
        if decimal and all(len(line.split()) > 2 for line in last):
            return _SPACES if numbers(_SPACES) > numbers(",") else ","
    return max(common, key=numbers)


def _stand_in(cell: re.Match[str]) -> str:
    """Hide the delimiters inside a quoted cell."""
    return "0" if _NUMBER.fullmatch(cell[0][1:-1].strip()) else "text"
