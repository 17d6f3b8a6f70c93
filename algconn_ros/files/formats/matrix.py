"""A table with a row and a column for each node: full, or one triangle."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from algconn_ros.files.formats.edge_list import COLUMN_FLAGS
from algconn_ros.files.formats.merge import keeps_one_way
from algconn_ros.files.link_table import (
    MAX_NODES,
    LinkTable,
    ReadOptions,
    as_names,
    quoted,
    unescaped,
)
from algconn_ros.files.tabular import headings, numbers
from algconn_ros.files.tabular.cells import Row, Sheet
from algconn_ros.graph.link_list import LinkList
from algconn_ros.graph.spectrum import Array

_LIST_HINT = f"an edge list needs a header such as source,target,gain, or {COLUMN_FLAGS}"

_Grid = list[tuple[Row, int]]
"""For each row of the matrix: its row in the file, and the cell that holds column 0."""


def read(sheet: Sheet, header: Row | None, labelled: bool, reading: ReadOptions) -> LinkTable:
    """Read the rows of `sheet`. They begin with their node's name if `labelled`."""
    rows = sheet.rows
    widest = max(row.extent for row in rows)
    if len(rows) > max(MAX_NODES, 2 * widest):
        cause = f"thousands of rows of up to {widest} cells are not a square matrix"
        raise reading.error(f"{cause}; {_LIST_HINT}", rows[0].place)
    reading.check_size(len(rows), MAX_NODES, "nodes in a matrix")
    labels, order = _labels(rows, header, labelled, reading)
    grid = _grid(sheet, int(labelled), len(labels), reading)
    n = len(grid)

    def locate(i: int, j: int) -> str:
        row, start = grid[order[i] if order else i]
        return row.at(max(start + j, 0))

    cells, diagonal = [], []
    for i in range(n):
        row, start = grid[order[i] if order else i]
        line = ([""] * -start + row.cells[max(start, 0) :] + [""] * n)[:n]
        diagonal.append(line[i])
        line[i] = line[i] if numbers.is_zero(line[i]) else ""  # 0,000 shows the decimal mark
        cells += line
    values = numbers.parse(cells, lambda k: locate(*divmod(k, n)), sheet.delimiter, reading)
    values = values.reshape(n, n)
    np.fill_diagonal(values, np.nan)
    degrees = np.zeros(n)
    with suppress(ValueError):
        degrees = np.array([float(cell.replace(",", ".")) for cell in diagonal])
    refuse_laplacian(degrees, _row_sums(values), reading)
    corner = header.cells[:1] if header and labelled and header.extent > n else []
    negative = numbers.mostly_negative(values)
    headings.check_meaning("".join(corner), sheet.titles, reading, negative=negative)
    filled = [i for i, cell in enumerate(diagonal) if not numbers.is_zero(cell)]
    if filled:
        place, blank = locate(filled[0], filled[0]), np.isnan(values)
        half = blank[np.triu_indices(n)].all() or blank[np.tril_indices(n)].all()
        if half and n > 1 and not labels and len(set(diagonal)) > 1:
            cause = "this triangle may lack its diagonal; add the diagonal, as zeros"
            raise reading.error(cause, place)
        if any(not numbers.is_number(diagonal[i]) and len(diagonal[i]) > 1 for i in filled):
            raise reading.error("the diagonal should hold zeros or blanks", place)
        reading.warn("the diagonal is not zero, and is ignored", place)
    return from_values(values, labels, locate, reading)


def refuse_laplacian(diagonal: Array, other_sums: Array, reading: ReadOptions) -> None:
    """Refuse a matrix whose rows sum to 0, to the three digits that may have been printed."""
    if (diagonal > 0).any() and np.allclose(-other_sums, diagonal, rtol=5e-3, atol=0):
        raise reading.error(
            "this looks like a Laplacian, as each row sums to 0. Give the gains: the entries off "
            "the diagonal, without their minus signs"
        )
    # In dB, the gains off the diagonal would outweigh anything that stands on it.
    held = (diagonal > 0).all() and (other_sums < 0).all() and (diagonal > -other_sums / 2).all()
    if held and not (reading.as_is and reading.db):
        raise reading.error(
            "this looks like a stiffness matrix or a grounded Laplacian: its diagonal is positive, "
            "and the rest negative. Give the gains: the entries off the diagonal, without their "
            "minus signs"
        )


def _row_sums(values: Array) -> Array:
    return (
        np.where(np.isfinite(values), values, 0.0)
        .clip(-1e300 / len(values), 1e300 / len(values))
        .sum(axis=1)
    )


