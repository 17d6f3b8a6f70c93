"""Reads a radio's curve: a table of metres and gain, or the raw log of a range test."""

import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.files.formats.registry import detect
from algconn_ros.files.link_table import MAX_BYTES, ReadOptions, quoted
from algconn_ros.files.maps import _range_log
from algconn_ros.files.tabular import headings, numbers, place_headings
from algconn_ros.files.tabular.columns import Columns, find_columns, sheet_of
from algconn_ros.files.text import label, read_bytes
from algconn_ros.graph.attributes import says_decibels
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.curve import REFERENCE_DISTANCE, Curve
from algconn_ros.radio.range_test import (
    PathLossFit,
    _plateau_end,
    _strays,
    curve_through,
    fit_path_loss,
    needs_fit,
)
from algconn_ros.words import counted

_OF = r"(?:link|rx|mean|avg|average|median|received|local)?"
_GAINS = {
    "gain": r"(?:link)?(?:gain|weight)(?:dbm?|linear)?",
    "power": rf"{_OF}(?:rssi|rss|rsrp|signal(?:strength|level)?|(?:rx|received)power|dbm)(?:dbm?)?",
    "rate": rf"{_OF}(?:rate|throughput|capacity|quality)(?:dbm?|[kmg]bps)?",
    "snr": rf"{_OF}(?:snr|sinr)(?:dbm?)?",
}
"""The headings of a gain. Of several in one log, the earliest here is taken."""
_DISTANCE = {"distance": rf"(?:distance|dist|range|d)?{place_headings.LENGTH_UNIT}(?<=.)(?<!^in)"}


@dataclass(frozen=True, eq=False)
class RangeTest:
    """A file's readings, and the curve that was made of them.

    `values` are as written: in dB if the curve is `in_db`. `fit` is None for a plain table.
    """

    curve: Curve
    heading: str
    metres: Array
    values: Array
    fit: PathLossFit | None


def read_curve(
    source: str | Path,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    column: str | int | None = None,
) -> Curve:
    """Read a curve as docs/maps.md describes. `column` chooses the gain among several.

    What was fitted or left out raises a warning.
    """
    test = read_range_test(source, decimal=decimal, encoding=encoding, column=column)
    if test.fit:
        words = f"{test.fit}; `algconn curve FILE --plot fit.png` draws it"
        warnings.warn(f"{label(source)}: {words}", stacklevel=1)
    return test.curve


def read_range_test(
    source: str | Path,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    column: str | int | None = None,
) -> RangeTest:
    """Like `read_curve`, but with the readings and the fit."""
    reading = ReadOptions(source=label(source), decimal=decimal)
    table = _table(source, encoding, column, reading)
    _range_log.refuse_shifted_rows(table)
    metres = _metres(table)
    values, in_db = _values(table, metres)
    heard = np.isfinite(metres) & np.isfinite(values)
    direct = ~_range_log.relayed(table)
    for rows, words in (
        (~heard, "without a reading or a distance left out"),
        (heard & ~direct, "left out as relayed: such a packet says nothing of the range"),
    ):
        if rows.any():
            reading.note(f"{counted(rows.sum(), 'row')} {words}", table.rows[rows.argmax()].place)
    if not heard.any():
        raise reading.error("no row has both a distance and a reading")
    if not (kept := heard & direct).any():
        raise reading.error("every packet was relayed; one that came straight has 0 hops")
    metres, values = metres[kept], values[kept]
    is_log = bool(table.found.keys() & _range_log.HEADINGS.keys())
    fitted = in_db and (is_log or needs_fit(metres, values))
    if in_db and (far := _strays(metres, values)).any():
        outcome = "Left out" if fitted else "If so, delete it: it sets the range"
        reading.warn(
            f"{counted(far.sum(), 'reading')} from {metres[far].min():,.0f} m on, far beyond the "
            f"rest and too strong for that distance, may have been relayed. {outcome}",
            table.rows[np.flatnonzero(kept)[far.argmax()]].place,
        )
        metres, values = (metres[~far], values[~far]) if fitted else (metres, values)
    if fitted and "snr" in table.heading("gain").lower() and (end := _plateau_end(metres, values)):
        reading.warn(
            f"the SNR is level up to {end:,.0f} m. That is saturation, as LoRa's SNR has near the "
            "sender, and makes the exponent too low: fit the RSSI, or delete those rows"
        )
    if fitted and not metres.all() and len(np.unique(metres)) > 2:
        count = counted((metres == 0).sum(), "reading")
        reading.note(f"{count} at 0 m left out, since loggers write 0 without a GPS fix")
        metres, values = metres[metres != 0], values[metres != 0]
    if unused := table.unused():
        reading.note(
            f"the gain is {quoted(table.heading('gain'))} (see --curve-column), and "
            f"{counted(len(unused), 'column')} left out ({headings.listed(unused)})"
        )
    try:
        fit = fit_path_loss(metres, values) if fitted else None
        curve = fit.curve() if fit else curve_through(metres, values, in_db, reading.note)
    except InputError as error:
        raise reading.error(str(error)) from None
    for doubt in fit.doubts() if fit else ():
        reading.warn(doubt)
    for note in reading.remarks():
        warnings.warn(note, stacklevel=1)
    return RangeTest(curve, table.heading("gain"), metres, values, fit)


