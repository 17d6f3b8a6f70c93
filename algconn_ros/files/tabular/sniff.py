"""Finds the table among the rows of a sheet, and tells a matrix from an edge list."""

import re
from collections import Counter
from dataclasses import replace

from algconn_ros.files.formats import edge_list, matrix
from algconn_ros.files.link_table import LinkTable, ReadOptions, is_whole
from algconn_ros.files.tabular import headings, place_headings
from algconn_ros.files.tabular.cells import TITLE_ROWS, Row, Sheet, _check_titles
from algconn_ros.files.tabular.headings import role
from algconn_ros.files.tabular.numbers import is_blank, is_number, is_zero


def read(sheet: Sheet, reading: ReadOptions) -> LinkTable:
    """Read the one table of a sheet, passing over any title above it."""
    rows = sheet.rows
    if not rows:
        raise reading.error("there is no table, only comments or blank rows")

    def below(start: int, headed: bool = True) -> Sheet:
        """Return the sheet from this row on. All rows above it are titles, but for its header."""
        above = rows[: max(start - headed, 0)]
        _check_titles(above, rows[start:], reading)
        titles = (" ".join(filter(None, row.cells)) for row in above)
        return replace(sheet, rows=rows[start:], titles=(*sheet.titles, *titles))

    if headings.choices(reading):
        start, header = _by_chosen_columns(sheet, reading)
        return edge_list.read(below(start, header is not None), header, reading)
    if reading.form != "edges":
        rows = _without_margin(rows)
        for k in range(min(len(rows) - 1, TITLE_ROWS)):
            if _names_both_ways(rows, k, reading):
                return matrix.read(below(k + 1), rows[k], True, reading)
            if _numbers_its_rows(rows[k], rows[k + 1 :]):
                top = Row(rows[k].place, rows[k].cells[not rows[k].cells[0] :])
                body = [Row(row.place, row.cells[1:], row.margin + 1) for row in rows[k + 1 :]]
                return matrix.read(replace(below(k + 1), rows=body), top, False, reading)
    if reading.form != "matrix":
        for k, row in enumerate(rows[:TITLE_ROWS]):
            if edge_list.is_header(row) and _heads_links(rows, k, sheet.delimiter):
                return edge_list.read(below(k + 1), row, reading)

    rows = _without_margin(rows)
    _refuse_positions(rows, reading)
    labels = _label_columns(rows)
    start = _first_row(rows, labels, reading)
    above, body = rows[start - 1] if start else None, rows[start:]
    header = above if above and sum(map(bool, above.cells)) > 1 else None
    comment = sheet.comment
    if not start and comment and reading.form != "matrix" and edge_list.is_header(comment):
        return edge_list.read(sheet, comment, reading)
    if reading.form != "edges" and not labels and _counts_columns(body):
        return matrix.read(below(start + 1), body[0], False, reading)
    if reading.form == "edges" or (not reading.form and _is_edge_list(body, labels, reading)):
        width = max(row.extent for row in body)
        header = header if header and header.extent == width else None
        if header is None and not reading.form:
            _refuse_bare_positions(body, labels, reading)
        return edge_list.read(below(start, header is not None), header, reading)
    if header and not _fits_columns(header, body, sheet.delimiter, labels):
        header = None
    return matrix.read(below(start, header is not None), header, labels > 0, reading)


def _by_chosen_columns(sheet: Sheet, reading: ReadOptions) -> tuple[int, Row | None]:
    """Return where the links begin and their header, given the columns that the user chose."""
    rows, chosen = sheet.rows[:TITLE_ROWS], headings.choices(reading)
    if reading.form == "matrix":
        reading.refuse_columns("a matrix")
    names = [choice for choice in map(str, chosen.values()) if not choice.strip().isdigit()]
    width = Counter(row.extent for row in sheet.rows[-40:]).most_common(1)[0][0]
    tops = [(k + 1, row) for k, row in enumerate(rows)]
    tops += [(0, sheet.comment)] if sheet.comment else []
    for start, row in tops:
        named = names and all(headings.find(name, row.cells) is not None for name in names)
        if (named or edge_list.is_header(row)) and row.extent >= width - 1:
            return start, row
    start = next((k for k, row in enumerate(rows) if row.extent >= min(width, 3)), 0)
    # A first row without any number is a header if the rows under it have some.
    numeric = [any(map(is_number, row.cells)) for row in rows[start : start + 2]]
    return (start + 1, rows[start]) if numeric == [False, True] else (start, None)


