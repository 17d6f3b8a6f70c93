"""What the ground knows of each aircraft's battery, and of when a landed one can fly again."""

import math
from collections.abc import Mapping

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._conditions import Battery, Conditions, Home
from algconn_ros.backbone.port import Port
from algconn_ros.backbone.relief._base import CHARGED, Packs
from algconn_ros.backbone.relief._gauge import NEW_PACK
from algconn_ros.backbone.relief._messages import Charge

DOWN_LASTS = 5.0
"""Seconds for which an agent's word that its UAV is down counts. It comes once a second."""
LATE_SWAP = 60.0
"""A swap that is overdue is expected to take this many seconds more."""


class Spares:
    """Hears the agents. People change the packs, so a swap counts only once the charge shows it.

    Attributes:
        reports: Each UAV's last conditions, however old.
        packs: The shelf as it should be, if every swap took `base.swap_time`.
    """

    def __init__(self, port: Port) -> None:
        base, n = port.scenario.base, len(port.scenario.uavs)
        assert base
        self.reports: dict[int, Conditions] = {}
        self.packs = Packs(base, n)
        self._port, self._swap_time = port, base.swap_time
        self._endurance = port.scenario.vehicles.endurance
        self._charges: dict[int, tuple[Charge, float]] = {}
        self._reported_at = np.full(n, -np.inf)
        # With which charge each landed: infinite while it flies, and NaN before it has flown.
        self._landed_with, self._ready_at = np.full(n, np.nan), np.zeros(n)
        if saved := port.load("spares"):
            arrays, then = saved.arrays, port.now() - saved.age
            self._landed_with, self._ready_at = arrays["landed_with"], then + arrays["ready_in"]
            self.packs.shelf = [(then + seconds, 0) for seconds in arrays["shelf"].tolist()]
        port.subscribe(topics._BEHAVIOURS, self._on_behaviours)
        port.subscribe(topics._CHARGES, self._on_charges)

    def charge(self, row: int, now: float) -> Charge | None:
        """Return a UAV's charge, counted on from its last report; None if there has been none."""
        if row not in self._charges:
            return None
        reading, heard = self._charges[row]
        used = 0.0 if self.is_down(row) else (now - heard) * reading.drain
        return reading._replace(left=reading.left - used)

    def is_down(self, row: int) -> bool:
        """Say whether a UAV was on the ground when its agent last spoke."""
        return row in self.reports and self.reports[row].home is Home.DOWN

    def takes_off(self, row: int) -> None:
        """Note that a UAV has left the ground."""
        self._landed_with[row] = math.inf

    def is_ready(self, row: int, now: float) -> bool:
        """Say whether a UAV stands by, with nobody about to work on it."""
        if not self.is_down(row) or now - self._reported_at[row] > DOWN_LASTS:
            return False
        if not self._endurance:
            return True
        charge = self.charge(row, now)
        if charge is None or self.reports[row].battery is Battery.LOW:
            return False
        return charge.left >= CHARGED or not charge.left <= self._landed_with[row] + NEW_PACK

    def ready_in(self, row: int, now: float) -> float:
        """Return the seconds until a landed UAV is expected to be ready."""
        if self.is_ready(row, now):
            return 0.0
        return left if (left := self._ready_at.item(row) - now) > 0 else LATE_SWAP

    def overdue(self, row: int, now: float) -> bool:
        """Say whether a UAV's pack should long have been changed."""
        waited = now - self._ready_at[row] > LATE_SWAP and math.isfinite(self._landed_with[row])
        return bool(waited and self.is_down(row) and not self.is_ready(row, now))

    def update(self, now: float) -> None:
        """Expect a swap for each UAV that has just landed."""
        for row in np.flatnonzero(np.isinf(self._landed_with)).tolist():
            if self.is_down(row) and (charge := self.charge(row, now)):
                self._landed_with[row], self._ready_at[row] = charge.left, now
                if charge.left < CHARGED:
                    self._ready_at[row] = self.packs.swap(0, now + self._swap_time)[0]
        shelf = np.array([time for time, _ in self.packs.shelf]) - now
        arrays = {"landed_with": self._landed_with, "ready_in": self._ready_at - now}
        self._port.save("spares", arrays | {"shelf": shelf})

    def _on_behaviours(self, reports: Mapping[int, Conditions]) -> None:
        self.reports |= reports
        self._reported_at[list(reports)] = self._port.now()

    def _on_charges(self, charges: Mapping[int, Charge]) -> None:
        self._charges |= {row: (each, self._port.now()) for row, each in charges.items()}
