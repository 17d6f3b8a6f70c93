"""A flight in memory in which every computer has its own topics, and only real frames join them."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from random import Random
from typing import Any

import numpy as np

from algconn_ros.airlink.deputy import ActingPlacement, ActingPlanner, DeputyLogic
from algconn_ros.airlink.frames import FrameCodec
from algconn_ros.airlink.logic import TICK, AirLinkLogic
from algconn_ros.airlink.roster import Roster
from algconn_ros.airlink.topics import own
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.backbone import topics
from algconn_ros.backbone.commanding.logic import MissionLogic
from algconn_ros.backbone.commanding.mission import Mission
from algconn_ros.backbone.control.logic import AgentLogic
from algconn_ros.backbone.messages import Command, Event
from algconn_ros.backbone.monitoring.logic import MonitorLogic
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.topics import Topic
from algconn_ros.graph.spectrum import Array
from algconn_ros.routing.emulation.air import WORST_LOSS_PERMILLE
from algconn_ros.routing.emulation.layout import addressed
from algconn_ros.routing.emulation.quality import LinkQualities
from algconn_ros.routing.hosts import Host, mesh_hosts
from algconn_ros.routing.router_logic import router_for
from algconn_ros.routing.table import Route
from algconn_ros.scenario.changes import validate
from algconn_ros.scenario.model import Scenario
from benchmarks.flight.bus import Bus, ModelPort
from benchmarks.flight.model import DOWN_SECONDS
from benchmarks.flight.model_solver import ModelSolver
from benchmarks.flight.simulated import SimulatedFlight

HEADERS = 42
"""Bytes of Ethernet, IP and UDP around each datagram."""
SOLVER_START = 3.0
"""Seconds for a deputy's solver to load."""
NODES = {
    "uav": ("air_link", "deputy", "agent", "router"),
    "team": ("air_link", "router"),
    "ground": ("air_link", "mission", "planner", "placement", "monitor", "router"),
}
KEY = bytes(range(32))


class Ether:
    """The air between the hosts. Its owner sets `delivery`, the chance that a frame crosses."""

    def __init__(self, hosts: int, seed: int) -> None:
        self.delivery = np.ones((hosts, hosts))
        self.inboxes: list[list[bytes]] = [[] for _ in range(hosts)]
        self.bytes_sent = self.frames_sent = 0
        self.listeners: list[Callable[[int, bytes], None]] = []
        self._random = np.random.default_rng([seed, 21])

    def send(self, sender: int, datagram: bytes) -> None:
        """Broadcast from a host, which hears itself too."""
        self.bytes_sent += len(datagram) + HEADERS
        self.frames_sent += 1
        arrives = self._random.random(len(self.inboxes)) < self.delivery[sender]
        arrives[sender] = True
        for hearer in np.flatnonzero(arrives).tolist():
            self.inboxes[hearer].append(datagram)
        for listener in self.listeners:
            listener(sender, datagram)


class ModelRadio:
    """One host's `Medium`."""

    trouble = ""

    def __init__(self, ether: Ether, host: int) -> None:
        self._ether, self._host = ether, host
        ether.inboxes[host] = []

    def receive(self) -> list[tuple[bytes, float]]:
        waiting, self._ether.inboxes[self._host] = self._ether.inboxes[self._host], []
        return [(datagram, TICK / 2) for datagram in waiting]

    def send(self, datagram: bytes) -> None:
        self._ether.send(self._host, datagram)

    def close(self) -> None:
        pass


class NoKernel:
    """Routes are read from the routers' tables."""

    def apply(self, routes: Iterable[Route]) -> str:
        return ""

    def refresh(self) -> None:
        pass

    def close(self) -> None:
        pass


