"""What an autopilot says about its own position: its estimator's health, and its GPS's."""

import math

from algconn_ros._since import Since
from algconn_ros.autopilot.protocol import Message, mavlink
from algconn_ros.backbone.state.tracks import LARGEST_ERROR

CALM_SECONDS = 2.0
"""A position is believed again once nothing has spoken against it for this long."""
_HAS_POSITION = mavlink.ESTIMATOR_POS_HORIZ_REL | mavlink.ESTIMATOR_POS_HORIZ_ABS
"""ArduPilot's EKF_STATUS_REPORT uses the same bits."""


class Navigation:
    """Two degrees of doubt. A `lost` vehicle drifts with the wind; an `unsure` one holds still."""

    def __init__(self) -> None:
        self._doubted, self._had_fix = Since(), False
        self._errors: dict[type, float] = {}  # of each receiver (m); infinite without a fix
        self._lost: dict[str, str] = {}
        self._unsure: dict[str, str] = {}
        self._last = {"lost": ("", -math.inf), "unsure": ("", -math.inf)}

    @property
    def unsure_since(self) -> float:
        """When `unsure` began to give a reason; infinite while it gives none."""
        return self._doubted.start

    def hear_gps(self, message: Message) -> None:
        """Take a GPS_RAW_INT or a GPS2_RAW: the first receiver, or the second.

        Neither says which is in use, and autopilots switch to the better one. A vehicle that has
        never had a fix navigates by something else.
        """
        usable = message.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX
        self._errors[type(message)] = message.h_acc / 1e3 if usable else math.inf
        fix = math.isfinite(error := min(self._errors.values()))
        self._had_fix |= fix
        self._lost["gps"] = "its GPS has lost its fix" if self._had_fix and not fix else ""
        poor = fix and error > LARGEST_ERROR
        self._unsure["gps"] = f"its GPS is off by more than {LARGEST_ERROR:g} m" if poor else ""

    def hear_estimator(self, flags: int, glitch_flag: int) -> None:
        """Take the flags of an ESTIMATOR_STATUS or an EKF_STATUS_REPORT."""
        self._lost["estimator"] = "" if flags & _HAS_POSITION else "its estimator has no position"
        self._unsure["glitch"] = "its autopilot reports a GPS glitch" if flags & glitch_flag else ""

    def lost(self, now: float) -> str:
        """Return why it cannot hold its position; "" if it can."""
        return self._lasting("lost", self._lost, now)

    def unsure(self, now: float) -> str:
        """Return why its position may be some metres off; "" if nothing says so."""
        reason = self._lasting("unsure", self._unsure, now)
        self._doubted.update(reason, now)
        return reason

    def _lasting(self, degree: str, reasons: dict[str, str], now: float) -> str:
        if reason := next(filter(None, reasons.values()), ""):
            self._last[degree] = reason, now
        reason, when = self._last[degree]
        return reason if now - when < CALM_SECONDS else ""
