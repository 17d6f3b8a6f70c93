"""Whether a UAV knows enough of the others to move."""

import numpy as np

from algconn_ros.backbone.port import Port
from algconn_ros.words import listed


class Clearance:
    """A UAV sets off once it knows where every other is, spares apart.

    Later the swarm may split into parts that cannot hear each other. A sweeping formation shares
    one airspace, so only a part with more than half of the flying UAVs moves, and the others wait
    where they were last heard. Relays part by distance, and hear each other again before they are
    close. So a relay flies on for as long as it hears anybody, which shows that its radio works.
    """

    def __init__(self, port: Port) -> None:
        self._port, scenario = port, port.scenario
        self._awaited = np.array([not uav.spare for uav in scenario.uavs])
        self._counted = np.zeros_like(self._awaited)
        if saved := port.load("clearance"):
            self._awaited, self._counted = saved.arrays["awaited"], saved.arrays["counted"]
        self._saved = b""

    def unheard(self, part: np.ndarray) -> np.ndarray:
        """Return the UAVs that may be flying, and are not among the hosts that this one reaches."""
        return self._counted & ~part[: len(self._counted)]

    def trust(self, row: int | None) -> None:
        """Take the operator's word that one unheard UAV, or every one, is out of the way."""
        rows = slice(None) if row is None else row
        self._awaited[rows] = self._counted[rows] = False

    def obstacle(self, located: np.ndarray, part: np.ndarray, flying: np.ndarray) -> str:
        """Return why this UAV must wait; "" if it need not.

        Args:
            located: The UAVs whose place is known.
            part: The hosts that this one reaches.
            flying: The UAVs that are not known to be on the ground.
        """
        scenario = self._port.scenario
        reached = part[: len(located)]
        self._awaited = self._awaited & ~located
        self._counted = (self._counted | reached) & flying
        if (state := self._awaited.tobytes() + self._counted.tobytes()) != self._saved:
            self._saved = state
            self._port.save("clearance", {"awaited": self._awaited, "counted": self._counted})
        if self._awaited.any():
            return f"no word yet of {self._names(self._awaited)}"
        unheard = self.unheard(part)
        if not unheard.any():
            return ""
        # Of two equal halves, the one with the first UAV moves.
        lead = 2 * (self._counted & reached).sum() - self._counted.sum()
        larger = lead > 0 or (lead == 0 and reached[self._counted.argmax()])
        free = (larger or not scenario.placement_mode.shaped_by_links) and part.sum() > 1
        return "" if free else f"{self._names(unheard)} may be flying unheard"

    def _names(self, rows: np.ndarray) -> str:
        return listed([self._port.scenario.names[row] for row in np.flatnonzero(rows)])
