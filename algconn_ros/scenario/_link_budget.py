"""What follows from a radio's data sheet: the power that arrives, and how far each rate reaches."""

import math
from collections.abc import Iterable

from algconn_ros.scenario.curve import MAX_DISTANCE, Rows

_FREE_SPACE_DB = -27.55
"""20·log10(4π / c): the loss over 1 m at 1 MHz."""
_WEAKEST_DBM = -200.0
"""No receiver comes near this: the thermal noise in one hertz is −174 dBm."""


def power_at_one_metre(tx_power_dbm: float, antenna_gain_dbi: float, mhz: float) -> float:
    """Return the dBm received over 1 m of free space, with such an antenna at each end."""
    return tx_power_dbm + 2 * antenna_gain_dbi - (20 * math.log10(mhz) + _FREE_SPACE_DB)


def checked_rates(rows: Iterable[tuple[float, float]]) -> Rows:
    """Return the rates that a radio would choose, the slowest and most sensitive first.

    Data sheets also list rates that need more power than a faster one. Those are left out.
    """
    useful: list[tuple[float, float]] = []
    for dbm, kbps in sorted(rows, key=lambda row: (row[0], -row[1])):
        if not (_WEAKEST_DBM <= dbm < 0 < kbps):
            raise ValueError(
                f"[{dbm:g}, {kbps:g}] is no [sensitivity in dBm, kbit/s]: give a sensitivity from "
                f"{_WEAKEST_DBM:g} to under 0 first, and then a rate over 0, as in [-105, 64]"
            )
        if not useful or kbps > useful[-1][1]:
            useful.append((dbm, kbps))
    if not useful:
        raise ValueError("give at least one row of [sensitivity in dBm, kbit/s]")
    return tuple(useful)


def curve_of_rates(rates: Rows, reference_dbm: float, exponent: float) -> Rows:
    """Return the distance at which each rate ends, with its share of the fastest rate.

    The rate falls in steps, but a curve slopes from each of these rows to the next. On a level
    step, nothing would draw a relay towards the place where its links are faster.
    """
    if reference_dbm <= rates[0][0]:
        raise ValueError(
            f"only {reference_dbm:.1f} dBm arrive over 1 m, and the slowest rate needs "
            f"{rates[0][0]:g} dBm: check the power and the sensitivities"
        )
    shares = {0.0: 1.0}
    for dbm, kbps in rates:  # of those that reach past the limit, the fastest stays
        metres = 10 ** ((reference_dbm - dbm) / (10 * exponent))
        shares[min(metres, MAX_DISTANCE)] = kbps / rates[-1][1]
    return tuple(sorted(shares.items()))
