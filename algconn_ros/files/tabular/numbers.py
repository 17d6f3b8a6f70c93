"""Numbers as people type them: decimal commas, grouped thousands, typeset minus signs, dB."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from algconn_ros.files.link_table import ReadOptions, quoted
from algconn_ros.graph.spectrum import Array

BLANKS = frozenset(["", "-", "--", "–", "—", "n/a", "na", "#n/a", "none", "null", "\\n"])

_NUMBER = re.compile(
    r"(?P<sign>[-+−–]?) ?(?P<digits>[.,]?\d[\d.,'\u2019 ]{0,400}?)"
    r"(?:[eE](?P<exponent>[-+−]?\d+))? ?(?P<unit>[dD][bB][mM]?)?",
    re.ASCII,
)
_SPECIAL = re.compile(r"[-+−]?(?:inf|infinity|∞|nan)", re.IGNORECASE)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[,'\u2019 ]\d{3})+)(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[.'\u2019 ]\d{3})+)(?:,\d*)?"),
}


def is_blank(cell: str) -> bool:
    """Whether the cell stands for no value."""
    return cell.lower() in BLANKS


def is_number(cell: str) -> bool:
    """Whether the cell looks like a number in any of the notations."""
    return bool(_NUMBER.fullmatch(cell) or _SPECIAL.fullmatch(cell))


def is_zero(cell: str) -> bool:
    """Whether the cell is blank or a zero in any of the notations."""
    return (
        is_blank(cell)
        or re.fullmatch(r"[-+]?(?:0++[.,]?0*|[.,]0+)(?:[eE][-+]?\d+)?", cell) is not None
    )


def mostly_negative(values: Array) -> bool:
    """Whether most values are below 0, as gains in dB are. A few may be marks for no reading."""
    return bool((values < 0).sum() > (values > 0).sum())


def parse(
    cells: Sequence[str], locate: Callable[[int], str], delimiter: str, reading: ReadOptions
) -> Array:
    """Return the cells as numbers, with NaN for a blank. One decimal mark holds for them all."""
    if reading.decimal != "comma" and delimiter != ";":
        try:
            blank = [cell.lower() in BLANKS for cell in cells]
            values = np.array([0.0 if no else float(c) for c, no in zip(cells, blank, strict=True)])
        except ValueError:
            pass
        else:
            if not np.isnan(values).any() and "_" not in "".join(cells):
                return np.where(blank, np.nan, values)
    found = {
        index: _NUMBER.fullmatch(cell) for index, cell in enumerate(cells) if not is_blank(cell)
    }
    mark = _decimal_mark(found, locate, delimiter, reading)
    values = np.full(len(cells), np.nan)
    for index, match in found.items():
        try:
            values[index] = _value(cells[index], match, mark, reading.db)
        except ValueError as error:
            raise reading.error(f"{quoted(cells[index])} {error}", locate(index)) from None
    return values


def _value(cell: str, match: re.Match[str] | None, mark: str, db: bool) -> float:
    if match is None:
        if not _SPECIAL.fullmatch(cell) or "nan" in cell.lower():
            raise ValueError("is not a number; for no link, leave a blank")
        return -math.inf if cell[0] in "-−" else math.inf
    if match["unit"] and not db:
        raise ValueError("is in dB; use --db")
    if not _WRITTEN_WITH[mark].fullmatch(match["digits"]):
        if not any(pattern.fullmatch(match["digits"]) for pattern in _WRITTEN_WITH.values()):
            raise ValueError("is not a number")
        raise ValueError(f"does not fit the other numbers, whose decimal mark is {mark!r}")
    digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
    value = float(f"{digits}e{(match['exponent'] or '0').replace('−', '-')}")
    return value if match["sign"] in ("", "+") else -value


def _decimal_mark(
    found: dict[int, re.Match[str] | None],
    locate: Callable[[int], str],
    delimiter: str,
    reading: ReadOptions,
) -> str:
    """Take the mark from the first number that can be read in only one way."""
    if reading.decimal:
        return "." if reading.decimal == "point" else ","
    mark = ""
    doubtful: dict[str, tuple[str, int]] = {}  # the first number like 1.234, and like 1,234
    for index, match in found.items():
        if match is None:
            continue
        digits = match["digits"]
        if _EITHER.fullmatch(digits) and not match["exponent"]:
            doubtful.setdefault(digits[-4], (digits, index))
        elif not mark:
            fitting = [key for key, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(digits)]
            if _EITHER.fullmatch(digits):
                mark = digits[-4]
            elif len(fitting) == 1:
                mark = fitting[0]
    if mark:
        for other, (digits, index) in doubtful.items():
            if other != mark:
                whole = digits.replace(other, "")
                note = f"{digits} was read as {whole}, since the decimal mark elsewhere is {mark!r}"
                reading.warn(note, locate(index))
        return mark
    # Semicolons part the cells where the comma is the decimal mark.
    usual, unusual = ",." if delimiter == ";" else ".,"
    if unusual in doubtful:
        digits, index = doubtful[unusual]
        written = [match["digits"] for match in found.values() if match and not is_zero(match[0])]
        if len(written) > 2 and all(unusual in number for number in written):
            note = f"every number is like {digits}, and was read as a decimal; see --decimal"
            reading.warn(note, locate(index))
            return unusual
        raise reading.error(
            f"{digits} may be a decimal or {digits.replace(unusual, '')}; "
            "say which mark is the decimal one with --decimal point or --decimal comma",
            locate(index),
        )
    return usual
