"""Splits text into rows of cells, finding the delimiter and dropping comments."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress, islice
from typing import NamedTuple

from algconn_ros.files.link_table import MAX_NODES, MAX_ROWS, MAX_VALUES, ReadOptions
from algconn_ros.files.tabular.numbers import is_number
from algconn_ros.words import counted

TITLE_ROWS = 50
"""How far down a table may begin."""

_SPACES = " "
_HEAD_ROWS = MAX_NODES + 100
"""More rows than any matrix has, with its titles."""
_BLOCK_ROWS = 20_000
_LONGEST_LINE = 1 << 20
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_RULE = re.compile(r"(?=.*(?:---|===))[\s|:+=-]+")
_SPREADSHEET_ERROR = r"#[A-Z/0]+[!?]|#N/A"
_HASH_NAME = re.compile(r'(?m)^(?:(?!# )[^\n,;\t]*[,;\t]"?#\w+"?[,;\t]|#\d+[,;\t][^\W\d])')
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


class Block(NamedTuple):
    """Many rows of cells, not yet trimmed, and the number of each one's line."""

    lines: list[int]
    rows: list[list[str]]


@dataclass(frozen=True)
class Sheet:
    """The rows that hold anything.

    `delimiter` is empty for a workbook. `comment` is the last comment above the first row, split
    like a row, since NumPy and others write a header that way. `titles` is all the text above
    the table. `rest` yields, once, the rows of a long list that follow `rows`.
    """

    rows: list[Row]
    delimiter: str
    comment: Row | None = None
    titles: tuple[str, ...] = ()
    rest: Iterator[Block] | None = None


def split(
    text: str, reading: ReadOptions, *, long: bool = False, numbered_names: bool = False
) -> Sheet:
    """Return the cells of delimited text. With `long`, those of a long list come as its `rest`.

    With `numbered_names`, a line that begins as `#1,` is always a row and no comment.
    """
    reading.check_size(text.count("\n"), MAX_ROWS, "lines")
    numbers, lines, comments = _lines(text, numbered_names)
    reading.check_size(max(map(len, lines), default=0), _LONGEST_LINE, "characters in a line")
    above = [comment for comment in comments if not numbers or comment[0] < numbers[0]]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0], re.IGNORECASE)):
        delimiter, numbers, lines = declared[1], numbers[1:], lines[1:]
    else:
        delimiter = _delimiter([line[:2000] for line in lines[:40] + lines[40:][-40:]])
    head = _HEAD_ROWS if long else len(lines)
    while head < len(lines) and sum(line.count('"') for line in lines[:head]) % 2:
        head = min(head + 1, len(lines)) if head < _HEAD_ROWS + 50 else len(lines)  # in a cell
    rows, count = [], 0
    for row in _rows(list(zip(numbers[:head], lines[:head], strict=True)), delimiter, reading):
        count += len(row.cells)
        reading.check_size(count, MAX_VALUES, "cells", row.place)
        if any(row.cells):
            rows.append(row)
    header = None
    if above and '"' not in above[-1][1]:
        header = next(_rows(above[-1:], delimiter, reading))
    if rows:
        _note_rows_in_comments(comments, len(rows[-1].cells), delimiter, reading)
    rest = _blocks(numbers[head:], lines[head:], delimiter, reading) if head < len(lines) else None
    return Sheet(rows, delimiter, header, tuple(words.strip() for _, words in above[-50:]), rest)


def without_totals(rows: list[Row], reading: ReadOptions) -> list[Row]:
    """Return the rows without a spreadsheet's last row of totals."""
    if len(rows) < 2 or rows[-1].cell(0).lower() not in ("total", "sum"):
        return rows
    reading.note("the row of totals left out", rows[-1].place)
    return rows[:-1]


