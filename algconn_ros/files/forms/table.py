"""What every form of gain table becomes, and the rules and limits that the forms share."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array, Edges

MAX_BYTES = 64 << 20
MAX_UNPACKED_BYTES = 128 << 20
MAX_NODES = 5_000
MAX_VALUES = 5_000_000
"""Cells of a table, values in JSON, or elements in XML."""
MAX_ROWS = 1 << 20
MAX_DEPTH = 32
MAX_NAME = 200
GAIN_RANGE = (1e-100, 1e100)
"""Beyond this, squares and products of gains leave floating point."""

Name = str | int

_FORMULA_MARKS = tuple("=+-@\t\r\n")


@dataclass(frozen=True, eq=False, kw_only=True)
class GainTable:
    """The candidate links of a file.

    Attributes:
        gains: Symmetric matrix of linear gains. 0 means that a pair is no candidate.
        names: Each row's name or number in the file. A bare matrix counts from 1.
        named: Whether the file gave names rather than numbers.
        fixed: The links that exist already, as pairs of row numbers.
        costs: Symmetric matrix of link costs, if the file has any.
        add: How many links to add to the fixed ones, if the file says.
        warnings: What the reader had to assume, in words.
    """

    gains: Array
    names: tuple[Name, ...]
    named: bool
    fixed: Edges = ()
    costs: Array | None = None
    add: int | None = None
    warnings: tuple[str, ...] = ()

    @property
    def links(self) -> int:
        """The file's own link budget, else that of a tree."""
        return len(self.gains) - 1 if self.add is None else len(self.fixed) + self.add


@dataclass(frozen=True, kw_only=True)
class Reading:
    """One reading of one file: the user's choices (see `read_gains`) and the warnings so far."""

    source: str
    db: bool = False
    combine: str | None = None
    form: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    warnings: list[str] = field(default_factory=list)

    def error(self, cause: str, place: str = "") -> InputError:
        """Return the error to raise."""
        return InputError(self._located(cause, place))

    def warn(self, note: str, place: str = "") -> None:
        """Note an assumption."""
        self.warnings.append(self._located(note, place))

    def check_size(self, count: int, limit: int, what: str, place: str = "") -> None:
        """Refuse a count that is past its limit."""
        if count > limit:
            raise self.error(f"more than the limit of {limit:,} {what}", place)

    def linear(self, values: Array, locate: Callable[..., str]) -> Array:
        """Check gains and convert them from dB if asked. NaN stands for a blank and stays.

        `locate` turns an index into `values` into a place in the file.
        """

        def refuse(mask: np.ndarray, cause: str) -> None:
            if mask.any():
                index = tuple(np.argwhere(mask)[0].tolist())
                raise self.error(f"the gain {values[index]:g} {cause}", locate(*index))

        refuse(values == np.inf, "is infinite")
        gains = values
        if self.db:
            if (values == 0).any() and (values < 0).any() and not (values > 0).any():
                place = locate(*np.argwhere(values == 0)[0].tolist())
                self.warn("0 dB is the strongest gain here; for no link, leave a blank", place)
            with np.errstate(over="ignore"):
                gains = 10 ** (values / 10)
        refuse(gains < 0, "is negative. Gains are linear; if these are in dB, use --db")
        low, high = GAIN_RANGE
        outside = (gains > high) | ((gains > 0) & (gains < low))
        refuse(outside, "dB is beyond ±1000 dB" if self.db else f"is outside {low:g} to {high:g}")
        return gains

    def _located(self, text: str, place: str) -> str:
        return f"{self.source}, {place}: {text}" if place else f"{self.source}: {text}"


def as_names(labels: Sequence[str], reading: Reading) -> tuple[tuple[Name, ...], bool]:
    """Return labels as names, and whether they are names; plain whole numbers stay numbers."""
    reading.check_size(max(map(len, labels)), MAX_NAME, "characters in a node's name")
    for label in labels:
        if re.search("[\x00-\x1f\x7f\ufffe\uffff]", label):
            raise reading.error(f"the name {quoted(label)} holds a control character")
    if all(is_whole(label) for label in labels):
        return tuple(map(int, labels)), False
    return tuple(labels), True


def is_whole(label: str) -> bool:
    """Whether the text is a whole number that prints the same again, unlike 007."""
    return label.isascii() and label.isdigit() and len(label) < 16 and str(int(label)) == label


def quoted(value: object) -> str:
    """Return a value from a file, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 42 else text[:40] + "…"


def escaped(name: str) -> str:
    """Return a name that a spreadsheet shows as text, even if it begins like a formula."""
    return f"'{name}" if name.lstrip("'").startswith(_FORMULA_MARKS) else name


def unescaped(cell: str) -> str:
    """Undo `escaped`."""
    return cell.removeprefix("'") if cell.lstrip("'").startswith(_FORMULA_MARKS) else cell
