"""The nodes' own logic and the vehicle model in one loop, without ROS and as fast as it will go."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.commanding.logic import MissionLogic
from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.backbone.control.logic import AgentLogic
from algconn_ros.backbone.messages import Command, Event
from algconn_ros.backbone.monitoring.health import Health, HealthMonitor
from algconn_ros.backbone.monitoring.logic import MonitorLogic
from algconn_ros.backbone.placement.logic import PlacementLogic
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.planning.logic import PlannerLogic
from algconn_ros.backbone.planning.planner import Planner
from algconn_ros.backbone.state.inputs import follow_estimates, follow_teams
from algconn_ros.graph.spectrum import Array
from algconn_ros.run.bootstrap.process import RESTART_SECONDS
from algconn_ros.scenario.model import Scenario
from benchmarks.flight.bus import Bus, ModelPort
from benchmarks.flight.model_solver import ModelSolver
from benchmarks.flight.simulated import SimulatedFlight

DOWN_SECONDS = RESTART_SECONDS + 1.0
"""How long a killed process is away."""
HOSTS = {
    "mission": "ground",
    "planner": "ground",
    "placement": "ground",
    "agent": "air",
    "monitor": "ground",
}
"""Where each node runs, in the order in which their timers fire."""


class ModelFlight(SimulatedFlight):
    """A flight in steps of one control period. Poses are a step old when agents use them.

    Every node is the logic that rclpy runs, wired from the same table, so a killed one loses the
    same things. `loss` is the share of poses and reports that never arrive, and `delay` the seconds
    that every message between vehicles, agent and ground takes. The flight has no end of its own.
    The monitor runs only if the flight is `monitored`, since it costs as much as all the rest.

    Attributes:
        picture: What the agent has heard, and `pilot` its controller.
        events: The event log, with the time of each line.
    """

    def __init__(
        self, scenario: Scenario, loss: float = 0.0, *, delay: float = 0.0, monitored: bool = False
    ) -> None:
        super().__init__(scenario, Bus(scenario, loss, delay))
        self.plans: list[tuple[float, Plan]] = []
        self.events: list[tuple[float, Event]] = []
        self.ports: dict[str, ModelPort] = {}
        self._random = np.random.default_rng(scenario.seed)
        self._back_at: dict[str, float] = {}
        self._limits_waiting: dict[str, Any] = {}
        judge = ModelPort(self.bus, "judge")
        judge.subscribe(topics.TOPOLOGY, lambda plan: self.plans.append((self.time, plan)))
        judge.subscribe(topics.EVENTS, lambda event: self.events.append((self.time, event)))
        for name in HOSTS:
            if monitored or name != "monitor":
                self._start(name)

    @property
    def plan(self) -> Plan | None:
        """The latest plan."""
        return self.plans[-1][1] if self.plans else None

    @property
    def commands(self) -> Array:
        """The agent's latest velocities."""
        return self.pilot.velocities

    @property
    def planner(self) -> Planner:
        """The planner. Setting it starts the node afresh around another."""
        return self.planning.planner

    @planner.setter
    def planner(self, planner: Planner) -> None:
        self._stop("planner")
        self._start("planner", planner)

    def health(self) -> Health:
        """Return what a monitor would say that had heard the same as the agent."""
        return self._health.health(self.ports["agent"].now())

    def set_jump(self, name: str, offset: Array) -> None:
        """Make a vehicle report its position this many metres off."""
        self.world.pose_errors.jumps[self.scenario.row(name)] = offset

    def set_delay(self, name: str, down: float, up: float) -> None:
        """Make a vehicle's poses and its commands this many seconds late. Infinity loses them."""
        row = self.scenario.row(name)
        self.bus.late[topics.pose(self.scenario, row).name] = down
        self.bus.late[topics.command(self.scenario, row).name] = up

    def set_limits(self, limits: Mapping[str, Any]) -> None:
        """Change limits in flight. If the planner is away, the operator tries until it is back."""
        self._limits_waiting |= limits
        if self.ports["planner"].alive and self._limits_waiting:
            network = self._changed(self.planner.network, self._limits_waiting)
            self.planning.set_limits(network, "new limits")
            self._limits_waiting = {}

    def command(self, command: Command, uav: str = "") -> str:
        """Give an operator's command, and return the answer."""
        return self.bus.call(topics.COMMAND, command=command, uav=uav)

    def hold(self, holding: bool) -> None:
        """Hold or resume."""
        self.bus.call(topics.HOLD, data=holding)

    def kill(self, name: str, seconds: float = DOWN_SECONDS) -> None:
        """Take a node or the "solver" away for a while; "ground" only cuts the ground off."""
        self._back_at[name] = self.time + seconds
        if name == "ground":
            self.bus.cut_off.add(name)
        elif name == "solver":
            self._solver.kill(seconds)
        else:
            self._stop(name)

    def fly(self, seconds: float) -> None:
        """Take as many steps as fit into `seconds`."""
        for _ in range(round(seconds * self.scenario.control.rate)):
            self.step()

    def step(self) -> None:
        """Advance by one control period."""
        period = 1 / self.scenario.control.rate
        for name in [name for name, time in self._back_at.items() if self.time >= time - 1e-6]:
            self._bring_back(name)
        self.world.publish_poses(self.fleet.velocities)
        self.world.report()
        self.bus.deliver()
        velocities = self.world.velocities()
        for _ in range(2):
            self.fleet.step(velocities, period / 2)
        self.bus.time += period
        self.bus.run()

    def _bring_back(self, name: str) -> None:
        del self._back_at[name]
        if name == "ground":
            self.bus.reconnect(name)
        elif name != "solver":
            self._start(name)
            self.set_limits({})

    def _stop(self, name: str) -> None:
        if self.ports[name].alive:
            self.ports[name].kill()

    def _start(self, name: str, planner: Planner | None = None) -> None:
        port = self.ports[name] = ModelPort(self.bus, name, HOSTS[name], list(HOSTS).index(name))
        if name == "planner":
            self._back_at.pop(name, None)
            self._solver = ModelSolver(port, self._random)
            if "solver" in self._back_at:
                self._solver.kill(self._back_at["solver"] - self.time)
            self.planning = PlannerLogic(port, lambda wake: self._solver, planner=planner)
        elif name == "placement":
            self.placer = PlacementLogic(port).placer
        elif name == "agent":
            agent = AgentLogic(port, range(len(self.scenario.uavs)))
            self.picture, self.pilot = agent.state, agent.controller
            # The agent has no use for these two, but `health` has.
            follow_teams(port, self.picture.teams)
            follow_estimates(port, self.picture)
            self._health = HealthMonitor(self.picture)
        elif name == "monitor":
            self.monitor = MonitorLogic(port)
        else:
            endless = Mission(self.scenario.model_copy(update={"duration": 0.0}), land=False)
            self.mission = MissionLogic(port, endless, lambda line, warning: None)
