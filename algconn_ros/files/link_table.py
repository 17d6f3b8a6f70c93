"""What every form of gain table becomes, and the rules and limits that the forms share."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph import link_list
from algconn_ros.graph.link_list import MAX_MATRIX_NODES, LinkList
from algconn_ros.graph.spectrum import Array, Edges
from algconn_ros.words import counted

MAX_BYTES = 128 << 20
MAX_UNPACKED_BYTES = 128 << 20
MAX_NODES = MAX_MATRIX_NODES
"""Of a matrix. `link_list` has the limits of lists."""
MAX_VALUES = 5_000_000
"""Cells of a matrix or a workbook, values in JSON, or elements in XML."""
MAX_ROWS = 5_000_000
MAX_DEPTH = 32
MAX_NAME = 200
GAIN_RANGE = (1e-100, 1e100)
"""Beyond this, squares and products of gains leave floating point."""

NO_READING = (127, 255, 999, 9999, -127, -128, -255, -999, -9999)
"""What radios and loggers write where they have no reading in dB."""
_FAR_DB = 20
"""Such a value is taken for no reading only if it is this far from every real one."""

Name = str | int

_FORMULA_MARKS = tuple("=+-@\t\r\n")


@dataclass(frozen=True, eq=False, kw_only=True)
class GainTable:
    """The candidate links of a file.

    Attributes:
        gains: Symmetric matrix of linear gains. 0 means that a pair is no candidate. Past 5,000
            nodes it is a SciPy sparse array, and so is `costs`.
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
        return len(self.names) - 1 if self.add is None else len(self.fixed) + self.add