class Computer:
    """One host, with a DDS domain of its own. `nodes` holds the logic of each that is alive."""

    def __init__(self, flight: "AirFlight", host: Host, number: int) -> None:
        self.host, self.number, self.bus = host, number, Bus(flight.scenario)
        self.cable = ModelPort(self.bus, "cable")
        self.nodes: dict[str, Any] = {}
        self.ports: dict[str, ModelPort] = {}
        self.solver: ModelSolver | None = None
        self._flight = flight

    def start(self, name: str) -> None:
        """Start a node, which knows only what is latched or was saved."""
        flight, host = self._flight, self.host
        port = self.ports[name] = ModelPort(self.bus, name, "", NODES[host.kind].index(name))

        def start_solver(wake: object) -> ModelSolver:
            self.solver = ModelSolver(port, flight.random, SOLVER_START * (host.kind == "uav"))
            return self.solver

        def air_link() -> AirLinkLogic:
            radio, random = ModelRadio(flight.ether, self.number), Random(flight.random.random())
            air = Transceiver(flight.roster, self.number, radio, flight.key, random)
            air.codec.decode = flight.decode  # type: ignore[method-assign]
            return AirLinkLogic(
                port, host, air, lambda topic: bool(self.bus.subscriptions[topic.name])
            )

        endless = flight.scenario.model_copy(update={"duration": 0.0})
        makers: dict[str, Callable[[], Any]] = {
            "air_link": air_link,
            "deputy": lambda: DeputyLogic(port, start_solver),
            "agent": lambda: AgentLogic(port, [host.row], tracker=True),
            "router": lambda: router_for(port, host, NoKernel),
            "mission": lambda: MissionLogic(port, Mission(endless, land=False), lambda *line: None),
            "planner": lambda: ActingPlanner(port, start_solver, on_ground=True),
            "placement": lambda: ActingPlacement(port, on_ground=True),
            "monitor": lambda: MonitorLogic(port, tracker=True),
        }
        self.nodes[name] = makers[name]()

    def stop(self, name: str) -> None:
        """Kill a node."""
        if self.nodes.pop(name, None):
            self.ports[name].kill()


