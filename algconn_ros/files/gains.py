"""Reads a table of link gains in any of its forms. The content decides which, not the name."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from algconn_ros.errors import InputError, is_number
from algconn_ros.files.formats.registry import DELIMITED, Holds, Opened, detect
from algconn_ros.files.link_table import MAX_BYTES, GainTable, LinkTable, ReadOptions, quoted
from algconn_ros.files.tabular import sniff
from algconn_ros.files.text import label, read_bytes
from algconn_ros.shipped import CONFIG_DIR
from algconn_ros.words import counted

if TYPE_CHECKING:
    from algconn_ros.radio.curve import Curve

__all__ = [
    "OPTIONS",
    "SWITCHES",
    "GainTable",
    "LinkTable",
    "read_gains",
    "read_links",
    "shipped_tables",
]

_SHIPPED = "shipped:"
_CHOICES = {
    "combine": ("min", "mean", "median", "max", "sum"),
    "form": ("matrix", "edges"),
    "decimal": ("point", "comma"),
    "xy": ("metres", "lon-lat", "lat-lon"),
}
SWITCHES = ("db", "invert", "as_is", "both_ways", "largest_part")
_COLUMNS = ("source_column", "target_column", "gain_column", "name_column", "curve_column")
_NUMBERS = ("no_reading", "frequency", "antenna_height", "clutter", "sea_level")
_FILES = ("curve", "positions", "terrain")
OPTIONS = (*_CHOICES, *SWITCHES, *_COLUMNS, *_NUMBERS, *_FILES, "encoding", "sheet")
"""The keywords of `read_gains`. The command's flags and a scenario's keys are named after them."""


def shipped_tables() -> dict[str, Path]:
    """Return the files of the shipped gain tables and examples by name."""
    folders = (CONFIG_DIR / "gains", CONFIG_DIR / "examples")
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.csv"))}


def read_gains(
    source: str | Path,
    *,
    db: bool = False,
    combine: str | None = None,
    form: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    gain_column: str | int | None = None,
    invert: bool = False,
    as_is: bool = False,
    both_ways: bool = False,
    no_reading: float | None = None,
    largest_part: bool = False,
    curve: Any = None,
    positions: str | Path | None = None,
    name_column: str | int | None = None,
    curve_column: str | int | None = None,
    xy: str | None = None,
    terrain: Any = None,
    frequency: float | None = None,
    antenna_height: float | None = None,
    clutter: float | None = None,
    sea_level: float | None = None,
) -> GainTable:
    """Read candidate links from a matrix, an edge list or a graph, in any form of docs/files.md.

    `solve` and `analyze` take the result as it is. Its `warnings` say what was assumed.

    Args:
        source: A file, "-" for standard input, or "shipped:NAME".
        db: Whether the gains are in decibels.
        combine: "min", "mean", "median", "max" or "sum", of the linear gains given for one pair.
            Without it, a matrix must be symmetric, a time series has its median, and any other
            list that repeats a pair gives it the lowest.
        form: "matrix" or "edges", for a table that could be either.
        decimal: "point" or "comma", for numbers such as 1,234.
        encoding: The code page of text that is not Unicode.
        sheet: The sheet of a workbook.
        gain_column: A heading, an attribute or a column's number from 1. So are `source_column`
            and `target_column`.
        invert: Whether smaller is better. The gain is 1/value, or 10^(−value/10) with `db`.
        as_is: Whether to take the values as the other arguments say, whatever a title says.
        both_ways: Whether a link counts only if each end reports it.
        no_reading: A value that stands for a missed reading.
        largest_part: Whether to keep only the largest connected part.
        curve: Gain against distance, as a file, a `Curve` or its rows. The source is then a table
            of positions, or an existing network whose nodes have positions.
        positions: A table of positions for the nodes of such a network.
        name_column: The heading or attribute of the places' names.
        curve_column: The heading of the gain, in a curve's file that has several.
        xy: "metres", "lon-lat" or "lat-lon": what the numbers under x and y are.
        terrain: Files of ground heights, whose hills weaken the links of `curve`. They need the
            `frequency` in MHz. `antenna_height` (2) and `clutter` (0) are in metres.
        sea_level: Terrain under this height, and its voids, are water at this height.

    Raises:
        InputError: With the file, the place and the cause.

    >>> read_gains("shipped:air_routes").names[:2]
    ('Midvale', 'Northgate')
    """
    arguments = locals()
    return read_links(source, **{name: arguments[name] for name in OPTIONS}).as_matrices()


def read_links(source: str | Path, **options: Any) -> LinkTable:
    """Like `read_gains`, but the links stay in a list, however few the nodes."""
    _check(source, options)
    encoding, positions = options.pop("encoding", None), options.pop("positions", None)
    largest_part = options.pop("largest_part", False)
    reading = ReadOptions(source=label(source), **options)
    data = read_bytes(_resolve(source), max_bytes=MAX_BYTES)
    if reading.curve is None:
        table = _links(detect(data, encoding, reading), reading)
    else:
        table = _with_curve(data, positions, encoding, reading)
    if largest_part:
        table = _largest_part(table, reading)
    return replace(table, warnings=reading.remarks())


def _check(source: Any, options: dict[str, Any]) -> None:
    if not isinstance(source, str | PathLike):
        raise InputError(f"the source must be the name of a file, not {quoted(source)}")
    for name, value in options.items():
        if name not in OPTIONS:
            raise InputError(f"there is no option {name!r}; choose from {', '.join(OPTIONS)}")
        if value is None or name == "curve":
            continue
        if name in _CHOICES:
            fits, wanted = value in _CHOICES[name], f"one of {', '.join(_CHOICES[name])}"
        elif name in SWITCHES:
            fits, wanted = (
                isinstance(value, Integral | np.bool_) and value in (0, 1),
                "true or false",
            )
        elif name in _COLUMNS:
            fits, wanted = isinstance(value, str | Integral), "a heading or a number from 1"
        elif name == "terrain":
            files = value if isinstance(value, list | tuple) and value else [value]
            fits, wanted = all(isinstance(x, str | PathLike) for x in files), "names of files"
        elif name in _NUMBERS:
            fits, wanted = is_number(value) and math.isfinite(value), "a number"
        else:
            fits, wanted = isinstance(value, str | PathLike), "a name"
        if not fits:
            raise InputError(f"{name} must be {wanted}, not {quoted(value)}")
    if options.get("positions") is not None and options.get("curve") is None:
        raise InputError("--positions needs --curve, for the gains of new links")
    if options.get("terrain") is not None and options.get("curve") is None:
        raise InputError("--terrain needs --curve: gains that were measured include the terrain")
    for name in ("frequency", "antenna_height", "clutter", "sea_level"):
        given = options.get(name) is not None if name == "sea_level" else options.get(name)
        if given and options.get("terrain") is None:
            raise InputError(f"--{name.replace('_', '-')} applies only with --terrain")


def _resolve(source: str | Path) -> str | Path:
    if not (isinstance(source, str) and source.startswith(_SHIPPED)):
        return source
    tables = shipped_tables()
    if (name := source.removeprefix(_SHIPPED)) not in tables:
        raise InputError(f"{source}: no such example; there are {', '.join(tables)}")
    return tables[name]


def _links(opened: Opened, reading: ReadOptions) -> LinkTable:
    """Read a file of any format as links."""
    if opened.format.holds is Holds.MAP:
        cause = "positions, not gains; --curve FILE gives gains from the distances"
        raise reading.error(f"this is {opened.format.name}, which holds {cause}")
    if opened.format.holds is Holds.LINKS:
        return opened.read(reading)
    long = {"long": True} if opened.format is DELIMITED else {}
    return sniff.read(opened.read(reading, **long), reading)


def _with_curve(
    data: bytes, positions: str | Path | None, encoding: str | None, reading: ReadOptions
) -> LinkTable:
    """Read places, or a network whose nodes have places, and add the candidates in range."""
    from algconn_ros.files.maps import range_graph
    from algconn_ros.files.maps.place_table import NoPlaceHeadings
    from algconn_ros.files.maps.positions import positions_in, read_positions, refuse_too_many

    if positions is None:
        refuse_too_many(data, reading)
    opened = detect(data, encoding, reading)
    with _gathering_warnings(reading):
        curve = _curve(encoding, reading)
    if positions is None and opened.format.holds is not Holds.LINKS:
        reading.refuse_columns("a table of positions")
        try:
            table = range_graph.placed(None, positions_in(opened, reading), reading)
        except NoPlaceHeadings as error:
            hint = "For a list of existing links, give the positions with --positions"
            raise InputError(f"{error}. {hint}") from None
    elif positions is None:
        table = _links(opened, reading)
    else:  # --xy and --name-column are then about the positions
        table = _links(opened, replace(reading, xy="metres", name_column=None))
    if (reading.db or reading.invert) and not table.weighted:
        raise reading.error("the curve gives all the gains, so --db and --invert do not apply")
    if positions is not None:
        with _gathering_warnings(reading):
            places = read_positions(
                positions,
                decimal=reading.decimal,
                encoding=encoding,
                name_column=reading.name_column,
                xy=reading.xy,
            )
        table = range_graph.placed(table, places, reading)
    return range_graph.with_candidates(table, curve, reading)


@contextmanager
def _gathering_warnings(reading: ReadOptions) -> Iterator[None]:
    """Add the warnings about another file to those of this reading."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    reading.warnings.extend(str(warning.message) for warning in caught)