def _check_titles(above: list[Row], body: list[Row], reading: ReadOptions) -> None:
    """See that no row of data is passed over in silence as a title above the table.

    A row that has the table's names and width, but another delimiter, is refused. One that only
    has its names, or has words and numbers in the same order, gets a note.
    """
    kinds = [is_number(cell) for row in body[:1] for cell in row.cells[: row.extent]]
    names = {cell for row in body[:200] for cell in row.cells[:2]}
    names |= {cell for row in body[:200] for cell in row.cells[2:] if not is_number(cell)}
    alike = []
    for row in above:
        line = " ".join(row.cells).strip()
        # Commas may part cells, or be decimal marks.
        for words in (re.split(r"[\s,;|]+", line), re.split(r"[\s;|]+", line), row.cells):
            known = len(names & set(words[: max(2, len(words) - 1)]) - {""})
            numeric = list(map(is_number, words))
            if len(words) == len(kinds) > row.extent and known + numeric[-1] > 1:
                raise reading.error(
                    "this looks like a link or a place, but its cells are not parted like those "
                    "below; use one delimiter, or put # before a title",
                    row.place,
                )
            if any(numeric) and (numeric == kinds or known > 1):
                alike.append(row)
                break
    if alike:
        reading.note(f"{counted(len(alike), 'row')} above the table left out", alike[0].place)


def _lines(text: str, numbered_names: bool) -> tuple[list[int], list[str], list[tuple[int, str]]]:
    """Return the numbers and the text of the lines that hold anything, and the comments."""
    # Where a node is called "#2", only "# " begins a comment.
    hash_names = "#" in text and _HASH_NAME.search(text)
    marks = r"#(?:\s|#|$)" if hash_names else rf"(?!{_SPREADSHEET_ERROR})#+"
    marks = r"(?!#\d+\w*[,;\t |])" * numbered_names + marks
    # A spreadsheet may put a comment in quotes. But "#1","Base" is a row.
    comment = re.compile(rf'\s*(?:"(?![#%/]+[^\s#%/][^"]*"[,;|\s]+[^,;|\s]))?(?:{marks}|%+|//|```)')
    lines, comments = text.split("\n"), []
    for index in [k for k, line in enumerate(lines) if not line[:1].isalnum()]:
        line = lines[index]
        if mark := comment.match(line):
            comments.append((index + 1, line[mark.end() :]))
        if mark or not line.strip() or _RULE.fullmatch(line):
            lines[index] = ""
    numbers, lines = list(compress(range(1, len(lines) + 1), lines)), list(filter(None, lines))
    if "#" in text or "//" in text:
        lines = list(map(_without_remark, lines))
    return numbers, lines, comments


def _note_rows_in_comments(
    comments: list[tuple[int, str]], width: int, delimiter: str, reading: ReadOptions
) -> None:
    """Point out comments such as #a,b,5, which may be rows whose first node has an odd name."""
    rows = [
        number
        for number, words in comments
        if words[:1].isalnum()
        and len(cells := words.split(delimiter)) == width > 1
        and any(is_number(cell.strip()) for cell in cells[1:])
    ]
    if rows:
        note = f"{counted(len(rows), 'row')} left out as comments (a name such as #a needs quotes)"
        reading.note(note, f"line {rows[0]}")


def _blocks(
    numbers: list[int], lines: list[str], delimiter: str, reading: ReadOptions
) -> Iterator[Block]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 0
    while start < len(lines):
        if delimiter == _SPACES:
            rows = list(map(_words, lines[start : start + _BLOCK_ROWS]))
            end = start + len(rows)
        else:
            try:
                rows, end = list(islice(reader, _BLOCK_ROWS)), reader.line_num
            except csv.Error as error:
                place = f"line {numbers[reader.line_num - 1]}"
                raise reading.error(f"not a row of a table: {error}", place) from None
        filled = list(map(any, rows))
        yield Block(list(compress(numbers[start:end], filled)), list(compress(rows, filled)))
        start = end


def _without_remark(line: str) -> str:
    """Cut off a comment that follows a number, outside quotes."""
    remark = ("#" in line or "//" in line) and _REMARK.search(line, line.rfind('"') + 1)
    return line[: remark.start()] if remark else line


def _rows(lines: list[tuple[int, str]], delimiter: str, reading: ReadOptions) -> Iterator[Row]:
    if delimiter == _SPACES:
        for number, line in lines:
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
    # Where no cell is a number, as with typed coordinates, the headings decide.
    return max(common, key=lambda mark: (numbers(mark), mark in sample[0]))


def _stand_in(cell: re.Match[str]) -> str:
    """Hide the delimiters inside a quoted cell."""
    return "0" if _NUMBER.fullmatch(cell[0][1:-1].strip()) else "text"
