"""Who has landed, where the map's ground may be some metres off."""

from collections.abc import Sequence

from algconn_ros.backbone.messages import DESCENT
from algconn_ros.geo.terrain import Ground
from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.model import ERROR_SIGMAS, Scenario
from algconn_ros.scenario.terrain import ground_of

MAP_SIGMAS, LEAST_ERROR = 3.0, 2.0
"""The true ground is within so many of `terrain.error` of the map's, and this many metres more."""
STILL_SECONDS, STILL_METRES = 4.0, 0.5
"""A UAV that sinks less in this time has stopped. At its slowest, a landing sinks 1.6 m."""
AIRBORNE = 1.0
"""The least height (m) that is given for a UAV which is still sinking."""


class Touchdown:
    """A UAV is down once it is told to land, is near the map's ground, and has stopped sinking."""

    def __init__(
        self, scenario: Scenario, still_seconds: float = STILL_SECONDS, ground: Ground | None = None
    ) -> None:
        """Take the scenario's `ground` from an owner who has it at hand in compiled form."""
        self._still_seconds = still_seconds
        self._ground = ground or ground_of(scenario)
        self._spots = {uav.name: uav.origin[2] for uav in scenario.uavs}
        self._error = LEAST_ERROR + MAP_SIGMAS * (scenario.terrain.error if scenario.terrain else 0)
        self._lowest: dict[str, tuple[float, float]] = {}

    def altitudes(
        self, uavs: Sequence[str], positions: Array, landing: bool, now: float
    ) -> dict[str, float]:
        """Return each UAV's altitude as it would be over ground at the height of its origin."""
        if self._ground is None:
            return dict(zip(uavs, positions[:, 2], strict=False))
        altitudes, heights = {}, (positions[:, 2] - self._ground.height(positions)).tolist()
        for name, position, height in zip(uavs, positions, heights, strict=False):
            down = self._has_stopped(name, position, landing, now) and height < self._error
            altitudes[name] = self._spots.get(name, 0.0) + (0.0 if down else max(height, AIRBORNE))
        return altitudes

    def is_down(self, name: str, position: Array, landing: bool, now: float) -> bool:
        """Take a UAV's position, and say whether it has landed."""
        return self._has_stopped(name, position, landing, now) and self._is_low(name, position)

    def _is_low(self, name: str, position: Array) -> bool:
        """Say whether a UAV is so low that it may stand on the ground."""
        below = self._ground.height(position) if self._ground else self._spots[name]
        return bool(position[2] - below < self._error)

    def _has_stopped(self, name: str, position: Array, landing: bool, now: float) -> bool:
        if not landing or abs(self._lowest.get(name, (1e9, 0))[0] - position[2]) > STILL_METRES:
            self._lowest[name] = position[2], now
        return now - self._lowest[name][1] >= self._still_seconds


def extra_landing_seconds(scenario: Scenario) -> float:
    """Return how much longer a landing may take on terrain than on flat ground."""
    if scenario.terrain is None:
        return 0.0
    # The descent slows early, and may then have to go on past the map's ground.
    slowly = (ERROR_SIGMAS + MAP_SIGMAS) * scenario.terrain.error / DESCENT[0]
    return slowly + scenario.fence.altitude[1] / scenario.vehicles.max_climb_rate + STILL_SECONDS