def _numbers_its_rows(header: Row, body: list[Row]) -> bool:
    """Whether a matrix has names above and mere row numbers on its left, as from R or pandas."""
    top = header.cells[not header.cells[0] : header.extent]
    if len(top) != len(body) or len(top) < 2 or not all(map(_is_text, top)):
        return False
    hollow = all(is_zero(row.cell(i + 1)) for i, row in enumerate(body))
    hollow |= all(re.fullmatch(r"[VX]\d+", name) for name in top)
    full = any(row.extent > len(top) for row in body)
    return hollow and full and _counts_up([row.cells[0] for row in body])


def _refuse_positions(rows: list[Row], reading: ReadOptions) -> None:
    for k, row in enumerate(rows[:TITLE_ROWS]):
        if reading.form or any(map(is_number, row.cells[:64])):
            continue
        matrix_of_names = all(is_zero(other.cell(i)) for i, other in enumerate(rows[k + 1 :]))
        numeric = k + 1 < len(rows) and sum(map(is_number, rows[k + 1].cells)) > 1
        has_gain = any("gain" in (role(cell) or "") for cell in row.cells[:64])
        found = place_headings.meanings(row.cells[:64]).keys()
        placed = any(set(pair) <= found for pair in place_headings.PAIRS)
        if placed and numeric and not has_gain and not matrix_of_names:
            cause = "these are positions, not gains; --curve FILE gives gains from the distances"
            raise reading.error(cause, row.place)


def _refuse_bare_positions(body: list[Row], labels: int, reading: ReadOptions) -> None:
    """Refuse rows such as camp,46.5,8.0: no node is called 46.5."""
    sample = body[:200]
    paired = all(row.extent == 3 and all(map(is_number, row.cells[1:3])) for row in sample)
    if labels == 1 and paired and any(re.search(r"[.,]\d*[1-9]", row.cells[1]) for row in sample):
        raise reading.error(
            "these look like positions, not links: add a row of headings, such as name,lat,lon or "
            "name,east,north, and give --curve FILE (or use --form edges)",
            body[0].place,
        )


def _without_margin(rows: list[Row]) -> list[Row]:
    """Drop blank columns on the left, unless one belongs to an upper triangle."""
    table = [row for row in rows if sum(map(bool, row.cells)) > 1] or rows
    starts = [next(k for k, cell in enumerate(row.cells) if cell) for row in table]
    margin = min(starts)
    if len(rows) < 3 or starts == sorted(set(starts)):
        first = table[0].cells[margin]
        margin -= margin > 0 and is_number(first) and not is_zero(first)
    if not margin:
        return rows
    moved = (Row(row.place, row.cells[margin:], margin) for row in rows)
    return [row for row in moved if any(row.cells)]


def _names_both_ways(rows: list[Row], k: int, reading: ReadOptions) -> bool:
    """Whether row `k` names the columns of a matrix, and the rows under it bear the same names."""
    header, body = rows[k], rows[k + 1 :]
    if header.extent - len(body) not in (0, 1):
        return False
    top = [cell.casefold() for cell in header.cells[header.extent - len(body) : header.extent]]
    if sorted(top) != sorted(row.cells[0].casefold() for row in body):
        return False
    corner = header.cells[0]
    if len(body) == 1 and corner:
        return False
    if any(map(_is_text, top)):
        return all(is_number(cell) or len(cell) < 2 or is_blank(cell) for cell in body[0].cells[1:])
    # The first row and column of any symmetric matrix agree, too.
    if header.extent == len(body):
        return all(row.extent > len(top) for row in body[:-1]) and len(body) > 1
    if is_number(corner) or not all(name.isdigit() for name in top):
        return False
    if not is_blank(corner) or any(not is_blank(row.cell(i + 1)) for i, row in enumerate(body)):
        return not corner or not is_blank(corner)
    if len(top) > 1 and _counts_up(top):
        reading.warn("this row and the first column were taken as node numbers", header.place)
        return True
    return False


def _heads_links(rows: list[Row], k: int, delimiter: str) -> bool:
    """Whether what looks like an edge list's header is not a title, a link, or names of nodes."""
    header, body = rows[k], rows[k + 1 :]
    if delimiter == " " and body and (edge_list.is_header(body[0]) or len(body[0].cells) < 2):
        return False
    if delimiter == " " and body and len(header.cells) > len(body[0].cells) + 1:
        return False
    words = set(header.cells) - {""}
    nodes = {cell for row in body[:200] if row.cells != header.cells for cell in row.cells[:2]}
    if words & nodes and not any("gain" in (role(word) or "") for word in words - nodes):
        return False
    square = len(body) == header.extent
    return not (square and all(is_zero(row.cell(i)) for i, row in enumerate(body)))


