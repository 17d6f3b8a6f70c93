"""What the model flights share: the simulator, and the faults that strike it."""

from collections.abc import Mapping
from typing import Any

from algconn_ros.graph.spectrum import Array
from algconn_ros.scenario.changes import with_limits
from algconn_ros.scenario.model import Scenario
from algconn_ros.scenario.sections import Network
from algconn_ros.sim.vehicles import SimulatedFleet
from algconn_ros.sim.world import World
from benchmarks.flight.bus import Bus, ModelPort


class SimulatedFlight:
    """The built-in simulator's vehicles and radios, on a bus in memory."""

    def __init__(self, scenario: Scenario, bus: Bus) -> None:
        self.scenario, self.bus, self.fleet = scenario, bus, SimulatedFleet(scenario)
        self.world = World(ModelPort(bus, "simulator", "vehicles"), self.fleet.positions)
        self.radios, self.walkers = self.world.radios, self.world.walkers

    @property
    def time(self) -> float:
        """The seconds since the start."""
        return self.bus.time

    def set_link(self, a: str, b: str, up: bool, loss_db: float = 0.0) -> None:
        """Cut, weaken or restore a link."""
        self.radios.set_link(a, b, up, loss_db)

    def set_uav(self, name: str, up: bool) -> None:
        """Silence a UAV, or on the air link the "ground", or bring it back."""
        self.radios.set_uav(name, up)

    def take_over(self, name: str, velocity: Array | None) -> None:
        """Have a vehicle fly at this velocity whatever it is told; with None, obey again."""
        self.world.piloted.pop(self.scenario.row(name), None)
        if velocity is not None:
            self.world.piloted[self.scenario.row(name)] = velocity

    def _changed(self, network: Network, limits: Mapping[str, Any]) -> Network:
        present = network.model_dump(exclude={"fixed"})
        values = {name: "none" if value is None else value for name, value in present.items()}
        return with_limits(self.scenario, {**values, **limits})
