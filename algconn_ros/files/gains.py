"""Reads a table of link gains."""

import io
from pathlib import Path

import numpy as np

from algconn_ros.files.forms.table import MAX_BYTES, GainTable, Reading
from algconn_ros.files.text import decode, label, read_bytes

__all__ = ["GainTable", "read_gains"]


def read_gains(source: str | Path, *, db: bool = False, **_: str | None) -> GainTable:
    """Read a CSV matrix from a file, or from standard input for "-"."""
    reading = Reading(source=label(source), db=db)
    text = decode(read_bytes(source, max_bytes=MAX_BYTES), reading.source, reading.warn)
    values = np.loadtxt(io.StringIO(text), delimiter=",", ndmin=2)
    gains = reading.linear(values, lambda row, column: f"line {row + 1}, column {column + 1}")
    np.fill_diagonal(gains, 0)
    return GainTable(gains=gains, names=tuple(range(1, len(gains) + 1)), named=False)
