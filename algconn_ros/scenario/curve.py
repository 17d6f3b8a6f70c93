"""What makes rows of [metres, gain] a radio's curve."""

import math
from collections.abc import Iterable
from itertools import pairwise

from algconn_ros.errors import InputError

MAX_ROWS = 100_000
MAX_DISTANCE = 1e7
LARGEST_GAIN = 1e30

Rows = tuple[tuple[float, float], ...]


def checked_curve(rows: Iterable[Iterable[float]]) -> Rows:
    """Return the rows in order of distance, or raise `InputError` with what is wrong."""
    try:
        ordered = tuple(sorted({(float(metres), float(gain)) for metres, gain in rows}))
    except (TypeError, ValueError):
        raise InputError("a curve is a list of [metres, gain] rows") from None
    if not 2 <= len(ordered) <= MAX_ROWS:
        raise InputError(f"a curve needs 2 to {MAX_ROWS:,} rows, not {len(ordered):,}")
    for metres, gain in ordered:
        if not 0 <= metres <= MAX_DISTANCE:
            raise InputError(f"the distance {metres:g} is not between 0 and {MAX_DISTANCE:g} m")
        if math.isnan(gain) or gain > LARGEST_GAIN:
            raise InputError(f"the gain at {metres:g} m is not a number up to {LARGEST_GAIN:g}")
        if gain < 0:
            raise InputError(
                f"the gain at {metres:g} m is negative; gains are linear, so give 10^(dB/10)"
            )
    for (metres, _), (further, _) in pairwise(ordered):
        if metres == further:
            raise InputError(f"the curve has two different gains at {metres:g} m")
    if ordered[-1][1] > ordered[0][1]:
        raise InputError("the curve rises with distance; give a gain that falls, not a loss")
    if ordered[0][1] == 0:
        raise InputError("the curve has no gain at its shortest distance")
    return ordered
