"""A user's formation law in the place of ours, for as long as it behaves."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from algconn_ros._plugin_host import PluginError, host, shown
from algconn_ros._plugins import LAW, Function
from algconn_ros.backbone.messages import Diagnostic, Level
from algconn_ros.graph.spectrum import Array

WAIT_SHARE = 0.3
"""The share of a control period that an answer may take. The safety filter needs time too."""
LATE_SECONDS = 2.0
"""A law is given up when it has been late in over half of the ticks of so many seconds. A busy
computer makes it miss fewer."""
LOADING_SECONDS = 60.0
"""A small computer may need this long to import a large library."""
ABSURD_SPEED = 1e6
"""No error within the fence asks for this (m/s), and the safety filter can still square it."""


class LawInput(NamedTuple):
    """What one UAV knows at one tick. docs/plugins.md describes the fields."""

    uav: int
    time: float
    positions: Array
    velocities: Array
    errors: Array
    weights: Array
    gain: float
    anchor: float


class OwnLaw:
    """Asks the plug-in at each tick, and gives it up for good at its first fault.

    Attributes:
        fault: Why it was given up, as a line for the event log; "" while it is in use.
    """

    def __init__(self, name: str, rate: float) -> None:
        self.name, self.fault = name, ""
        self._host = host(LAW, name, _velocities)
        self._wait = WAIT_SHARE / rate
        self._late: deque[bool] = deque(maxlen=round(LATE_SECONDS * rate))
        self._loading_until, self._missed = np.inf, 0

    def velocities(self, inputs: list[LawInput]) -> Array | None:
        """Return a velocity for each input; None if the built-in law must steer at this tick."""
        if self.fault or not inputs:
            return None
        try:
            answer = self._answer(inputs)
        except PluginError as error:
            self.fault = f"the law {self.name!r} {error}. The built-in law steers from now on"
            self.close()
            return None
        self._missed += answer is None
        return answer

    def diagnostic(self) -> Diagnostic:
        """Return the fault, if any, and how often ours stood in while it loaded or was late."""
        level = Level.WARN if self.fault else Level.OK
        return Diagnostic("law", level, self.fault or self.name, {"missed ticks": self._missed})

    def close(self) -> None:
        """End the plug-in's process."""
        self._host.close()

    def _answer(self, inputs: list[LawInput]) -> Array | None:
        answer, now = None, inputs[0].time
        self._loading_until = min(self._loading_until, now + LOADING_SECONDS)
        if self._host.ready(0.0):
            self._host.ask(inputs)
            answer = self._host.answer(self._wait)
        elif not self._host.asked:
            if now > self._loading_until:
                raise PluginError(f"has not loaded within {LOADING_SECONDS:g} s")
            return None
        self._late.append(answer is None)
        if 2 * sum(self._late) > (self._late.maxlen or 0):
            raise PluginError(f"hangs or is too slow: it must answer in {self._wait * 1e3:.0f} ms")
        return answer


def _velocities(law: Function, inputs: list[LawInput]) -> Array:
    """Call the law for each UAV, with arrays of its own that it may change."""
    copies = ([np.copy(x) if isinstance(x, np.ndarray) else x for x in each] for each in inputs)
    return np.array([_velocity(law(LawInput._make(each))) for each in copies])


def _velocity(answer: Any) -> Array:
    try:
        velocity = np.asarray(answer)
    except (TypeError, ValueError):
        velocity = np.zeros(0)
    is_vector = velocity.shape == (3,) and velocity.dtype.kind in "fiu"
    if not (is_vector and (np.abs(velocity.astype(float)) < ABSURD_SPEED).all()):
        raise PluginError(f"returned nonsense: {shown(answer)} is not three numbers in m/s")
    return velocity.astype(float)
