"""The built-in simulator's vehicles and radios in a rehearsal, and the faults that strike them."""

from collections.abc import Callable

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.graph.spectrum import Array
from algconn_ros.radio.paths import _quick_ground
from algconn_ros.rehearsal._bus import Bus, ModelPort
from algconn_ros.scenario._script import ScriptedEvent
from algconn_ros.sim.vehicles import SimulatedFleet, parking
from algconn_ros.sim.world import World


class _World(World):
    """Hands the script's orders and restarts to the rehearsal."""

    def __init__(
        self, port: ModelPort, positions: Array, cue: Callable[[ScriptedEvent], None]
    ) -> None:
        super().__init__(port, positions)
        self._cue = cue  # type: ignore[method-assign,assignment]

    def _stands_in_for(self, row: int) -> bool:
        return True  # no team's own publisher is there


class Vehicles:
    """Plain multirotors, which send their poses and take velocities on topics.

    Attributes:
        heights: Of each above the true ground.
        homes: Where each started.
        delays: The seconds by which each one's link is late, down and up.
        unreachable: Whether the autopilots' links are all down.
    """

    def __init__(self, bus: Bus, cue: Callable[[ScriptedEvent], None], *, parked: bool) -> None:
        self.scenario, self.fleet, self._bus = bus.scenario, SimulatedFleet(bus.scenario), bus
        self._ground = _quick_ground(self.scenario, true=True)
        if parked:
            self.fleet.positions[:] = self._parking()
        self.homes = self.fleet.positions.copy()
        self.world = _World(ModelPort(bus, "simulator", "vehicles"), self.fleet.positions, cue)
        self.fleet._wind = self.world._wind
        self.world.radios.ground_on = True
        self.heights = self.fleet._heights()
        self.delays = np.zeros((len(self.homes), 2))
        self.unreachable = False

    def report(self) -> None:
        """Send the poses, and then the radios' reports that are due."""
        self.heights = self.fleet._heights()
        self.world.publish_poses(self.fleet.velocities)
        self.world.report()

    def move(self, seconds: float) -> None:
        """Fly on under the commands in force."""
        self.fleet._step_or_stand(self.world.velocities(), seconds, self.heights)

    def take_over(self, row: int, velocity: Array | None) -> None:
        """Have a pilot fly a vehicle at this velocity; with None, hand it back."""
        self.world.piloted.pop(row, None)
        if velocity is not None:
            self.world.piloted[row] = velocity

    def set_delay(self, row: int, down: float, up: float) -> None:
        """Make a vehicle's poses and its commands this many seconds late. Infinity loses them."""
        self.delays[row] = down, up
        self._bus.late[topics.pose(self.scenario, row).name] = down
        self._bus.late[topics.command(self.scenario, row).name] = up

    def _parking(self) -> Array:
        return parking(self.scenario)
