"""One UAV's fuel gauge. What the vehicle reports outranks the model, which fills the gaps."""

import math

from algconn_ros.backbone.relief._messages import Charge
from algconn_ros.errors import InputError

NEW_PACK = 0.05
"""A charge that rises by this much is another pack's. A pack that rests recovers less."""
STEP = 0.01
"""Autopilots count in whole percent."""
TRUSTED_USE = 4 * STEP
"""The model counts as much as measuring this share of a pack."""
FORGETTING = 0.3
"""The measured rate forgets with this share of a pack used, so that it follows a rising wind."""
CHARGE_LASTS = 10.0
"""Seconds after which a vehicle that has stopped reporting its charge is said to have."""
STUCK = 0.05
"""A figure that stays the same while the model uses this share of a pack is no longer a report."""
TOO_SLOW = 0.4
"""No wind makes a pack drain under this share of the model's rate: then the reading is suspect."""


class Gauge:
    """`charge` is the share that is left. Until a report comes, a UAV is taken to start full."""

    def __init__(self, endurance: float) -> None:
        self.charge, self.reported_at = 1.0, -math.inf
        self._endurance = endurance
        self._modelled = self._measured = 0.0
        self._last_report = math.nan

    @property
    def drain(self) -> float:
        """The share of this pack that a second of hover uses, as far as it has been measured."""
        ratio = (self._measured + TRUSTED_USE) / (self._modelled + TRUSTED_USE)
        return max(ratio, TOO_SLOW) / self._endurance

    @property
    def has_flown(self) -> bool:
        """Whether this pack has been in the air."""
        return self._modelled > 0

    def fly(self, energy: float) -> None:
        """Count so many seconds of hover, by the model."""
        used, kept = energy * self.drain, math.exp(-energy / self._endurance / FORGETTING)
        self.charge = max(self.charge - used, 0.0)
        self._modelled = kept * self._modelled + energy / self._endurance
        self._measured = kept * self._measured + used

    def hear(self, charge: float, now: float) -> None:
        """Take the vehicle's own figure, or raise `InputError`. NaN says that it has none."""
        if math.isnan(charge):
            return
        if not 0 <= charge <= 1:
            raise InputError(f"a battery's percentage runs from 0 to 1, not to {charge:g}")
        if charge == self._last_report:  # between two steps of its gauge, the model counts on
            self.reported_at = now if charge - self.charge < STUCK else self.reported_at
            return
        if charge > self.charge + NEW_PACK or math.isinf(self.reported_at):
            self.replace(charge)
        self._measured += self.charge - charge
        if self._modelled < STEP:  # the first step may come at once, and says nothing of the rate
            self._measured = self._modelled
        self.charge, self._last_report, self.reported_at = charge, charge, now

    def replace(self, charge: float) -> None:
        """Begin another pack."""
        self.charge, self._modelled, self._measured = charge, 0.0, 0.0
        self._last_report = math.nan  # if it is the old pack after all, its next report says so

    def reading(self) -> Charge:
        """Return what the ground is told."""
        return Charge(self.charge, self.drain)

    def is_blind(self, now: float) -> bool:
        """Say whether the charge is only the model's."""
        return now - self.reported_at > CHARGE_LASTS

    def doubt(self, now: float) -> str:
        """Return why the charge cannot be relied on; "" if it can."""
        if self.is_blind(now):
            return "it does not report a changing charge, so vehicles.endurance is counted down"
        if self.drain * self._endurance <= TOO_SLOW:
            return "its charge falls far more slowly than vehicles.endurance says: check the sensor"
        return ""

    def saved(self, now: float) -> list[float]:
        """Return the numbers for `restore`."""
        return [
            self.charge,
            now - self.reported_at,
            self._modelled,
            self._measured,
            self._last_report,
        ]

    def restore(self, numbers: list[float], then: float) -> None:
        """Carry on from what was saved at the time `then`."""
        self.charge, age, self._modelled, self._measured, self._last_report = numbers
        self.reported_at = then - age


def needed_charge(reading: Charge, energy: float, endurance: float) -> float:
    """Return the share of a pack that so many seconds of hover may take.

    A pack that has drained slowly may owe that to the wind, so no saving is counted on.
    """
    return energy * max(reading.drain, 1 / endurance)
