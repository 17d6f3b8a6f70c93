"""Notices a position that slides away too slowly to count as a jump.

A GPS measures velocity by the Doppler shift, apart from position, and a barometer measures height.
The steps of a sound position add up to what these two say.
"""

import math

import numpy as np

from algconn_ros.graph.spectrum import Array

MEMORY_SECONDS = 30.0
"""A disagreement fades over this time, or the small bias of any velocity would add up to one."""
SMALLEST_DRIFT, SIGMAS = 3.0, 4.0
"""A drift exceeds this (m), and so many times the position's stated error: a sound one may wander
from two standard deviations on one side to two on the other."""
SCALE_HEIGHT, SCALE_ERROR = 8434.0, 0.15
"""Pressure falls by a factor of e over this height (m) at 15 °C. From -25 to 55 °C, a climb
measured by that is wrong by less than this share."""


class Drift:
    """Sums one vehicle's disagreements.

    Attributes:
        offset: How far its position has slid, once that is noticed; else zeros.
    """

    def __init__(self, position_error: float) -> None:
        self._limit = max(SMALLEST_DRIFT, SIGMAS * position_error)
        self.clear()

    def clear(self) -> None:
        """Believe the position as it is now."""
        self.offset, self._slid = np.zeros(3), np.zeros(3)
        self._climbed = np.zeros(2)  # by the position, and by the barometer
        self.skip()

    def restore(self, offset: Array) -> None:
        """Carry on from a drift that was noticed before a restart."""
        self.offset, self._slid = offset, offset.copy()

    def skip(self) -> None:
        """Leave out a step, such as a jump or one over a gap."""
        self._pressure = self._at = math.nan

    def hear(self, step: Array, flown: Array, pressure: float, now: float) -> None:
        """Take a step of the position, the step that the velocity explains, and the pressure."""
        noticed = self.offset.any()  # from then on nothing fades: the error stays
        kept = (
            1.0 if noticed or math.isnan(self._at) else math.exp((self._at - now) / MEMORY_SECONDS)
        )
        rise = SCALE_HEIGHT * math.log(self._pressure / pressure)
        self._pressure, self._at = pressure, now
        self._slid = kept * self._slid + step - flown
        self._climbed = kept * self._climbed + (0.0 if math.isnan(rise) else (step[2], rise))
        slid, (estimated, measured) = self._slid.copy(), self._climbed
        if abs(estimated - measured) - SCALE_ERROR * abs(measured) > abs(slid[2]):
            slid[2] = estimated - measured
        limit = self._limit / 2 if noticed else self._limit
        self.offset = slid if math.hypot(*slid) > limit else np.zeros(3)
