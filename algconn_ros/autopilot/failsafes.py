"""What one vehicle will do by itself, read from its parameters, and where that will take it."""

import math
from collections.abc import Iterator

import numpy as np

from algconn_ros.autopilot.firmware import Action, Failsafe, Firmware, Parameters
from algconn_ros.formation.zones import UNBOUNDED, Zone
from algconn_ros.graph.spectrum import Array


class Failsafes:
    """A firmware's failsafes, as a vehicle has them set."""

    def __init__(self, firmware: Firmware, parameters: Parameters) -> None:
        self._firmware, self._parameters = firmware, parameters
        self._active = [each for each in firmware.failsafes if not each.switched_off(parameters)]

    @property
    def untold(self) -> list[str]:
        """The parameters whose action the vehicle has not told us."""
        return [each.parameter for each in self._active if each.parameter not in self._parameters]

    def that(self, action: Action) -> list[Failsafe]:
        """Return the failsafes that are known to take an action."""
        return [
            each
            for each in self._active
            if each.parameter in self._parameters
            and each.actions.get(int(self._parameters[each.parameter]), each._otherwise) is action
        ]

    def setting(self, failsafe: Failsafe) -> str:
        """Return a failsafe's parameter with its value, as in "FS_GCS_ENABLE is 1"."""
        return f"{failsafe.parameter} is {self._parameters[failsafe.parameter]:g}"

    @property
    def _hovers_until_it_falls(self) -> bool:
        """Whether nothing brings it down once it has lost us."""
        ending = self.that(Action.LAND) + self.that(Action.RETURN)
        return not (self.untold or any(each._unattended for each in ending))

    @property
    def _height_parameter(self) -> tuple[str, float]:
        """The name and the unit that its version has for the height of a return."""
        later = self._firmware._later_return_height
        return later if later[0] in self._parameters else self._firmware.return_height

    @property
    def return_height(self) -> float:
        """The metres above home at which it returns; NaN if it has not told us."""
        name, unit = self._height_parameter
        return self._parameters.get(name, math.nan) * unit

    def detours(self) -> Iterator[str]:
        """Name each setting that would take a return off its straight way or its height."""
        for name, needed in self._firmware.straight_return:
            if (value := self._parameters.get(name, needed)) != needed:
                yield f"{name} is {value:g}, and must be {needed:g}"

    def way_down(self, here: Array, home: Array) -> list[Zone]:
        """Return everywhere that it may pass, if it is left to itself at `here`."""
        if self.untold or self.that(Action.RETURN):
            return self.way_home(here, home)
        return [Zone.column(here, here[2])]  # at the latest when its battery is empty

    def way_home(self, here: Array, home: Array) -> list[Zone]:
        """Return everywhere that a return passes: up, across, and down."""
        if np.isnan(home).any():
            return [Zone.column(here, UNBOUNDED)]
        height = max(here[2], home[2] + self.return_height)
        if math.isnan(self.return_height) or any(self.detours()):  # at any height, then
            top = UNBOUNDED if math.isnan(self.return_height) else height
            return [Zone.between(np.append(here[:2], top), np.append(home[:2], -UNBOUNDED))]
        across = Zone.between(np.append(here[:2], height), np.append(home[:2], height))
        return [Zone.column(here, height), across, Zone.column(home, height)]
