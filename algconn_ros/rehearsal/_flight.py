"""The loop of a rehearsal. `_dds.py` and `_air.py` say how its computers are joined."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from algconn_ros.autopilot.logic import BridgeLogic
from algconn_ros.autopilot.mission import MavlinkMission
from algconn_ros.backbone import topics
from algconn_ros.backbone.commanding.logic import MissionLogic
from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.backbone.messages import Command, Event, Order
from algconn_ros.backbone.plan import Plan
from algconn_ros.graph.spectrum import Array
from algconn_ros.rehearsal._autopilots import Autopilots
from algconn_ros.rehearsal._bus import Bus, ModelPort
from algconn_ros.rehearsal._computer import Computer
from algconn_ros.rehearsal._solver import ModelSolver
from algconn_ros.rehearsal._vehicles import Vehicles
from algconn_ros.scenario._script import ScriptedEvent
from algconn_ros.scenario.changes import with_limits
from algconn_ros.scenario.model import Scenario

DOWN_SECONDS = 2.0
"""How long a killed process is away: a second until it is restarted, and one to load."""
FINE_TICK = 0.05
"""The air link and the bridge look at their links more often than the agents steer."""
BUSY_WAIT = (0.1, 1.0)
"""On a busy computer, each result of the solver's search comes this many seconds later."""


class InForce(NamedTuple):
    """The links that the UAVs hold.

    Attributes:
        plan: That of the `leader`, which plans for the largest part of the swarm.
        weights: The links of every part.
        led: The UAVs that some planner is answerable for.
    """

    plan: Plan
    leader: Computer
    weights: Array
    led: np.ndarray