class Places(NamedTuple):
    """A row for each node: latitude and longitude, or metres east and north. NaN is unknown."""

    points: Array
    in_degrees: bool
    heights: Array | None = None
    antenna_heights: Array | None = None

    def among(self, kept: np.ndarray) -> "Places":
        """Return the places of these nodes only."""
        heights = None if self.heights is None else self.heights[kept]
        antennas = None if self.antenna_heights is None else self.antenna_heights[kept]
        return Places(self.points[kept], self.in_degrees, heights, antennas)


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkTable:
    """A `GainTable` whose links are in a list, which is how every form is read.

    Attributes:
        weighted: Whether the file gave gains.
        places: The nodes' positions, if a curve is to give the candidates.
    """

    graph: LinkList
    names: tuple[Name, ...]
    named: bool
    add: int | None = None
    warnings: tuple[str, ...] = ()
    weighted: bool = True
    places: Places | None = None

    @property
    def fixed_count(self) -> int:
        """How many links exist already."""
        return int(self.graph.fixed.sum())

    @property
    def links(self) -> int:
        """The file's own link budget, else that of a tree."""
        return self.graph.n - 1 if self.add is None else self.fixed_count + self.add

    def as_matrices(self) -> GainTable:
        """Return the same table with a matrix of gains."""
        graph = self.graph
        matrix = graph.matrix if graph.n <= MAX_MATRIX_NODES else graph.sparse
        return GainTable(
            gains=matrix(graph.gains),
            names=self.names,
            named=self.named,
            fixed=graph.subset(graph.fixed).pairs(),
            costs=None if graph.costs is None else matrix(graph.costs),
            add=self.add,
            warnings=self.warnings,
        )


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """One reading of one file: the user's choices (see `read_gains`) and the warnings so far."""

    source: str
    db: bool = False
    combine: str | None = None
    form: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    source_column: str | int | None = None
    target_column: str | int | None = None
    gain_column: str | int | None = None
    invert: bool = False
    as_is: bool = False
    both_ways: bool = False
    no_reading: float | None = None
    curve: Any = None
    name_column: str | int | None = None
    curve_column: str | int | None = None
    xy: str | None = None
    terrain: Any = None
    frequency: float | None = None
    antenna_height: float | None = None
    clutter: float | None = None
    sea_level: float | None = None
    whole: bool = False  # whether it is an error to pass over a map in an archive
    warnings: list[str] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)

    def error(self, cause: str, place: str = "") -> InputError:
        """Return the error to raise."""
        return InputError(self._located(cause, place))

    def warn(self, note: str, place: str = "") -> None:
        """Note an assumption."""
        self.warnings.append(self._located(note, place))

    def note(self, what: str, place: str = "") -> None:
        """Note what was combined or left out. All such notes make one line of `remarks`."""
        self.notes.append((what, place))

    def remarks(self) -> tuple[str, ...]:
        """Return the warnings, and the notes as one more."""
        if not self.notes:
            return tuple(self.warnings)
        (first, place), *others = self.notes
        line = "; ".join([first, *(f"{what} ({at})" if at else what for what, at in others)])
        return (*self.warnings, self._located(line, place))

    def refuse_columns(self, form: str) -> None:
        """Refuse a choice of columns in a form that has none."""
        for name in ("source", "target", "gain"):
            if getattr(self, f"{name}_column") is not None:
                raise self.error(f"--{name}-column does not apply to {form}")

    def check_network(self, nodes: int, links: int, place: str = "") -> None:
        """Refuse more nodes or links than can be solved."""
        try:
            link_list.check_size(nodes, links)
        except InputError as error:
            raise self.error(str(error), place) from None

    def check_size(self, count: int, limit: int, what: str, place: str = "") -> None:
        """Refuse a count that is past its limit."""
        if count > limit:
            raise self.error(f"more than the limit of {limit:,} {what}", place)

    def linear(self, values: Array, locate: Callable[..., str]) -> Array:
        """Check values and make them linear gains. NaN stands for a blank, or for no reading.

        `locate` turns an index into `values` into a place in the file.
        """

        def refuse(mask: np.ndarray, cause: str) -> None:
            if mask.any():
                index = tuple(np.argwhere(mask)[0].tolist())
                raise self.error(f"the gain {values[index]:g} {cause}", locate(*index))

        values = self.without_no_readings(values, locate)
        if not self.invert:
            refuse(values == np.inf, "is infinite")
        gains = -values if self.invert and self.db else values
        if self.db:
            if (gains == 0).any() and (gains < 0).any() and not (gains > 0).any():
                place = locate(*np.argwhere(gains == 0)[0].tolist())
                remedy = "for no link, leave a blank or use --no-reading 0"
                self.warn(f"0 dB is the strongest gain here; {remedy}", place)
            with np.errstate(over="ignore"):
                gains = 10 ** (gains / 10)
        refuse(gains < 0, "is negative. Gains are linear; if these are in dB, use --db")
        if self.invert and not self.db:  # 0 means no link here too
            with np.errstate(over="ignore"):
                gains = np.divide(1, gains, out=gains.copy(), where=gains > 0)
        low, high = GAIN_RANGE
        outside = (gains > high) | ((gains > 0) & (gains < low))
        refuse(outside, "dB is beyond ±1000 dB" if self.db else f"is outside {low:g} to {high:g}")
        return gains

    def without_no_readings(self, values: Array, locate: Callable[..., str]) -> Array:
        """Return the values with NaN for each that only marks a missed reading."""
        marks = [] if self.no_reading is None else [self.no_reading]
        if self.db and not self.as_is and np.isin(values, NO_READING).any():
            real = values[np.isfinite(values) & ~np.isin(values, [*NO_READING, *marks])]
            # 127 dB is an ordinary loss, but no received power.
            least_odd = 128 if self.invert or not (real < 0).any() else 0
            far = (mark for mark in NO_READING if (np.abs(real - mark) >= _FAR_DB).all())
            marks += [mark for mark in far if len(real) and abs(mark) > least_odd]
        if not (absent := np.isin(values, marks)).any():
            return values
        shown = " and ".join(f"{mark:g}" for mark in np.unique(values[absent]))
        place = locate(*np.argwhere(absent)[0].tolist())
        self.note(f"{counted(absent.sum(), 'value')} of {shown} taken to mean no reading", place)
        return np.where(absent, np.nan, values)

    def _located(self, text: str, place: str) -> str:
        return f"{self.source}, {place}: {text}" if place else f"{self.source}: {text}"


def as_names(labels: Sequence[str], reading: ReadOptions) -> tuple[tuple[Name, ...], bool]:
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
