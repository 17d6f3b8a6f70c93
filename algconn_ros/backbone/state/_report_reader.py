"""The one check of a radio's report: the planner, the routers and the air link agree on it."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import Scenario

GAIN_RANGE = (1e-30, 1e30)
"""A gain below this range means down; one above it is refused."""
STRONGEST_DBM = 100.0
"""No receiver takes this much. Drivers use values such as 127 for "no reading"."""
PLAUSIBLE_DBM = 30.0
"""One watt: more than these radios send, let alone receive."""


class ReportReader:
    """Takes a report whole, or refuses it whole.

    Attributes:
        scenario: The given one, with the unit that the reports really have.
        unit_warning: Why the reports seem not to be in the stated unit; "" if nothing says so.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = self._stated = scenario
        self.unit_warning = ""
        self._index = {name: row for row, name in enumerate(scenario.names)}
        # Each radio mostly lists the same peers as the last time.
        self._rows = lru_cache(len(scenario.uavs) + len(scenario.clusters))(self._look_up)

    def read(
        self, name: str, sender: str, peers: Sequence[str], gains: Sequence[float]
    ) -> tuple[np.ndarray, Array]:
        """Return the rows of `name`'s peers and their linear gains, or raise `InputError`.

        A link that is down has the gain 0. Received power still has the distance in it.
        """
        if sender not in ("", name):
            raise InputError(f"the report is not from {name}")
        if len(peers) != len(gains):
            raise InputError("peers and gains differ in length")
        rows, values = self._rows(tuple(peers)), np.asarray(gains, dtype=np.float64)
        if not len(values):
            return rows, values
        # These give NaN if there is one, as `min` and `max` do, in a quarter of the time.
        lowest, highest = values.item(values.argmin()), values.item(values.argmax())
        self._check_unit(name, values, lowest)
        return rows, self._linear(values, lowest, highest)

    def _look_up(self, peers: tuple[str, ...]) -> np.ndarray:
        try:
            rows = np.array([self._index[peer] for peer in peers], dtype=np.intp)
        except KeyError as error:
            raise InputError(f"unknown peer {error.args[0]!r:.70}") from None
        if len(set(peers)) < len(peers):
            raise InputError("a peer is listed twice")
        return rows

    def _check_unit(self, name: str, values: Array, lowest: float) -> None:
        """Follow reports that are linear where that is accepted, and else note what is amiss."""
        gains = self._stated.gains
        if gains.reported == "db" or math.isnan(lowest):
            return
        if gains.reported == "linear":
            if lowest < 0:
                self.unit_warning = (
                    f"{name} reports negative gains, which are dropped. If they are dBm or dB, set "
                    "gains.reported to rssi or db"
                )
        elif gains.accept_linear:
            if lowest < 0:
                self.scenario = self._stated
            elif self.scenario is self._stated:
                linear = gains.model_copy(update={"reported": "linear"})
                self.scenario = self._stated.model_copy(update={"gains": linear})
        elif lowest >= 0 and (values.max() > PLAUSIBLE_DBM or (values != values.round()).any()):
            self.unit_warning = (
                f"{name}'s reports, such as {values.max():.3g}, do not look like received power in "
                "dBm. If they are linear gains, set gains.reported to linear"
            )

    def _linear(self, values: Array, lowest: float, highest: float) -> Array:
        """Return linear gains, with 0 for down, given the lowest and the highest of the values."""
        gains, (least, most) = self.scenario.gains, GAIN_RANGE
        in_db = gains.reported in ("db", "rssi")
        unit_db = self.scenario.radio.reference_dbm if gains.reported == "rssi" else 0.0
        if gains.reported == "rssi" and highest > STRONGEST_DBM:
            raise InputError(f"a received power is above {STRONGEST_DBM:g} dBm")
        if not highest <= (unit_db + 10 * math.log10(most) if in_db else most):
            raise InputError("a gain is NaN, infinite or out of range")
        if in_db:
            floor_db = max(gains.floor_db, unit_db + 10 * math.log10(least))
            linear = 10 ** ((values - unit_db) / 10)
            return linear if lowest > floor_db else linear * (values > floor_db)
        if lowest < 0:
            raise InputError(
                "a gain is negative; for dB set 'gains: {reported: db}', or rssi for dBm"
            )
        return values if lowest >= least else values * (values >= least)
