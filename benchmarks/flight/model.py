"""The decision logic and the vehicle model in one loop, without ROS and as fast as it will go."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from algconn_ros.backbone.control.controller import FormationController
from algconn_ros.backbone.monitoring.health import Health, HealthMonitor
from algconn_ros.backbone.placement.relay import placer_for
from algconn_ros.backbone.plan import Plan, PlanRequest, PlanResult
from algconn_ros.backbone.planning.planner import Planner
from algconn_ros.backbone.solver.pipeline import SolvePipeline
from algconn_ros.backbone.state.link_estimates import SHARING_SECONDS
from algconn_ros.backbone.state.swarm_state import Mode, SwarmState
from algconn_ros.run.process_list import RESTART_SECONDS
from algconn_ros.scenario.changes import with_limits
from algconn_ros.scenario.model import Scenario
from algconn_ros.sim.poses import PoseErrors
from algconn_ros.sim.radios import Radios
from algconn_ros.sim.teams import Walkers
from algconn_ros.sim.vehicles import Commands, SimulatedFleet

DOWN_SECONDS = RESTART_SECONDS + 1.0
"""How long a killed process is away."""


class ModelFlight:
    """A flight in steps of one control period. Poses are a step old when agents use them.

    The solver is the real one. Its answers arrive after a seeded delay, so that they can be
    outdated by then, and a new job cancels the rest of the last. `loss` is the share
    of poses and reports that never arrive.
    """

    def __init__(self, scenario: Scenario, loss: float = 0.0) -> None:
        self.scenario, self.time = scenario, 0.0
        self.fleet, self.radios = SimulatedFleet(scenario), Radios(scenario)
        self.walkers, self._pose_errors = Walkers(scenario), PoseErrors(scenario)
        self.planner, self.placer = Planner(scenario), placer_for(scenario)
        self.picture = SwarmState(scenario)
        self.pilot = FormationController(self.picture, range(len(scenario.uavs)))
        self.plans: list[tuple[float, Plan]] = []
        self.commands = np.zeros_like(self.fleet.positions)
        self._watch, self._in_force = HealthMonitor(self.picture), Commands(len(scenario.uavs))
        self._loss, self._random = loss, np.random.default_rng(scenario.seed)
        self._answers: Iterator[PlanResult] = iter(())
        self._answer: PlanResult | None = None
        self._answer_due = self._estimates_due = 0.0
        self._back_at = dict.fromkeys(["planner", "solver", "placement", "agent", "ground"], 0.0)

    @property
    def plan(self) -> Plan | None:
        """The latest plan."""
        return self.plans[-1][1] if self.plans else None

    def health(self) -> Health:
        """Return what a monitor would say."""
        return self._watch.health(self.time)

    def set_link(self, a: str, b: str, up: bool, loss_db: float = 0.0) -> None:
        """Cut, weaken or restore a link."""
        self.radios.set_link(a, b, up, loss_db)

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
            self._answers, self._answer = iter(()), None
            self.planner.solver_failed()
        if name == "planner" and self.plan:
            network, learnt = self.planner.network, self.planner.candidates.estimator.learnt()
            self.planner = Planner(self.scenario, self.plan.revision + 1, self.plan.edges)
            self.planner.network = network
            self.planner.candidates.estimator.resume(learnt)
        if name == "placement":
            paused, self.placer = self.placer.paused, placer_for(self.scenario)
            self.placer.paused = paused
        if name == "agent":
            self.pilot = FormationController(self.picture, self.pilot.rows.tolist())

    def fly(self, seconds: float) -> None:
        """Take as many steps as fit into `seconds`."""
        for _ in range(round(seconds * self.scenario.control.rate)):
            self.step()

    def step(self) -> None:
        """Advance by one control period."""
        period = 1 / self.scenario.control.rate
        self.radios.run_script(self.time)
        self.walkers.advance(self.time)
        self._broadcast()
        velocities = self._in_force.current(self.time) * self.radios.speaking[:, None]
        for _ in range(2):
            self.fleet.step(velocities, period / 2)
        self.time += period
        if self._up("planner"):
            self._plan()
        if self._up("placement") and self._up("ground"):
            self._place()
        if self._up("agent"):
            self.commands = self.pilot.step(self.time)
            self._in_force.hear(slice(None), self.commands, self.time)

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
        speaking = np.flatnonzero(self.radios.speaking)
        poses = self._pose_errors.measured(speaking, self.fleet.positions[speaking], self.time)
        for team, position in enumerate(self.walkers.positions.tolist()):
            self.picture.teams.hear(team, position, self.time)
        for listener in listeners:
            arrives = self._random.random((2, len(self.commands))) >= self._loss
            heard = arrives[0, speaking]
            error = self._pose_errors.error
            listener.tracks.hear_all(speaking[heard], poses[heard], error, self.time)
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
        if self.time >= self._answer_due and (answer := self._answer or next(self._answers, None)):
            self._answer, self._answer_due = None, self.time + self._random.uniform(0.1, 1.0)
            self._publish(self.planner.accept(answer, self.time))
        if self.time >= self._estimates_due:
            self._share_estimates()

    def _solve(self, job: PlanRequest) -> None:
        solving = SolvePipeline(job, self.scenario)
        self._answer, self._answers = solving.first(), solving.rest()
        self._answer_due = self.time + (0.0 if self._answer else self._random.uniform(0.1, 1.0))

    def _share_estimates(self) -> None:
        if self.plan and self._up("ground"):
            estimates = self.planner.estimates.of_plan(self.plan.weights, self.plan.next_weights)
            self.picture.hear_estimates(estimates, self.time)
            self.placer.hear_estimates(estimates)
        self._estimates_due = self.time + SHARING_SECONDS

    def _publish(self, plan: Plan | None) -> None:
        if plan:
            self.plans.append((self.time, plan))
            self.radios.plan = plan
            self.picture.hear_plan(plan)
            self._share_estimates()

    def _place(self) -> None:
        layout = self.placer.layout
        self.placer.observe(self.picture.tracks, self.picture.teams.positions, self.time)
        if self.plan and (layout is None or layout.plan is not self.plan):
            self.placer.adopt(self.plan, self.picture.tracks.positions, self.time)
        if reference := self.placer.reference(self.time):
            self.picture.hear_reference(reference, self.time)
            self.planner.hear_reference(reference, self.time)
