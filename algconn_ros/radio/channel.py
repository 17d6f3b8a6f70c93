"""The random part of a simulated radio channel, in decibels.

Shadowing is the same at both ends of a link and lasts seconds (Gudmundson's model, over time).
It is normal in dB. Fast fading is drawn afresh for each report at each end: a part that is normal
in dB, Rician or Rayleigh multipath with a mean power of 1, and now and then a stray report.
"""

import math

import numpy as np

from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.sections import Simulation


class Channel:
    """The shadowing between each pair of `n` radios, and their fading."""

    def __init__(self, n: int, simulation: Simulation, random: np.random.Generator) -> None:
        self._n, self._simulation, self._random = n, simulation, random
        self._deviations_db = np.triu(np.full((n, n), simulation.shadowing_db), 1)
        self._shadowing = self._draw()
        self._now = 0.0

    def shadowing_db(self, now: float) -> Array:
        """Return the symmetric matrix of shadowing at this time."""
        if now > self._now and self._simulation.shadowing_db:
            memory = math.exp((self._now - now) / self._simulation.shadowing_seconds)
            self._shadowing = memory * self._shadowing + math.sqrt(1 - memory**2) * self._draw()
            self._now = now
        return self._shadowing

    def fading_db(self, count: int) -> Array:
        """Return the fading of so many readings."""
        simulation, random = self._simulation, self._random
        fading = simulation.fading_db * random.standard_normal(count)
        if simulation.multipath:
            # K is the power of the direct ray over that of all the scattered ones.
            k = 10 ** (simulation.rician_k_db / 10) if simulation.multipath == "rician" else 0.0
            in_phase, quadrature = random.normal(0, math.sqrt(0.5), (2, count))
            fading += 10 * np.log10(((math.sqrt(k) + in_phase) ** 2 + quadrature**2) / (k + 1))
        if simulation.stray_share:
            fading += simulation.stray_db * (random.random(count) < simulation.stray_share)
        return fading

    def _draw(self) -> Array:
        upper = self._random.standard_normal((self._n, self._n)) * self._deviations_db
        return upper + upper.T
