"""The decision logic and the vehicle model in one loop, without ROS and as fast as it will go."""

import heapq
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from algconn_ros.backbone.health import Health, Watch
from algconn_ros.backbone.picture import Mode, Picture
from algconn_ros.backbone.pilot import Pilot
from algconn_ros.backbone.placer import Placer
from algconn_ros.backbone.plan import Answer, Job, Plan
from algconn_ros.backbone.planner import Planner
from algconn_ros.backbone.solving import Solving
from algconn_ros.run.processes import RESTART_SECONDS
from algconn_ros.scenario.changes import with_limits
from algconn_ros.scenario.model import Scenario
from algconn_ros.sim.radios import Radios
from algconn_ros.sim.vehicles import Commands, Fleet

DOWN_SECONDS = RESTART_SECONDS + 1.0
"""How long a killed process is away."""


class ModelFlight:
    """A flight in steps of one control period. Poses are a step old when agents use them.

    The solver is the real one. Its answers arrive after a seeded delay, so that they can be
    outdated by then. `loss` is the share of poses and reports that never arrive.
    """

    def __init__(self, scenario: Scenario, loss: float = 0.0) -> None:
        self.scenario, self.time = scenario, 0.0
        self.fleet, self.radios = Fleet(scenario), Radios(scenario)
        self.planner, self.placer = Planner(scenario), Placer(scenario)
        self.picture = Picture(scenario)
        self.pilot = Pilot(self.picture, range(len(scenario.uavs)))
        self.plans: list[tuple[float, Plan]] = []
        self.commands = np.zeros_like(self.fleet.positions)
        self._watch, self._in_force = Watch(self.picture), Commands(len(scenario.uavs))
        self._loss, self._random = loss, np.random.default_rng(scenario.seed)
        self._answers: list[tuple[float, int, Answer]] = []
        self._order = itertools.count()
        self._back_at = dict.fromkeys(["planner", "solver", "placement", "agent", "ground"], 0.0)

    @property
    def plan(self) -> Plan | None:
        """The latest plan."""
        return self.plans[-1][1] if self.plans else None

    def health(self) -> Health:
        """Return what a monitor would say."""
        return self._watch.health(self.time)

    def set_link(self, a: str, b: str, up: bool) -> None:
        """Cut or restore a link."""
        self.radios.set_link(a, b, up)

    def set_uav(self, name: str, up: bool) -> None:
        """Silence a UAV or bring it back."""
        self.radios.set_uav(name, up)

    def set_limits(self, limits: Mapping[str, Any]) -> None:
        """Change limits in flight."""
        network = with_limits(self.scenario, {**self._limits(), **limits})
        self.planner.request("new limits", network)

    def hold(self, holding: bool) -> None:
        """Hold or resume."""
        self.picture.mode, self.placer.paused = Mode.HOLD if holding else Mode.FLY, holding

    def kill(self, name: str, seconds: float = DOWN_SECONDS) -> None:
        """Take a process away for a while, with its memory; "ground" only cuts the ground off."""
        self._back_at[name] = self.time + seconds
        if name in ("planner", "solver"):
            self._answers.clear()
            self.planner.solver_failed()
        if name == "planner" and self.plan:
            network = self.planner.network
            self.planner = Planner(self.scenario, self.plan.revision + 1, self.plan.edges)
            self.planner.network = network
        if name == "placement":
            paused, self.placer = self.placer.paused, Placer(self.scenario)
            self.placer.paused = paused
        if name == "agent":
            self.pilot = Pilot(self.picture, self.pilot.rows.tolist())

    def fly(self, seconds: float) -> None:
        """Take as many steps as fit into `seconds`."""
        for _ in range(round(seconds * self.scenario.control.rate)):
            self.step()

    def step(self) -> None:
        """Advance by one control period."""
        period = 1 / self.scenario.control.rate
        self.radios.run_script(self.time)
        self._broadcast()
        for _ in range(2):
            velocities = self._in_force.current(self.time) * self.radios.speaking[:, None]
            self.fleet.step(velocities, period / 2)
        self.time += period
        if self._up("planner"):
            self._plan()
        if self._up("placement") and self._up("ground"):
            self._place()
        if self._up("agent"):
            self.commands = self.pilot.step(self.time)
            for row, command in enumerate(self.commands):
                self._in_force.hear(row, command, self.time)

    def _up(self, name: str) -> bool:
        return self.time >= self._back_at[name]

    def _limits(self) -> dict[str, Any]:
        limits = self.planner.network.model_dump(exclude={"fixed"})
        return {name: "none" if value is None else value for name, value in limits.items()}

    def _broadcast(self) -> None:
        listeners: list[Any] = [self.picture]
        if self._up("planner") and self._up("ground"):
            listeners.append(self.planner.candidates)
        reports = self.radios.reports(self.fleet.positions, self.time)
        for listener in listeners:
            arrives = self._random.random((2, len(self.commands))) >= self._loss
            for row in np.flatnonzero(self.radios.speaking & arrives[0]).tolist():
                listener.tracks.hear(row, self.fleet.positions[row].tolist(), self.time)
            for row, peers, gains in reports:
                if arrives[1, row]:
                    listener.links.hear(row, "", peers, gains, self.time)

    def _plan(self) -> None:
        decision = self.planner.tick(self.time)
        self._publish(decision.plan)
        if decision.job and self._up("solver"):
            self._solve(decision.job)
        elif decision.job:
            self.planner.solver_failed()
        while self._answers and self._answers[0][0] <= self.time:
            self._publish(self.planner.accept(heapq.heappop(self._answers)[2], self.time))

    def _solve(self, job: Job) -> None:
        solving, due = Solving(job, self.scenario), self.time
        for answer in [solving.first(), *solving.rest()]:
            if answer:
                heapq.heappush(self._answers, (due, next(self._order), answer))
            due += self._random.uniform(0.1, 1.0)

    def _publish(self, plan: Plan | None) -> None:
        if plan:
            self.plans.append((self.time, plan))
            self.radios.plan = plan
            self.picture.hear_plan(plan)

    def _place(self) -> None:
        layout = self.placer.layout
        if self.plan and (layout is None or layout.plan is not self.plan):
            self.placer.adopt(self.plan, self.picture.tracks.positions, self.time)
        if reference := self.placer.reference(self.time):
            self.picture.hear_reference(reference, self.time)
