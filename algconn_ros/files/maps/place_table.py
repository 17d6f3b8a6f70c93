"""The places in a table: metres, degrees as people type them, UTM or MGRS."""

import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.files.formats.registry import Opened
from algconn_ros.files.link_table import MAX_NAME, Places, ReadOptions, quoted, unescaped
from algconn_ros.files.maps import plane_or_degrees
from algconn_ros.files.tabular import headings, numbers, place_headings
from algconn_ros.files.tabular.cells import Row
from algconn_ros.files.tabular.columns import Columns, find_columns, sheet_of
from algconn_ros.geo import coordinates
from algconn_ros.geo.geodesy import _FOOT
from algconn_ros.graph.link_list import MAX_NODES
from algconn_ros.graph.spectrum import Array
from algconn_ros.words import counted

MAX_COORDINATE = 1e8

Value = TypeVar("Value")
_WGS84 = re.compile(r"(?i)(?:wgs\W*(?:19)?84|etrs\W*89|nad\W*83|(?:epsg\W*)?(?:4326|32[67]\d\d))?")
_LOOSE = ("name", "place", "height", "datum")
"""Several headings may mean these. The first is taken."""


class NoPlaceHeadings(InputError):
    """The table has no headings for places, so it may be something else."""


class PlaceTable(NamedTuple):
    """`points` are rows of latitude and longitude if `in_degrees`, or else of east and north."""

    names: tuple[str, ...]
    points: Array
    in_degrees: bool
    heights: Array | None


def read_places(
    opened: Opened, reading: ReadOptions, *, named: bool = True, most: int = MAX_NODES
) -> PlaceTable:
    """Read a table of places, and note every column that is not used."""
    return _read_sites(opened, reading, named, most)[0]


def _read_sites(
    opened: Opened, reading: ReadOptions, named: bool, most: int
) -> tuple[PlaceTable, Array | None]:
    """Return the places, and the heights of their antennas, with NaN where none is given."""
    sheet = sheet_of(opened, reading, most_rows=most)
    table = find_columns(sheet, place_headings.HEADINGS, reading, loose=_LOOSE, enough=_has_places)
    if table.header is None:
        raise NoPlaceHeadings(
            f"{reading.source}: expected the headings name, east and north; or name, latitude and "
            "longitude; or name and coordinates, UTM or MGRS; or else a map file"
        )
    reading.check_size(len(table.rows), most, "positions")
    places = _places(table)
    heights = _heights(table) if named else None
    antennas = _antenna_heights(table) if named else None
    names = _names(table) if named else ()
    if places.in_degrees:
        _check_degrees(table, places.points, names)
    if unused := table.unused():
        reading.note(f"{counted(len(unused), 'column')} left out ({headings.listed(unused)})")
    return PlaceTable(names, places.points, places.in_degrees, heights), antennas


def _has_places(found: dict[str, int]) -> bool:
    pairs = (*place_headings.PAIRS, ("place",), ("reversed place",))
    return any(set(pair) <= found.keys() for pair in pairs)


def _places(table: Columns) -> Places:
    found, reading = table.found, table.reading
    if "datum" in found:
        _each(table, "datum", _require_wgs84)
    if not {"latitude", "longitude"} <= found.keys():
        found |= _marked_as_degrees(table)
    if {"latitude", "longitude"} <= found.keys():
        return Places(
            np.column_stack([_angles(table, "latitude"), _angles(table, "longitude")]), True
        )
    if not {"east", "north"} <= found.keys():
        name = "place" if "place" in found else "reversed place"
        swap = name != "place" or reading.xy == "lon-lat"
        pairs = _each(table, name, lambda text, _: coordinates.parse_place(text, swap))
        return Places(np.array(pairs), True)
    points = np.column_stack([_bounded(table, name, MAX_COORDINATE) for name in ("east", "north")])
    places = plane_or_degrees.settled(
        points, (table.heading("east"), table.heading("north")), reading
    )
    # A "zone" beside small numbers is a part of the site, and no zone of UTM.
    if places.in_degrees or "zone" not in found or points[:, 0].max() < 100_000:
        return places
    metres, bands = iter(points.tolist()), iter(table.texts("band"))
    return Places(
        np.array(
            _each(
                table,
                "zone",
                lambda zone, _: coordinates.from_utm(f"{zone} {next(bands)}", *next(metres)),
            )
        ),
        True,
    )


def _marked_as_degrees(table: Columns) -> dict[str, int]:
    """Return the columns north and east as latitude and longitude, if their cells say so."""
    found, xy = table.found, table.reading.xy
    if not {"east", "north"} <= found.keys() or xy == "metres":
        return {}
    cells = (row.cell(found[name]) for row in table.rows for name in ("east", "north"))
    if not any(re.search(r"[°º]|^[NSEW] ?\d|\d ?[NSEW]$", cell) for cell in cells):
        return {}
    if not xy and "north" not in table.heading("north").lower():
        raise table.reading.error(
            f"the cells under {quoted(table.heading('east'))} and {quoted(table.heading('north'))} "
            "are degrees; say which is which with --xy lon-lat or --xy lat-lon"
        )
    columns = ("east", "north") if xy == "lat-lon" else ("north", "east")
    return {"latitude": found[columns[0]], "longitude": found[columns[1]]}


def _require_wgs84(text: str, _: Row) -> None:
    if not _WGS84.fullmatch(text):
        raise InputError("is not WGS 84; convert the places")


