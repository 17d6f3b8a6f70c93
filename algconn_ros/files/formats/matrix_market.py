"""A square matrix in the Matrix Market format, as a list of entries or in full."""

import io
import re

import numpy as np
from scipy.io import mmread

from algconn_ros.files.formats import matrix
from algconn_ros.files.formats.merge import Entries, table_of
from algconn_ros.files.link_table import MAX_ROWS, MAX_VALUES, LinkTable, ReadOptions
from algconn_ros.files.tabular import headings, numbers


def read(text: str, reading: ReadOptions) -> LinkTable:
    """Read the matrix. Its stated size is checked before SciPy sets memory aside for it."""
    reading.refuse_columns("a matrix")
    text = re.sub(r"(?i)\A\s*%+MatrixMarket", "%%MatrixMarket", text)
    kind = text[:200].partition("\n")[0].lower().split()
    size = re.search(r"(?m)^(?!%)[ \t]*(\S.*)$", text)
    counts = size[1].split() if size else []
    listed = "coordinate" in kind
    if len(counts) != 2 + listed or not all(re.fullmatch("[0-9]{1,18}", each) for each in counts):
        raise reading.error("not valid Matrix Market: the line with its size is missing")
    n, columns, *entries = map(int, counts)
    if n != columns or not n or "complex" in kind:
        raise reading.error(
            f"the matrix must be square and real, but is {n} by {columns}, {kind[3:4]}"
        )
    reading.check_network(n, 0)
    reading.check_size(
        sum(entries) if listed else n * n, MAX_ROWS if listed else MAX_VALUES, "entries"
    )
    try:
        content = mmread(io.BytesIO(f"{text.rstrip()}\n".encode()))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise reading.error(f"not valid Matrix Market: {str(error)[:200]}") from None
    if not listed:
        return matrix.from_values(
            content.astype(float), [], lambda i, j: f"entry {i + 1} {j + 1}", reading
        )
    a, b, values = (
        content.row.astype(np.intp),
        content.col.astype(np.intp),
        content.data.astype(float),
    )
    if "pattern" not in kind:
        diagonal = np.bincount(a[a == b], values[a == b], n).astype(float)
        matrix.refuse_laplacian(
            diagonal, np.bincount(a[a != b], values[a != b], n).astype(float), reading
        )
        # No entry of a stiffness matrix outweighs its two on the diagonal, as one in dB would.
        definite = (diagonal > 0).all() and (values**2 <= diagonal[a] * diagonal[b]).all()
        if definite and (values < 0).any() and not reading.db:
            raise reading.error(
                "this looks like a stiffness matrix: its diagonal is positive, and the rest has "
                "both signs. Give each member's stiffness as a gain, in a list of links"
            )
        comments = re.findall(r"(?m)^%(?!%)(.*)", text[: size.start() if size else 0])
        headings.check_meaning("", comments, reading, negative=numbers.mostly_negative(values))
    once = a >= b if "symmetric" in kind else np.ones(len(a), np.bool_)  # SciPy adds the mirrors
    a, b, values = a[once], b[once], values[once]
    found = Entries(
        labels=[str(k + 1) for k in range(n)],
        a=a,
        b=b,
        values=None if "pattern" in kind else values,
        place=lambda k: f"entry {a[k] + 1} {b[k] + 1}",
        directed="symmetric" not in kind,
    )
    return table_of(found, reading)
