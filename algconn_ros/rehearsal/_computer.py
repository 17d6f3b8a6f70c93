"""One computer of a rehearsal, on which nodes start, are killed, and start again."""

from collections.abc import Callable, Mapping
from typing import Any

from algconn_ros.rehearsal._bus import Bus, ModelPort
from algconn_ros.rehearsal._solver import ModelSolver

Makers = Mapping[str, Callable[[ModelPort], Any]]
"""What builds each node's logic, in the order in which the nodes' timers fire."""


class Computer:
    """Its nodes are on `bus`, and count as on its `network` host there.

    Attributes:
        nodes: The logic of each node that is alive.
        solver: The latest that a planner here has started.
    """

    def __init__(self, name: str, bus: Bus, network: str = "", first_rank: int = 0) -> None:
        self.name, self.bus = name, bus
        self.makers: Makers = {}
        self.nodes: dict[str, Any] = {}
        self.ports: dict[str, ModelPort] = {}
        self.solver: ModelSolver | None = None
        self._network, self._first_rank = network, first_rank

    def start(self, name: str) -> None:
        """Start a node, which knows only what is latched or was saved."""
        self.stop(name)
        rank = self._first_rank + list(self.makers).index(name)
        self.ports[name] = ModelPort(self.bus, name, self._network, rank)
        self.nodes[name] = self.makers[name](self.ports[name])

    def stop(self, name: str) -> None:
        """Kill a node, if it is alive."""
        if self.nodes.pop(name, None):
            self.ports[name].kill()
