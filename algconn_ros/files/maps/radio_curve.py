"""Reads a radio's curve: a table of metres and gain."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.files.link_table import ReadOptions, quoted
from algconn_ros.files.tabular.columns import read_columns
from algconn_ros.files.tabular.numbers import is_number
from algconn_ros.files.text import label
from algconn_ros.radio.curve import Curve

_HEADINGS = {
    "distance": r"(?:distance|dist|range|d)?(?:metres|meters|m|km|ft|feet)?(?<=.)",
    "gain": r"(?:link)?(?:gain|weight|rate|throughput|capacity|quality|rssi|snr)(?:dbm?|mbps)?",
}
_NOT_METRES = re.compile(r"(?<![a-z])(?:km|ft|feet|mi|miles)(?![a-z])", re.IGNORECASE)
_DECIBELS = re.compile(r"dbm?(?![a-z])", re.IGNORECASE)


def read_curve(
    source: str | Path, *, decimal: str | None = None, encoding: str | None = None
) -> Curve:
    """Read a table with the columns metres and gain. Two bare columns are taken in that order.

    A gain whose heading says dB or dBm is made linear.
    """
    reading = ReadOptions(source=label(source), decimal=decimal)
    table = read_columns(source, _HEADINGS, reading, encoding)
    if table.header is None:
        if not table.rows or any(row.extent != 2 for row in table.rows):
            raise reading.error("a curve needs two columns, headed metres and gain")
        first = table.rows[0]
        if not any(map(is_number, first.cells)):
            headings = " and ".join(map(quoted, first.cells[:2]))
            raise reading.error(f"expected the headings metres and gain, not {headings}")
        table = replace(table, found={"distance": 0, "gain": 1})
    if _NOT_METRES.search(unit := table.heading("distance")):
        raise reading.error(f"{quoted(unit)} is not in metres; convert it")
    metres, gains = table.numbers("distance"), table.numbers("gain")
    if _DECIBELS.search(table.heading("gain")):
        gains = 10 ** (np.minimum(gains, 1000) / 10)
    for note in reading.warnings:
        warnings.warn(note, stacklevel=1)
    try:
        return Curve(zip(metres, gains, strict=True))
    except InputError as error:
        raise reading.error(str(error)) from None