def _curve(encoding: str | None, reading: ReadOptions) -> "Curve":
    from algconn_ros.files.maps.radio_curve import read_curve
    from algconn_ros.radio.curve import Curve

    if isinstance(curve := reading.curve, str | PathLike):
        column = reading.curve_column
        return read_curve(Path(curve), decimal=reading.decimal, encoding=encoding, column=column)
    try:
        return curve if isinstance(curve, Curve) else Curve(curve)
    except (TypeError, ValueError) as error:
        raise InputError(f"curve must be a file, or rows of metres and gain: {error}") from None


def _largest_part(table: LinkTable, reading: ReadOptions) -> LinkTable:
    count, labels = table.graph.parts()
    if count == 1:
        return table
    kept = labels == np.bincount(labels).argmax()
    graph, lost = table.graph.among(kept), np.flatnonzero(~kept)
    links = len(table.graph) - len(graph)
    shown = ", ".join(str(table.names[node]) for node in lost[:5]) + ", …" * (len(lost) > 5)
    reading.note(
        f"{counted(len(lost), 'node')} ({shown}) and {counted(links, 'link')} "
        f"in {counted(count - 1, 'smaller part')} left out"
    )
    names = tuple(table.names[k] for k in np.flatnonzero(kept))
    return replace(
        table, graph=graph, names=names, places=table.places and table.places.among(kept)
    )