def _label_columns(rows: list[Row]) -> int:
    """Return how many of the first two columns hold names in most rows of the table."""
    sample = [row for row in rows[-40:] if any(map(is_number, row.cells[:40]))] or rows[-40:]

    def named(column: int) -> int:
        return sum(_is_text(row.cell(column)) for row in sample[-max(3, len(sample) // 2) :])

    half = min(len(sample), max(3, len(sample) // 2)) / 2
    return 2 if named(1) > half else int(named(0) > half)


def _first_row(rows: list[Row], labels: int, reading: ReadOptions) -> int:
    """Return where the values begin. A row with a slip in it still counts, to be refused later."""
    width = Counter(row.extent for row in rows[-40:]).most_common(1)[0][0]
    for k, row in enumerate(rows[:TITLE_ROWS]):
        values = [cell for cell in row.cells[labels:] if cell]
        numeric = sum(map(is_number, values))
        ends = {cell for other in rows[k + 1 : k + 200] for cell in other.cells[:2]} - {""}
        if labels == 2:
            begins = row.extent > 1 and bool(ends & set(row.cells[:2]))
            begins |= row.extent == width and numeric == len(values) and (width > 2 or not ends)
        elif labels == 1:
            begins = numeric > 0 and 2 * numeric >= len(values)
            begins |= not any(map(_is_text, values)) and _opens_triangle(rows, k)
        else:
            begins = numeric > 0 and not _is_text(row.cells[0]) and 2 * numeric >= len(values)
            begins |= row.extent == width > 2 and numeric == len(values) - 1 > 1
            begins |= row.extent == width == 3 and is_number(row.cells[2])
        if begins:
            return k
    raise reading.error(
        "found no table of gains: expected a square matrix of numbers, or an edge list with the "
        f"columns {edge_list.HEADER_WANTED}. For other columns, use {edge_list.COLUMN_FLAGS}",
        rows[0].place,
    )


def _opens_triangle(rows: list[Row], k: int) -> bool:
    """Whether row `k` is the valueless first row of a lower triangle with names on the left."""
    return any(
        row.extent == 2 and is_number(row.cells[1]) and not is_zero(row.cells[1])
        for row in rows[k + 1 : k + 2]
    )


def _is_edge_list(body: list[Row], labels: int, reading: ReadOptions) -> bool:
    if labels == 2:
        return True
    width = Counter(row.extent for row in body).most_common(1)[0][0]
    square = body[:width]
    hollow = all(is_zero(row.cell(labels + i)) for i, row in enumerate(square))
    if labels:
        return width <= 3 and not (hollow and len(body) <= 3)
    mirrored = all(
        square[i].cell(j) == square[j].cell(i) for i in range(len(square)) for j in range(i)
    )
    ends = [cell for row in body for cell in (row.cell(0), row.cell(1))]
    numbered = sum(_is_node_number(cell) or _is_text(cell) for cell in ends) >= 0.9 * len(ends)
    if width not in (2, 3) or not numbered:
        return False
    if hollow and len(body) > 1 and (mirrored or len(body) == width):
        return False
    if mirrored and len(body) == width and all(row.cell(0) != row.cell(1) for row in body):
        cause = "this may be a matrix or an edge list; say which with --form matrix or --form edges"
        raise reading.error(cause, body[0].place)
    return not (mirrored and len(body) == width)


def _counts_columns(body: list[Row]) -> bool:
    """Whether the first row only numbers the columns of a matrix, as pandas does."""
    top = body[0].cells[: body[0].extent]
    hollow = all(is_zero(row.cell(i)) for i, row in enumerate(body[1:]))
    return len(top) == len(body) - 1 > 1 and _counts_up(top) and hollow


def _fits_columns(header: Row, body: list[Row], delimiter: str, labels: int) -> bool:
    """Whether the row above a matrix is meant to name its columns, rather than to be a title."""
    count = sum(map(bool, header.cells))
    if delimiter == " " or (count == 2 and len(body) > 2):
        names = {row.cells[0].casefold() for row in body} if labels else set()
        return (count == len(body) and not labels) or header.cells[-1].casefold() in names
    return abs(count - len(body)) <= 1


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(k + base) for k in range(len(cells))] for base in (0, 1))


def _is_text(cell: str) -> bool:
    return not is_blank(cell) and not is_number(cell)


def _is_node_number(cell: str) -> bool:
    try:
        return is_whole(cell) or (float(cell) >= 0 and float(cell).is_integer())
    except ValueError:
        return False
