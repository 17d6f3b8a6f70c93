"""Counts the commands in which avoidance could not keep all its limits, and tells of bad ones."""

from collections.abc import Sequence

import numpy as np

from algconn_ros.backbone.messages import Diagnostic, Level
from algconn_ros.backbone.port import Port
from algconn_ros.formation.avoidance import MARGIN
from algconn_ros.graph.spectrum import Array
from algconn_ros.words import listed

NOTICEABLE = 0.001
"""A breach (m/s) that counts. A smaller one is the rounding of avoidance's own search."""
FADING_SECONDS = 2.0
"""Avoidance makes up for a breach in about this time, so older ones are forgotten as fast."""
QUIET_SECONDS = 30.0
"""A warning stands for this long, and is not repeated meanwhile."""


class Breaches:
    """Warns once the breaches of a UAV in `rows` have added up to avoidance's whole margin."""

    def __init__(self, port: Port, rows: Sequence[int]) -> None:
        self._port, self._names = port, np.array(port.scenario.names)[list(rows)]
        self._period = 1 / port.scenario.control.rate
        self._metres = np.zeros(len(rows))
        self._commands = self._breached = 0
        self._worst, self._warning, self._warned_at = 0.0, "", -np.inf

    def count(self, breaches: Array, now: float) -> None:
        """Take by how much (m/s) each of the latest commands was too fast."""
        breaches = np.where(breaches > NOTICEABLE, breaches, 0.0)
        self._commands += len(breaches)
        self._breached += int(np.count_nonzero(breaches))
        self._worst = max(self._worst, *breaches.tolist())
        self._metres += self._period * (breaches - self._metres / FADING_SECONDS)
        if now - self._warned_at > QUIET_SECONDS:
            self._warning = ""
            if names := self._names[self._metres > MARGIN].tolist():
                self._warned_at = now
                self._warning = (
                    f"{listed(names)} cannot brake in time to keep the usual margin from another "
                    "UAV or an edge. Hold the swarm if they are close"
                )
                self._port.log_event("warning", self._warning)

    def diagnostic(self) -> Diagnostic:
        """Return the count so far."""
        words = (
            f"{self._breached} of {self._commands} commands broke a limit, "
            f"by {self._worst:.2f} m/s at most"
        )
        values = {"commands": self._commands, "breached": self._breached, "worst": self._worst}
        level = Level.WARN if self._warning else Level.OK
        return Diagnostic("avoidance", level, self._warning or words, dict(values))