def _table(
    source: str | Path, encoding: str | None, column: str | int | None, reading: ReadOptions
) -> Columns:
    """Return the table, with its column "gain" found, and "distance" if it has one."""
    sheet = sheet_of(detect(read_bytes(source, max_bytes=MAX_BYTES), encoding, reading), reading)
    table = find_columns(
        sheet,
        _DISTANCE | _GAINS | _range_log.HEADINGS,
        reading,
        loose=[*_range_log.HEADINGS, *(_GAINS if column is not None else ())],
        enough=lambda found: (
            ("distance" in found or {"latitude", "longitude"} <= found.keys())
            and (bool(found.keys() & _GAINS.keys()) or column is not None)
        ),
    )
    if table.header is None:
        first = table.rows[0].cells if table.rows else []
        if first and not any(map(numbers.is_number, first)):
            raise reading.error(
                f"expected the headings metres and gain, or distance and RSSI, not "
                f"{headings.listed(first)}; --curve-column names the gain"
            )
        if not first or any(row.extent != 2 for row in table.rows):
            raise reading.error("a curve needs two columns, headed metres and gain")
        return replace(table, found={"distance": 0, "gain": 1})
    if column is None:
        gain = next(table.found[name] for name in _GAINS if name in table.found)
    elif (chosen := headings.find(column, table.header.cells)) is not None:
        gain = chosen
    else:
        cause = f"no such column; there are {headings.listed(table.header.cells)}"
        raise reading.error(f"--curve-column {column}: {cause}", table.header.place)
    return replace(table, found=table.found | {"gain": gain})


def _metres(table: Columns) -> Array:
    """Return each row's distance: as written, or else that between its two positions."""
    reading, written = table.reading, "distance" in table.found
    if written:
        if place_headings.other_unit(unit := table.heading("distance")):
            raise reading.error(f"{quoted(unit)} is not in metres; convert it")
        if np.nan_to_num(metres := table.numbers("distance", blanks=True)).any():
            return metres
    if (between := _range_log.metres_between(table)) is None:
        lack = "every distance is 0 or blank" if written else "there is no column of distances"
        raise reading.error(
            f"{lack}. Give metres, or two positions in each row: for a sender that stood still, "
            "add its place in the columns 'sender lat' and 'sender lon'"
        )
    if written:
        reading.note("every distance is 0 or blank, so they were worked out from the positions")
    return between


def _values(table: Columns, metres: Array) -> tuple[Array, bool]:
    """Return the gains as written, with NaN for a missed reading, and whether they are in dB."""
    heading, reading = table.heading("gain"), table.reading
    values = replace(table, reading=replace(reading, db=True)).numbers("gain", blanks=True)
    word = place_headings.plain(heading)
    usually_db = (
        re.search("rss|rsrp|signal|power|snr|sinr", word) and "linear" not in heading.lower()
    )
    in_db = says_decibels(heading) or word.endswith(("db", "dbm"))
    in_db |= any(text.lower().endswith(("db", "dbm")) for text in table.texts("gain"))
    if not (in_db or (usually_db and (values < 0).any())):
        if usually_db:
            remedy = f"if it is in dB, head it {quoted(f'{heading} (dB)')}"
            reading.warn(f"{quoted(heading)} was read as linear; {remedy}")
        return values, False

    def place(index: int) -> str:
        return table.rows[index].place

    values = replace(reading, db=True).without_no_readings(values, place)
    zero = values == 0
    if (
        zero.any()
        and (values < 0).any()
        and not (values > 0).any()
        and not re.search("si?nr", word)
    ):
        nearest = metres == np.fmin.reduce(metres)
        if nearest.sum() == 1 and (not usually_db or metres[nearest][0] <= REFERENCE_DISTANCE):
            zero &= ~nearest  # a curve may well count from 0 dB
        if zero.any():
            cause = "0 dB is the strongest gain here, so it was taken to mean no reading"
            reading.warn(cause, place(int(zero.argmax())))
            values[zero] = np.nan
    return np.minimum(values, 1000), True