def _each(table: Columns, name: str, parse: Callable[[str, Row], Value]) -> list[Value]:
    """Return what `parse` makes of each cell of a column. Its complaint gets the cell's place."""
    values = []
    for row, text in zip(table.rows, table.texts(name), strict=True):
        place = row.at(table.found[name])
        if numbers.is_blank(text) and name != "datum":
            raise table.reading.error(f"the {name} is missing", place)
        try:
            values.append(parse(text, row))
        except InputError as error:
            raise table.reading.error(f"the {name} {quoted(text)} {error}", place) from None
    return values


def _angles(table: Columns, axis: coordinates.Axis) -> Array:
    heading = table.heading(axis)
    if place_headings.says_radians(heading) or place_headings.other_unit(heading):
        raise table.reading.error(f"{quoted(heading)} is not in degrees; convert it")
    side, letters = place_headings.hemisphere(heading), table.texts(f"{axis}'s letter")
    bare = [text.removesuffix("°") for text in table.texts(axis)]
    # Plain numbers go by the table's decimal mark. With a space inside, they are minutes.
    if side in "NE" and not any(letters) and all(_is_plain(text) for text in bare):
        return _bounded(table, axis, coordinates.LIMITS[axis])
    marks = iter(letters)

    def angle(text: str, _: Row) -> float:
        letter = next(marks)[:1].upper()
        if letter and not re.search("[NSEWnsew]", text):
            return coordinates.parse_angle(f"{text} {letter}", axis)
        return coordinates.parse_angle(text, axis, side)

    return np.array(_each(table, axis, angle))


def _is_plain(text: str) -> bool:
    """Whether this is a number that cannot be read otherwise, as 46,500 could."""
    return (
        re.fullmatch(r"[-+−]?(?:[1-9]\d*|0)(?:[.,](?!\d{3}$)\d*)?(?:[eE][-+]?\d+)?|0\.\d+", text)
        is not None
    )


def _bounded(table: Columns, name: str, limit: float) -> Array:
    values = table.numbers(name)
    for index in np.flatnonzero(np.abs(values) > limit):
        cause = f"the {name} {values[index]:g} is beyond ±{limit:g}"
        raise table.reading.error(cause, table.rows[index].at(table.found[name]))
    return values


def _check_degrees(table: Columns, points: Array, names: tuple[str, ...]) -> None:
    for index in np.flatnonzero(~points.any(axis=1)):
        who = quoted(names[index]) if names else "this place"
        cause = f"{who} {coordinates.NO_FIX}; give its place, or delete the row"
        raise table.reading.error(cause, table.rows[index].place)
    for index in np.flatnonzero((np.abs(points) > tuple(coordinates.LIMITS.values())).any(axis=1)):
        cause = "{:g}, {:g} is no latitude and longitude; see --xy".format(*points[index])
        raise table.reading.error(cause, table.rows[index].place)


def _heights(table: Columns) -> Array | None:
    if "height" not in table.found:
        return None
    heading, texts = table.heading("height"), table.texts("height")
    if (unit := _unit(heading)) is None:
        table.reading.warn(f"{quoted(heading)} is not in metres or feet, so heights are not used")
    elif not all(map(numbers.is_number, texts)):
        table.reading.warn(
            f"{quoted(heading)} is not a number in every row, so heights are not used"
        )
    else:
        return unit * _bounded(table, "height", MAX_COORDINATE)
    return None


def _antenna_heights(table: Columns) -> Array | None:
    if "antenna height" not in table.found:
        return None
    if (unit := _unit(heading := table.heading("antenna height"))) is None:
        raise table.reading.error(f"{quoted(heading)} is not in metres or feet; convert it")
    return unit * table.numbers("antenna height", blanks=True)


def _unit(heading: str) -> float | None:
    """Return the metres in the unit of a column of heights; None unless it is metres or feet."""
    if place_headings._says_feet(heading):
        return _FOOT
    return None if place_headings.other_unit(heading) else 1.0


def _names(table: Columns) -> tuple[str, ...]:
    assert table.header
    reading, cells = table.reading, table.header.cells
    if reading.name_column is not None:
        if (chosen := headings.find(reading.name_column, cells)) is None:
            cause = f"no such column; there are {headings.listed(cells)}"
            raise reading.error(f"--name-column {reading.name_column}: {cause}", table.header.place)
        table.found["name"] = chosen
    elif "name" not in table.found:
        # Under a heading of the user's own, such as "crew": the first column, or the first of text.
        free = [k for k in range(len(cells)) if k not in table.used]
        texts = [k for k in free if k == 0 or _are_names([row.cell(k) for row in table.rows])]
        if not texts:
            return tuple(str(number + 1) for number in range(len(table.rows)))
        table.found["name"] = texts[0]
    seen: dict[str, str] = {}
    for row, name in zip(table.rows, map(unescaped, table.texts("name")), strict=True):
        if not 0 < len(name) <= MAX_NAME:
            cause = f"a name needs 1 to {MAX_NAME} characters"
            raise reading.error(cause, row.at(table.found["name"]))
        if name in seen:
            cause = f"{quoted(name)} is also on {seen[name]}; rename one, or see --name-column"
            raise reading.error(cause, row.place)
        seen[name] = row.place
    return tuple(seen)


def _are_names(texts: list[str]) -> bool:
    return len(set(texts) - {""}) == len(texts) and not any(map(numbers.is_number, texts))
