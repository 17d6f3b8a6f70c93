"""One sheet of an .xlsx workbook, as rows of cells."""

import io
import unicodedata
import warnings
import zipfile
from typing import Any

import openpyxl

from algconn_ros.errors import InputError
from algconn_ros.files.link_table import (
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    MAX_VALUES,
    ReadOptions,
    quoted,
)
from algconn_ros.files.tabular.cells import TITLE_ROWS, Row, Sheet
from algconn_ros.files.tabular.numbers import is_number

_MAX_PARTS = 10_000


def read(data: bytes, reading: ReadOptions, most_rows: int = MAX_ROWS) -> Sheet:
    """Return the chosen sheet, else the only visible one with a table in it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(data, reading, most_rows)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails anywhere in zipfile, XML or openpyxl
        raise reading.error(f"not a readable .xlsx workbook: {str(error)[:200]}") from None


def _read(data: bytes, reading: ReadOptions, most_rows: int) -> Sheet:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
    # zipfile never yields more of a part than the size declared here.
    reading.check_size(sum(part.file_size for part in parts), MAX_UNPACKED_BYTES, "unpacked bytes")
    reading.check_size(len(parts), _MAX_PARTS, "parts in a workbook")
    if not any(part.filename.startswith("xl/") for part in parts):
        raise reading.error("a zip archive, but no .xlsx workbook; save it as .xlsx or CSV")
    page = _choose(_open(data, results=False), reading)
    rows = _rows(page, reading, most_rows)
    formulas = [
        (number, column)
        for number, cells in rows.items()
        for column, cell in enumerate(cells)
        if cell.startswith("=")
    ]
    if formulas:
        rows = _rows(_open(data, results=True)[page.title], reading, most_rows)
        # Formulas that were never computed read as blanks, which would mean no link. One may also
        # give a blank on purpose, so a single stored result vouches for all.
        if not any(any(rows.get(number, [])[k : k + 1]) for number, k in formulas):
            cause = "the formulas have no stored results; save the workbook from a spreadsheet"
            raise reading.error(cause, f"row {formulas[0][0]}, column {formulas[0][1] + 1}")
    return Sheet([Row(f"row {number}", cells) for number, cells in rows.items()], "")


def _open(data: bytes, *, results: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)


def _choose(book: Any, reading: ReadOptions) -> Any:
    pages = book.worksheets
    titles = ", ".join(quoted(page.title) for page in pages[:20])
    if reading.sheet is not None:
        pages = [page for page in pages if page.title.casefold() == reading.sheet.casefold()]
        if not pages:
            raise reading.error(f"there is no sheet {reading.sheet!r}, only {titles}")
        return pages[0]
    visible = [page for page in pages if page.sheet_state == "visible"]
    tops = [(page, list(page.iter_rows(1, 100, 1, 30, values_only=True))) for page in visible]
    filled = [page for page, rows in tops if any(map(any, rows))]
    tables = [page for page, rows in tops if any(map(_could_be_gains, rows))] or filled
    if len(tables) > 1:
        raise reading.error(f"there are several sheets; choose one of {titles} with --sheet")
    if len(filled) > 1:
        reading.warn(f"of the sheets {titles}, {quoted(tables[0].title)} was read; see --sheet")
    return (tables or visible or pages)[0]


def _could_be_gains(values: tuple[Any, ...]) -> bool:
    cells = [cell for cell in map(_text, values) if cell]
    numeric = sum(is_number(cell) or cell.startswith("=") for cell in cells)
    return numeric > 1 or (numeric == 1 and len(cells) > 2)


def _rows(page: Any, reading: ReadOptions, most: int) -> dict[int, list[str]]:
    """Return the rows that hold anything, by number, all of one width."""
    page.reset_dimensions()  # the stored size is often wrong
    rows, count = {}, 0
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        count += len(values)
        reading.check_size(count, MAX_VALUES, "cells", f"row {number}")
        reading.check_size(number, MAX_ROWS, "rows")
        cells = [_text(value) for value in values]
        if any(cells) and not next(filter(None, cells)).startswith("# "):
            rows[number] = cells
            reading.check_size(len(rows) - TITLE_ROWS, most, "rows")
    width = max(map(len, rows.values()), default=0)
    reading.check_size(width * len(rows), MAX_VALUES, "cells")
    # One blank column more tells a lower triangle with a blank diagonal from a smaller matrix.
    return {number: cells + [""] * (width + 1 - len(cells)) for number, cells in rows.items()}


def _text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    return "" if value is None else unicodedata.normalize("NFC", " ".join(str(value).split()))