class AirFlight(SimulatedFlight):
    """The emulated mesh's hosts and links, in memory. `loss` adds to each link's own.

    Attributes:
        plans: Each plan that any computer made, with the time and that computer's name.
        events: The event log on the ground, with the time of each line.
    """

    def __init__(
        self,
        scenario: Scenario,
        loss: float = 0.0,
        *,
        key: bytes | None = KEY,
        without: tuple[str, ...] = ("monitor", "router"),
    ) -> None:
        values = scenario.model_dump()
        values["routing"]["transport"] = "broadcast"
        scenario = addressed(validate(values))
        super().__init__(scenario, Bus(scenario))
        self.loss, self.key, self.roster = loss, key, Roster(scenario)
        self.ether, self.random = (
            Ether(self.roster.hosts, scenario.seed),
            np.random.default_rng(scenario.seed),
        )
        self.radios.ground_on = True
        # Decoding keeps no state, so all hearers of a datagram can share the work.
        self.decode = lru_cache(4 * self.roster.hosts)(FrameCodec(self.roster.tag, key).decode)
        self.plans: list[tuple[float, Plan, str]] = []
        self.events: list[tuple[float, Event]] = []
        self.computers = [Computer(self, host, n) for n, host in enumerate(mesh_hosts(scenario))]
        self.uavs, self.ground = self.computers[: len(scenario.uavs)], self.computers[-1]
        self._qualities, self._cables = LinkQualities(scenario), ModelPort(self.bus, "cables")
        self._back_at: dict[tuple[Computer, str], float] = {}
        self._limits_waiting: dict[str, Any] = {}
        self.ground.cable.subscribe(
            topics.EVENTS, lambda each: self.events.append((self.time, each))
        )
        for computer in self.computers:
            self._plug_in(computer)
            for name in NODES[computer.host.kind]:
                if name not in without:
                    computer.start(name)

    @property
    def plan(self) -> Plan | None:
        """The latest plan that anybody made."""
        return self.plans[-1][1] if self.plans else None

    @property
    def commands(self) -> Array:
        """The agents' latest velocities."""
        agents = [uav.nodes.get("agent") for uav in self.uavs]
        return np.array([each.controller.velocities[0] if each else np.zeros(3) for each in agents])

    def planners(self) -> list[Computer]:
        """Return the computers on which a planner is at work."""
        found = [
            (each, each.nodes.get("planner") or each.nodes.get("deputy")) for each in self.computers
        ]
        return [each for each, node in found if node and getattr(node, "planning", node).logic]

    def path(self, source: Computer, target: Computer) -> list[Computer] | None:
        """Return the way that the routers would pass a packet; None if it would not arrive."""
        path = [source]
        while path[-1] is not target:
            routes = path[-1].nodes["router"].latest.routes
            hop = next((r.next_hop for r in routes if r.destination == target.host), target.host)
            following = self.computers[self.roster.number(hop)]
            if following in path or not self.ether.delivery[path[-1].number, following.number]:
                return None
            path.append(following)
        return path

    def set_limits(self, limits: Mapping[str, Any]) -> None:
        """Change limits. If the ground's planner is away, the operator tries until it is back."""
        self._limits_waiting |= limits
        if (node := self.ground.nodes.get("planner")) and self._limits_waiting:
            node.set_limits(self._changed(node.planner.network, self._limits_waiting), "new limits")
            self._limits_waiting = {}

    def command(self, command: Command, uav: str = "") -> str:
        """Give an operator's command on the ground, and return the answer."""
        return self.ground.bus.call(topics.COMMAND, command=command, uav=uav)

    def hold(self, holding: bool) -> None:
        """Hold or resume."""
        self.command(Command.HOLD if holding else Command.RESUME)

    def kill(self, name: str, seconds: float = DOWN_SECONDS, on: Computer | None = None) -> None:
        """Take a node or the "solver" away for a while.

        By default that is on a computer that plans, or on any UAV for the nodes that all have.
        """
        anywhere = name in ("agent", "air_link")
        choices = self.uavs if anywhere else self.planners() or [self.ground]
        on = on or choices[self.random.integers(len(choices))]
        if name == "solver":
            if on.solver:
                on.solver.kill(seconds)
            return
        name = name if name in NODES[on.host.kind] else "deputy"
        on.stop(name)
        self._back_at[on, name] = self.time + seconds

    def fly(self, seconds: float) -> None:
        """Take as many steps as fit into `seconds`."""
        for _ in range(round(seconds / (2 * TICK))):
            self.step()

    def kbit_a_second(self, seconds: float) -> float:
        """Fly, and return what all hosts together sent meanwhile."""
        before = self.ether.bytes_sent
        self.fly(seconds)
        return (self.ether.bytes_sent - before) * 8e-3 / seconds

    def step(self) -> None:
        """Advance by two ticks of the air link."""
        for key in [key for key, time in self._back_at.items() if self.time >= time - 1e-6]:
            del self._back_at[key]
            key[0].start(key[1])
            self.set_limits({})
        self.world.publish_poses(self.fleet.velocities)
        self.world.report()
        self._shape_the_air()
        for _ in range(2):
            self.bus.deliver()
            for computer in self.computers:
                computer.bus.deliver()
            self.fleet.step(self.world.velocities(), TICK)
            self.bus.time += TICK
            for computer in self.computers:
                computer.bus.time = self.time
                computer.bus.run()
        self.bus.deliver()

    def _shape_the_air(self) -> None:
        radios, positions = self.radios, self.fleet.positions
        levels = radios.levels_db(positions, self.time)
        quality = self._qualities.at(levels, positions, self.walkers.positions, radios.speaking)
        if not radios.ground_on:
            quality[-1] = quality[:, -1] = 0.0
        lost = WORST_LOSS_PERMILLE / 1000 * (1 - quality) ** 4
        self.ether.delivery = (quality > 0) * (1 - lost) * (1 - self.loss)

    def _plug_in(self, computer: Computer) -> None:
        """Join a computer to the simulator, as the emulated mesh's cables do."""
        scenario, host, cable = self.scenario, computer.host, computer.cable

        def to_host(topic: Topic) -> None:
            self._cables.subscribe(topic, cable.publisher(topic))

        if host.kind == "team":
            for by_team in (topics.team_poses(scenario), topics.team_gains(scenario)):
                if host.row in by_team:
                    to_host(by_team[host.row])
            return
        cable.subscribe(
            own(topics.TOPOLOGY), lambda plan: self.plans.append((self.time, plan, host.name))
        )
        cable.subscribe(own(topics.TOPOLOGY), self._cables.publisher(topics.TOPOLOGY))
        output = topics.MODE if host.kind == "ground" else topics.command(scenario, host.row)
        cable.subscribe(output, self._cables.publisher(output))
        if host.kind == "uav":
            to_host(topics.pose(scenario, host.row))
            if not scenario.routing.gains:
                to_host(topics.gains(scenario, host.row))