def from_values(
    values: Array, labels: Sequence[str], locate: Callable[[int, int], str], reading: ReadOptions
) -> LinkTable:
    """Return the table of a square matrix. A blank (NaN) takes the value of its mirror."""
    diagonal = np.nan_to_num(values.diagonal())
    np.fill_diagonal(values, np.nan)
    refuse_laplacian(diagonal, _row_sums(values), reading)
    names, named = as_names(labels or [str(k + 1) for k in range(len(values))], reading)
    gains = reading.linear(values, locate)
    heard, blank = gains > 0, np.isnan(gains)
    one_way = heard & ~heard.T & (reading.both_ways | blank.T | (reading.combine != "min"))
    gains = np.nan_to_num(np.where(blank, gains.T, gains))
    example = " - ".join(str(names[k]) for k in divmod(int(one_way.argmax()), len(names)))
    has_directions = bool(np.triu(heard).any() and np.tril(heard).any())
    if not keeps_one_way(one_way.sum(), example, has_directions, reading):
        gains[one_way | one_way.T] = 0.0
    lopsided = np.abs(gains - gains.T) > 1e-9 * gains
    if lopsided.any() and not reading.combine:
        i, j = np.argwhere(np.triu(lopsided | lopsided.T))[0].tolist()
        triangle = not np.tril(gains).any() or not np.triu(gains).any()
        raise reading.error(
            f"the matrix is not symmetric: {values[i, j]:.12g} here, but {values[j, i]:.12g} at "
            f"{locate(j, i)}. Choose a value for each pair with --combine min, mean or max"
            + (" (max, if the zeros only fill the other triangle)" if triangle else ""),
            locate(i, j),
        )
    if reading.combine in ("mean", "median", "sum"):
        given = np.where(blank | blank.T, 2, 1)
        gains = (gains + gains.T) / (given if reading.combine == "sum" else 2)
    else:
        gains = (np.maximum if reading.combine == "max" else np.minimum)(gains, gains.T)
    return LinkTable(graph=LinkList.from_matrix(gains), names=names, named=named)


def _labels(
    rows: list[Row], header: Row | None, labelled: bool, reading: ReadOptions
) -> tuple[list[str], list[int]]:
    """Return the nodes' names, if any, and each one's row where the rows have their own order."""
    side = [row.cells[0] for row in rows] if labelled else []
    if len(set(side)) < len(side) and (
        2 * len(set(side)) <= len(side) or max(row.extent for row in rows) <= len(rows)
    ):
        cause = f"neither a square matrix nor an edge list with known columns; {_LIST_HINT}"
        raise reading.error(cause, (header or rows[0]).place)
    if labelled:
        _check_names(side, lambda k: rows[k].at(0), reading)
    if header is None:
        return [unescaped(name) for name in side], []
    top = header.cells[: header.extent]
    # The corner above the row names is blank, has a caption, or is left out.
    corner = int(labelled and (not top[0] or len(top) > len(side)))
    top = top[corner:]
    _check_names(top, lambda k: header.at(k + corner), reading)
    if len(top) != len(rows) and (labelled or len(top) != len(rows) + 1):
        cause = f"the header names {len(top)} nodes, but there are {len(rows)} rows"
        raise reading.error(cause, header.place)
    position = {name.casefold(): k for k, name in enumerate(side)}
    position |= {name: k for k, name in enumerate(side)}
    order = [position.get(name, position.get(name.casefold(), -1)) for name in top if labelled]
    if stray := set(range(len(side))) - set(order):
        row = rows[min(stray)]
        cause = f"the row {quoted(row.cells[0])} has no column of that name in {header.place}"
        raise reading.error(cause, row.place)
    return [unescaped(name) for name in top], order


def _check_names(names: list[str], locate: Callable[[int], str], reading: ReadOptions) -> None:
    seen = {""}
    for k, name in enumerate(names):
        if name in seen:
            cause = f"two nodes are called {quoted(name)}" if name else "a node's name is missing"
            raise reading.error(cause, locate(k))
        seen.add(name)


def _grid(sheet: Sheet, first: int, named_nodes: int, reading: ReadOptions) -> _Grid:
    """Fit the rows to a square. Short rows must make up an exact triangle."""
    rows, m = sheet.rows, len(sheet.rows)
    widths = [len(row.cells) - first for row in rows]
    extents = [row.extent - first for row in rows]
    whole = [(row, first) for row in rows]
    nothing = [(Row(rows[0].place, []), 0)]

    # A triangle with a blank diagonal has one row that is blank throughout, and so not here.
    if not first and min(widths) > m and named_nodes in (0, m + 1):
        lower = all(extent <= i + 1 for i, extent in enumerate(extents))
        if lower and not all(numbers.is_zero(row.cell(i)) for i, row in enumerate(rows)):
            return nothing + whole
        upper = not any(any(row.cells[: i + 1]) for i, row in enumerate(rows))
        if upper and max(extents) == m + 1:
            return whole + nothing
    if named_nodes not in (0, m):
        raise reading.error(f"the header names {named_nodes} nodes, but there are {m} rows")
    if min(widths) >= m >= max(extents):
        return whole
    if widths == list(range(1, m + 1)) or (first and widths == list(range(m))):
        return whole
    if widths == list(range(m, 0, -1)):
        return [(row, first - i) for i, row in enumerate(rows)]
    if first and widths == list(range(m - 1, -1, -1)):
        return [(row, first - i - 1) for i, row in enumerate(rows)]

    counts = [max(extent, min(width, m)) for width, extent in zip(widths, extents, strict=True)]
    usual = m if m in counts else Counter(counts).most_common(1)[0][0]
    odd = next((i for i, count in enumerate(counts) if count != usual), None)
    if odd is None:
        cause = f"{m} rows of {usual} values are not a square matrix"
        raise reading.error(f"{cause}; {_LIST_HINT}", rows[0].place)
    cause = f"the rows are ragged: {counts[odd]} values here, but {usual} in the others"
    cause += f"; {_LIST_HINT}" * (usual != m)
    raise reading.error(cause, rows[odd].place)
