"""How many relays should fly. The number rises at once, and falls only when that has lasted."""

import numpy as np

from algconn_ros.backbone.port import Port
from algconn_ros.graph.spectrum import Array

MEMORY_SECONDS = 600.0
"""A relay that was needed within this time stays. Among hills the need comes and goes with every
shadow that a team crosses, and a relay takes minutes to come back."""


class Need:
    """`places` are level places for the fewest relays that were last found, the farthest first."""

    def __init__(self, port: Port) -> None:
        self.places = np.zeros((0, 2))
        self._port = port
        self._needed_at: dict[int, float] = {}
        if saved := port.load("need"):
            then = port.now() - saved.age
            self._needed_at = {int(count): then - age for count, age in saved.arrays["rows"]}

    def update(self, places: Array | None, now: float) -> int:
        """Take the fewest places that join the teams, if they were worked out anew."""
        assert self._port.scenario.base
        if places is not None:
            away = np.linalg.norm(places - self._port.scenario.base.position, axis=1)
            self.places = places[np.argsort(-away)]
        self.at_least(max(len(self.places), 1), now)
        return max(count for count, at in self._needed_at.items() if now - at <= MEMORY_SECONDS)

    def at_least(self, count: int, now: float) -> None:
        """Note that so many are needed now."""
        self._needed_at[count] = now
        rows = [(number, now - at) for number, at in self._needed_at.items()]
        self._port.save("need", {"rows": np.array(rows)})
