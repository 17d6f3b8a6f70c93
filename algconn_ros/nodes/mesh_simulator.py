"""The built-in simulator, whose radios also decide what crosses an emulated mesh."""

import math
from pathlib import Path

import numpy as np

from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.mesh_cable import Cable
from algconn_ros.nodes.simulator import SimulatorNode
from algconn_ros.routing.emulation.air import TOP_RATE, Air
from algconn_ros.routing.emulation.quality import LinkQualities
from algconn_ros.routing.hosts import mesh_hosts

SHAPE_SECONDS = 1.0
"""Rates and losses follow the gains this often. A link goes down or up at once."""


class MeshSimulatorNode(SimulatorNode):
    """It sits outside the mesh, with a cable to each host."""

    def __init__(self) -> None:
        super().__init__()
        folder = Path(self.setting("folder", "", "where the sockets are"))
        self._air = Air(self.setting("rate", TOP_RATE, "Mbit/s of the best link"))
        self._shaped_at, self._in_range = -math.inf, np.zeros(0, dtype=bool)
        self._qualities = LinkQualities(self.scenario)
        self.radios.ground_on = True
        hosts = mesh_hosts(self.scenario)
        self._cables = [Cable(self, folder, host, on_host=False) for host in hosts]

    def report(self) -> None:
        super().report()
        levels, teams = self.radios.levels_db(self.positions, self.now()), self.walkers.positions
        qualities = self._qualities.at(levels, self.positions, teams, self.radios.speaking)
        if not self.radios.ground_on:
            qualities[-1] = qualities[:, -1] = 0.0
        switched = not np.array_equal(qualities > 0, self._in_range)
        if switched or self.now() - self._shaped_at >= SHAPE_SECONDS:
            self._shaped_at, self._in_range = self.now(), qualities > 0
            self._air.set(qualities)

    def close(self) -> None:
        for cable in self._cables:
            cable.close()
        super().close()


def main() -> int:
    """Run the node."""
    return spin(MeshSimulatorNode)


if __name__ == "__main__":
    raise SystemExit(main())
