"""A rehearsal over the air link: each computer has its own topics, joined by real frames."""

from functools import lru_cache, partial
from random import Random
from typing import Any

import numpy as np

from algconn_ros.airlink.deputy import ActingPlacement, ActingPlanner, DeputyLogic
from algconn_ros.airlink.frames import FrameCodec
from algconn_ros.airlink.logic import AirLinkLogic
from algconn_ros.airlink.roster import Roster
from algconn_ros.airlink.topics import own
from algconn_ros.airlink.transceiver import Transceiver
from algconn_ros.backbone import topics
from algconn_ros.backbone.control.logic import AgentLogic
from algconn_ros.backbone.monitoring.logic import MonitorLogic
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.topics import Topic
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.rehearsal._bus import Bus, ModelPort
from algconn_ros.rehearsal._computer import Computer, Makers
from algconn_ros.rehearsal._ether import Ether, ModelRadio, NoKernel
from algconn_ros.rehearsal._flight import Flight, InForce
from algconn_ros.rehearsal._truth import parts_of
from algconn_ros.routing.emulation.air import WORST_LOSS_PERMILLE
from algconn_ros.routing.emulation.layout import addressed
from algconn_ros.routing.emulation.quality import LinkQualities
from algconn_ros.routing.hosts import Host, mesh_hosts
from algconn_ros.routing.router_logic import router_for
from algconn_ros.scenario.changes import validate
from algconn_ros.scenario.model import Scenario

SOLVER_START = 3.0
"""Seconds for a deputy's solver to load."""
KEY = bytes(range(32))
"""Any key will do: it is there so that the frames are signed, as in the field."""
_PLANNING = ("planner", "placement", "solver")


class AirComputer(Computer):
    """One `host`, with a DDS domain of its own. Its `cable` leads to the simulator."""

    def __init__(self, scenario: Scenario, host: Host, number: int) -> None:
        super().__init__(str(host), Bus(scenario))
        self.host, self.number, self.cable = host, number, ModelPort(self.bus, "cable")