class Flight:
    """The nodes' own logic and the built-in simulator, in steps of one control period.

    Every node is the logic that rclpy runs, wired from the same table, so a killed one loses the
    same things. A `complete` flight starts on the ground, and lands when its duration is over. Any
    other starts in the air, and has no end of its own.

    Attributes:
        plans: Each plan, with the time at which it was made.
        events: The event log on the ground, with the time of each line.
        started: The time at which scenario time began.
        busy: Whether the computers are so busy that the solver's results come late.
        notes: By kind, what did not go as the user asked, such as a plug-in that failed.
        watchers: Called in each step, when the world has changed and no node has heard of it yet.
    """

    computers: list[Computer]
    ground: Computer

    def __init__(self, scenario: Scenario, bus: Bus, *, complete: bool, fine: bool) -> None:
        self.scenario, self.bus, self.complete = scenario, bus, complete
        self.on_autopilots = scenario.vehicles.profile == "mavlink"
        self.vehicles = (
            Autopilots(bus, self._cue)
            if self.on_autopilots
            else Vehicles(bus, self._cue, parked=complete)
        )
        self.fleet, self.world = self.vehicles.fleet, self.vehicles.world
        self.radios, self.walkers = self.world.radios, self.world.walkers
        self.plans: list[tuple[float, Plan]] = []
        self.events: list[tuple[float, Event]] = []
        self.started, self.busy = math.inf, False
        self.notes: dict[str, str] = {}
        self.watchers: list[Callable[[], None]] = []
        self.random = np.random.default_rng([scenario.seed, 30])
        self.period = 1 / scenario.control.rate
        finely = fine or self.on_autopilots
        self._ticks = math.ceil(self.period / FINE_TICK - 1e-6) if finely else 1
        self._buses = [bus]
        self._back_at: dict[tuple[Computer, str], float] = {}
        self._limits_waiting: dict[str, Any] = {}
        self._team_levels: tuple[float, Array] | None = None

    @property
    def time(self) -> float:
        """The seconds since the processes started."""
        return self.bus.time

    @property
    def scenario_time(self) -> float:
        """The seconds since the mission began, as the script and the event log count them."""
        return max(self.time - self.started, 0.0)

    @property
    def plan(self) -> Plan | None:
        """The latest plan that anybody made."""
        return self.plans[-1][1] if self.plans else None

    @property
    def commands(self) -> Array:
        """The latest velocities of the agents."""
        raise NotImplementedError

    def in_force(self) -> InForce | None:
        """Return the links in use; None while no planner has a plan for the largest part."""
        raise NotImplementedError

    def in_touch(self) -> np.ndarray:
        """Return the UAVs whose agent runs, and can be reached from the ground."""
        raise NotImplementedError

    def planning_on(self, computer: Computer) -> tuple[Any, Any]:
        """Return a computer's `PlannerLogic` and `PlacementLogic`; None for one that is away."""
        raise NotImplementedError

    def team_contacts(self) -> np.ndarray:
        """Return which team's radio (rows) truly reaches which UAV's."""
        if self._team_levels is None or self._team_levels[0] != self.time:
            where = self.walkers.positions, self.fleet.positions, self.radios.speaking
            self._team_levels = self.time, self.world.team_radios.levels_db(*where, self.time)
        return np.isfinite(self._team_levels[1])

    def fly(self, seconds: float) -> None:
        """Take as many steps as fit into `seconds`."""
        for _ in range(round(seconds / self.period)):
            self.step()

    def step(self) -> None:
        """Advance by one control period. Poses are a step old when the agents use them."""
        for computer, name in [key for key, at in self._back_at.items() if self.time >= at - 1e-6]:
            del self._back_at[computer, name]
            computer.start(name)
            self.set_limits({})
        self._before_reports()
        self.vehicles.report()
        self._shape_network()
        for watch in self.watchers:
            watch()
        for _ in range(self._ticks):
            for bus in self._buses:
                bus.deliver()
            self.vehicles.move(self.period / self._ticks)
            time = self.time + self.period / self._ticks
            for bus in self._buses:
                bus.advance(time)
        self.bus.deliver()

    def note(self, words: str) -> None:
        """Keep the first words of each kind, which is what stands before a colon."""
        if words:
            self.notes.setdefault(words.partition(":")[0], words)

    def command(self, command: Command, uav: str = "") -> str:
        """Give an operator's command on the ground, and return the answer."""
        return self.ground.bus.call(topics.COMMAND, command=command, uav=uav)

    def hold(self, holding: bool) -> None:
        """Hold or resume."""
        self.command(Command.HOLD if holding else Command.RESUME)

    def set_limits(self, limits: Mapping[str, Any]) -> None:
        """Change limits. If the ground's planner is away, the operator tries until it is back."""
        self._limits_waiting |= limits
        if (node := self.ground.nodes.get("planner")) and self._limits_waiting:
            present = node.planner.network.model_dump(exclude={"fixed"})
            values = {name: "none" if value is None else value for name, value in present.items()}
            node.set_limits(with_limits(self.scenario, values | self._limits_waiting), "new limits")
            self._limits_waiting = {}

    def set_link(self, a: str, b: str, up: bool, loss_db: float = 0.0) -> None:
        """Cut, weaken or restore a link."""
        self.radios.set_link(a, b, up, loss_db)

    def set_uav(self, name: str, up: bool) -> None:
        """Silence a UAV or the "ground", or bring it back."""
        self.radios.set_uav(name, up)

    def take_over(self, name: str, velocity: Array | None) -> None:
        """Have a vehicle fly at this velocity whatever it is told; with None, obey again."""
        self.vehicles.take_over(self.scenario.row(name), velocity)

    def set_jump(self, name: str, offset: Array) -> None:
        """Make a vehicle report its position this many metres off."""
        self.world.pose_errors.jumps[self.scenario.row(name)] = offset

    def set_delay(self, name: str, down: float, up: float) -> None:
        """Make a vehicle's poses and its commands this many seconds late. Infinity loses them."""
        self.vehicles.set_delay(self.scenario.row(name), down, up)

    def kill(self, name: str, seconds: float = DOWN_SECONDS, on: Computer | None = None) -> None:
        """Take a node or the "solver" away for a while, by default where it is at work."""
        on, name = self.find(name, on)
        if name != "solver":
            on.stop(name)
            self._back_at[on, name] = self.time + seconds
        elif on.solver:
            on.solver.kill(seconds)

    def find(self, name: str, on: Computer | None = None) -> tuple[Computer, str]:
        """Return the computer that runs a node, and its name there, or raise `InputError`."""
        raise NotImplementedError

    def computer_of(self, uav: str | None) -> Computer | None:
        """Return the computer that a script means by a UAV's name or "ground", if it has one."""
        return None

    def _before_reports(self) -> None:
        """Decide which of the reports that are about to be sent can get through."""

    def _shape_network(self) -> None:
        """Make the links between the computers follow the simulator's radios."""

    def _listen_on_the_ground(self) -> None:
        bus = self.ground.bus
        port = ModelPort(bus, "listener")
        port.subscribe(topics.EVENTS, lambda event: self.events.append((bus.time, event)))
        port.subscribe(topics.MODE, lambda _: setattr(self, "started", min(self.started, bus.time)))

    def _cue(self, event: ScriptedEvent) -> None:
        if event.restart:
            on, name = self.find(event.restart, self.computer_of(event.uav))
            self.kill(name, on=on)
            words = f"script: the {name} on {on.name} is restarted"
            self.ground.ports["mission"].log_event("info", words)
            return
        row = self.scenario.row(event.uav) if event.uav else None
        order = Order(0, Command(str(event.order)), row)
        if refusal := self.ground.nodes["mission"]._on_scripted_order(order):
            self.note(f"the script's {event.order} at {event.at:g} s was refused: {refusal}")
        self.ground.bus.deliver()

    def _mission(self, port: ModelPort) -> MissionLogic:
        scenario = self.scenario.model_copy(update={} if self.complete else {"duration": 0.0})
        mission = (
            MavlinkMission(scenario)
            if self.on_autopilots
            else Mission(scenario, land=self.complete)
        )
        number = round(1000 * self.time)
        return MissionLogic(port, mission, lambda line, warning: None, number, simulated=True)

    def _bridge(self, port: ModelPort, row: int | None = None) -> BridgeLogic:
        assert isinstance(self.vehicles, Autopilots)
        return BridgeLogic(port, row=row, takeoff=True, connect=self.vehicles.connect)

    def _solver(
        self, computer: Computer, port: ModelPort, start_seconds: float = 0.0
    ) -> Callable[[Callable[[], None]], ModelSolver]:
        """Return the function with which a planner starts its solver."""

        def wait() -> float:
            return self.random.uniform(*BUSY_WAIT) if self.busy else 0.0

        def start(wake: Callable[[], None]) -> ModelSolver:
            computer.solver = ModelSolver(port, wake, self.note, start_seconds, wait)
            return computer.solver

        return start
