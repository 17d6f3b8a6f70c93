"""A rehearsal over DDS: the ground's nodes, and one agent for all UAVs, in one domain."""

import math
from typing import Any

import numpy as np

from algconn_ros.backbone import topics
from algconn_ros.backbone.control.logic import AgentLogic
from algconn_ros.backbone.monitoring.logic import MonitorLogic
from algconn_ros.backbone.placement.logic import PlacementLogic
from algconn_ros.backbone.planning.logic import PlannerLogic
from algconn_ros.errors import InputError
from algconn_ros.graph.spectrum import Array
from algconn_ros.rehearsal._bus import Bus, ModelPort
from algconn_ros.rehearsal._computer import Computer
from algconn_ros.rehearsal._flight import Flight, InForce
from algconn_ros.scenario.model import Scenario

GROUND = "the ground"


class DdsFlight(Flight):
    """The UAVs' own messages reach the ground whatever their links. A team's need a UAV in range.

    `loss` is the share of poses and reports that never arrive, and `delay` the seconds that every
    message between vehicles, agent and ground takes.
    """

    def __init__(
        self,
        scenario: Scenario,
        loss: float = 0.0,
        *,
        delay: float = 0.0,
        complete: bool = False,
        without: tuple[str, ...] = (),
    ) -> None:
        super().__init__(scenario, Bus(scenario, loss, delay), complete=complete, fine=False)
        ground = self.ground = Computer(GROUND, self.bus, GROUND)
        self.air = Computer("the UAVs", self.bus, "air", first_rank=10)
        ground.makers = ({"bridge": self._bridge} if self.on_autopilots else {}) | {
            "mission": self._mission,
            "planner": lambda port: PlannerLogic(port, self._solver(ground, port)),
            "placement": PlacementLogic,
            "monitor": MonitorLogic,
        }
        self.air.makers = {"agent": lambda port: AgentLogic(port, range(len(scenario.uavs)))}
        self.computers = [ground, self.air]
        self._everybody = np.ones(len(scenario.uavs), dtype=bool)
        self._from_teams = [
            *topics.team_poses(scenario).values(),
            *topics.team_gains(scenario).values(),
        ]
        self._listen_on_the_ground()
        ModelPort(self.bus, "plans").subscribe(
            topics.TOPOLOGY, lambda plan: self.plans.append((self.time, plan))
        )
        for computer in self.computers:
            for name in computer.makers:
                if name not in without:
                    computer.start(name)

    @property
    def commands(self) -> Array:
        agent = self.air.nodes.get("agent")
        return agent.controller.velocities if agent else np.zeros_like(self.fleet.positions)

    def in_force(self) -> InForce | None:
        plan = self.plan
        return InForce(plan, self.ground, plan.weights, self._everybody) if plan else None

    def in_touch(self) -> np.ndarray:
        return self._everybody & ("agent" in self.air.nodes and bool(self.radios.ground_on))

    def planning_on(self, computer: Computer) -> tuple[Any, Any]:
        return computer.nodes.get("planner"), computer.nodes.get("placement")

    def find(self, name: str, on: Computer | None = None) -> tuple[Computer, str]:
        for computer in self.computers:
            if name in computer.makers or name == "solver":
                return computer, name
        needs = "'profile: mavlink'" if name == "bridge" else "'routing.transport: broadcast'"
        raise InputError(f"this scenario has no {name}: that needs {needs}")

    def _before_reports(self) -> None:
        if self._from_teams and self.world._teams_due <= self.time:
            heard = np.count_nonzero(self.team_contacts(), axis=1)
            for topic in self._from_teams:
                self.bus.late[topic.name] = 0.0 if heard[topic.row] else math.inf

    def _shape_network(self) -> None:
        if not self.radios.ground_on:
            self.bus.cut_off.add(GROUND)
        elif GROUND in self.bus.cut_off:
            self.bus.reconnect(GROUND)
        if self.on_autopilots:  # their links end at the bridge, which is on the ground
            self.vehicles.unreachable = not self.radios.ground_on