class AirFlight(Flight):
    """The emulated mesh's hosts and links, in memory. `loss` adds to each link's own.

    Attributes:
        author: The name of the host that made the latest plan.
    """

    computers: list[AirComputer]  # type: ignore[assignment]
    ground: AirComputer

    def __init__(
        self,
        scenario: Scenario,
        loss: float = 0.0,
        *,
        key: bytes | None = KEY,
        complete: bool = False,
        without: tuple[str, ...] = ("router",),
    ) -> None:
        values = scenario.model_dump()
        values["routing"]["transport"] = "broadcast"
        scenario = addressed(validate(values))
        super().__init__(scenario, Bus(scenario), complete=complete, fine=True)
        self.loss, self.key, self.roster = loss, key, Roster(scenario)
        self.ether = Ether(self.roster.hosts, scenario.seed)
        # Decoding keeps no state, so all hearers of a datagram can share the work.
        self.decode = lru_cache(4 * self.roster.hosts)(FrameCodec(self.roster.tag, key).decode)
        self.author = ""
        hosts = enumerate(mesh_hosts(scenario))
        self.computers = [AirComputer(scenario, host, number) for number, host in hosts]
        self.uavs, self.ground = self.computers[: len(scenario.uavs)], self.computers[-1]
        self._buses += [computer.bus for computer in self.computers]
        self._qualities = LinkQualities(scenario)
        self._cables = ModelPort(self.bus, "cables", "computers")  # another host, so can be late
        self._listen_on_the_ground()
        for computer in self.computers:
            self._plug_in(computer)
            computer.makers = self._makers(computer)
            for name in computer.makers:
                if name not in without:
                    computer.start(name)

    @property
    def commands(self) -> Array:
        agents = [uav.nodes.get("agent") for uav in self.uavs]
        return np.array([each.controller.velocities[0] if each else np.zeros(3) for each in agents])

    def parts(self) -> np.ndarray:
        """Return, for each computer, a number that it shares with those that its frames reach."""
        passing = ["air_link" in each.nodes and each.host.kind != "team" for each in self.computers]
        return parts_of((self.ether.delivery > 0) & np.outer(passing, passing))

    def planners(self) -> list[AirComputer]:
        """Return the computers on which a planner is at work."""
        return [each for each in self.computers if self.planning_on(each)[0]]

    def leaders(self) -> dict[int, AirComputer]:
        """Return, by part, the computer that has a plan for it. A UAV on its own needs none."""
        parts = self.parts()
        sizes = np.bincount(parts[: len(self.uavs)], minlength=len(parts))
        return {
            parts[each.number]: each
            for each in self.planners()
            if sizes[parts[each.number]] > 1 and self.planning_on(each)[0].planner.plan
        }

    def in_force(self) -> InForce | None:
        parts, leaders = self.parts()[: len(self.uavs)], self.leaders()
        if (largest := int(np.bincount(parts).argmax())) not in leaders:
            return None
        plans = {part: self.planning_on(each)[0].planner.plan for part, each in leaders.items()}
        weights = np.zeros((len(parts), len(parts)))
        for part, plan in plans.items():
            weights[parts == part] = plan.weights[parts == part]
        led = np.array([part in leaders for part in parts])
        return InForce(plans[largest], leaders[largest], np.maximum(weights, weights.T), led)

    def in_touch(self) -> np.ndarray:
        parts = self.parts()
        return (parts[: len(self.uavs)] == parts[-1]) & ["agent" in uav.nodes for uav in self.uavs]

    def planning_on(self, computer: Computer) -> tuple[Any, Any]:
        nodes, deputy = computer.nodes, computer.nodes.get("deputy")
        planner = deputy.planning if deputy else nodes.get("planner")
        placement = deputy.placement if deputy else nodes.get("placement")
        return planner and planner.logic, placement and placement.logic

    def find(self, name: str, on: Computer | None = None) -> tuple[Computer, str]:
        choices = [
            each for each in self.computers if name in each.makers and each.host.kind != "team"
        ]
        if name in _PLANNING:
            choices = self.planners() or [self.ground]
        if not choices:
            raise InputError(f"this scenario has no {name}: that needs 'profile: mavlink'")
        on = on or choices[self.random.integers(len(choices))]
        if name in _PLANNING[:2] and "deputy" in on.makers:
            return on, "deputy"
        if name not in (*on.makers, "solver"):
            raise InputError(f"there is no {name} on {on.name}")
        return on, name

    def computer_of(self, uav: str | None) -> Computer | None:
        if uav in self.scenario.names:
            return self.uavs[self.scenario.row(uav)]
        return self.ground if uav else None

    def path(self, source: AirComputer, target: AirComputer) -> list[AirComputer] | None:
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

    def kbit_a_second(self, seconds: float) -> float:
        """Fly, and return what all hosts together sent meanwhile."""
        before = self.ether.bytes_sent
        self.fly(seconds)
        return (self.ether.bytes_sent - before) * 8e-3 / seconds

    def _makers(self, computer: AirComputer) -> Makers:
        host = computer.host
        link: Makers = {"air_link": partial(self._air_link, computer)}
        router: Makers = {"router": lambda port: router_for(port, host, NoKernel)}
        if host.kind == "team":
            return {**link, **router}
        if host.kind == "uav":
            return {
                **({"bridge": partial(self._bridge, row=host.row)} if self.on_autopilots else {}),
                **link,
                "deputy": lambda port: DeputyLogic(
                    port, self._solver(computer, port, SOLVER_START)
                ),
                "agent": lambda port: AgentLogic(port, [host.row], tracker=True),
                **router,
            }
        return {
            **link,
            "mission": self._mission,
            "planner": lambda port: ActingPlanner(
                port, self._solver(computer, port), on_ground=True
            ),
            "placement": partial(ActingPlacement, on_ground=True),
            "monitor": partial(MonitorLogic, tracker=True),
            **router,
        }

    def _air_link(self, computer: AirComputer, port: ModelPort) -> AirLinkLogic:
        radio, random = ModelRadio(self.ether, computer.number), Random(self.random.random())
        air = Transceiver(Roster(port.scenario), computer.number, radio, self.key, random)
        if air.roster.tag == self.roster.tag:
            air.codec.decode = self.decode  # type: ignore[method-assign]
        subscriptions = computer.bus.subscriptions
        return AirLinkLogic(port, computer.host, air, lambda topic: bool(subscriptions[topic.name]))

    def _shape_network(self) -> None:
        radios, positions = self.radios, self.fleet.positions
        levels = radios.levels_db(positions, self.time)
        quality = self._qualities.at(levels, positions, self.walkers.positions, radios.speaking)
        if not radios.ground_on:
            quality[-1] = quality[:, -1] = 0.0
        lost = WORST_LOSS_PERMILLE / 1000 * (1 - quality) ** 4
        self.ether.delivery = (quality > 0) * (1 - lost) * (1 - self.loss)

    def _plug_in(self, computer: AirComputer) -> None:
        """Join a computer to the simulator, as the emulated mesh's cables do."""
        scenario, host, cable = self.scenario, computer.host, computer.cable

        def to_host(topic: Topic) -> None:
            self._cables.subscribe(topic, cable.publisher(topic))

        def note(plan: Plan) -> None:
            self.plans.append((computer.bus.time, plan))
            self.author = host.name

        if host.kind == "team":
            for by_team in (topics.team_poses(scenario), topics.team_gains(scenario)):
                if host.row in by_team:
                    to_host(by_team[host.row])
            return
        cable.subscribe(own(topics.TOPOLOGY), note)
        cable.subscribe(own(topics.TOPOLOGY), self._cables.publisher(topics.TOPOLOGY))
        output = topics.MODE if host.kind == "ground" else topics.command(scenario, host.row)
        cable.subscribe(output, self._cables.publisher(output))
        if host.kind == "ground":
            to_host(topics.EVENTS)
        else:
            to_host(topics.pose(scenario, host.row))
            to_host(topics._battery(scenario, host.row))
            if not scenario.routing.gains:
                to_host(topics.gains(scenario, host.row))
