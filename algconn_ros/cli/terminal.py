"""Text for people. Names come from users' files, so nothing in them may steer the terminal."""

import codecs
import io
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence

from algconn_ros.words import counted

__all__ = ["counted", "percent", "print_table", "printable", "say", "spell_out_missing_letters"]

_SPELT = {"λ": "lambda", "²": "^2", "°": " deg", "−": "-", "×": "x"}
_STEERING = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def spell_out_missing_letters() -> None:
    """Let standard output print λ and any name, whatever its encoding lacks."""

    def spell(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        letters = error.object[error.start : error.end]
        return "".join(_SPELT.get(x, ascii(x)[1:-1]) for x in letters), error.end

    if isinstance(sys.stdout, io.TextIOWrapper):
        codecs.register_error("algconn", spell)
        sys.stdout.reconfigure(errors="algconn")


def printable(value: object) -> str:
    """Return the value as one line of text, with control characters spelt out."""
    return _STEERING.sub(lambda found: ascii(found[0])[1:-1], str(value))


def say(message: str) -> None:
    """Print a message on standard error."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def print_table(rows: Iterable[Sequence[object]], align: str = "", indent: str = "") -> None:
    """Print rows in columns. `align` has "<" or ">" for each column; the default is "<"."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        parts = []
        for cell, width, side in zip(row, widths, align.ljust(len(row)), strict=False):
            padding = " " * (width - _width(cell))
            parts.append(padding + cell if side == ">" else cell + padding)
        print((indent + "  ".join(parts)).rstrip())


def _width(text: str) -> int:
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)


def percent(share: float) -> str:
    """Return a share as a percentage with three significant digits."""
    return f"{100 * share:.3g} %" if share < 1 else f"{100 * share:,.0f} %"
