"""The planner node: poses and link gains in, the topology out."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from algconn_ros import libraries
from algconn_ros.backbone import topics
from algconn_ros.backbone.behaviour._orders import follow_orders
from algconn_ros.backbone.messages import Command, Diagnostic, Level, Order
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.planning._story import Story
from algconn_ros.backbone.planning.checkpoint import Checkpoint
from algconn_ros.backbone.planning.planner import Planner
from algconn_ros.backbone.port import NodeLogic, Port
from algconn_ros.backbone.solver.request import Solver
from algconn_ros.backbone.state.inputs import GROUND_POSES, follow_gains, follow_poses
from algconn_ros.backbone.state.link_estimates import SHARING_SECONDS
from algconn_ros.graph._clock import counting
from algconn_ros.scenario.sections import Network

PERIOD = 0.1
SAVE_SECONDS = 2.0
"""How often the estimates are saved for a restart: a small share of the time that they average."""
CHECK_SECONDS = 2.0
"""How often the reports' unit and calibration are checked."""


class PlannerLogic(NodeLogic):
    """Joins a `Planner` to its topics and to a solver.

    `start_solver` is given a function to call when there are results. A given `planner` takes the
    place of one that carries on from the checkpoint, as when another computer takes over.
    """

    def __init__(
        self,
        port: Port,
        start_solver: Callable[[Callable[[], None]], Solver],
        *,
        tracker: bool = False,
        planner: Planner | None = None,
    ) -> None:
        super().__init__(port)
        saved = port.load("plan")
        checkpoint = Checkpoint.from_arrays(saved.arrays) if saved else None
        self.restarted = checkpoint is not None
        self.planner = planner or self._restored(checkpoint)
        self._story = Story(port, resumed=self.planner.revision > 0)
        self._warnings: dict[str, str] = {}
        self._told: set[str] = set()
        # In a rehearsal the solver's work takes scenario time.
        self._clock = port.now if counting() else time.perf_counter
        self._asked_at, self._announced = self._clock(), False
        self._topology, self._ready = port.publisher(topics.TOPOLOGY), port.publisher(topics.READY)
        self._share_estimates = share_estimates(port, self.planner)
        self.solver = start_solver(lambda: port.call_soon(self._collect))
        heard, every = self.planner.candidates, self.scenario.planning.pose_timeout / GROUND_POSES
        follow_poses(port, heard.tracks, every=every, tracker=tracker)
        follow_gains(port, heard.links, range(len(self.scenario.uavs)), self._decide)
        port.subscribe(topics.FORMATION, lambda new: self.planner.hear_reference(new, port.now()))
        follow_orders(port, self._on_order)
        port.serve(topics.REPLAN, self._replan)
        port.repeat(PERIOD, self._tick)
        port.repeat(SAVE_SECONDS, self._save_estimates)
        port.repeat(CHECK_SECONDS, self._check_reports)
        port.repeat(1.0, self._collect, wall=True)  # the solver's death must not wait for a clock

    def set_limits(self, network: Network, words: str) -> None:
        """Plan under new limits, and keep them over a restart."""
        if network != self.planner.network:
            self.planner.request(words, network)
            self._save_checkpoint()

    def diagnostics(self) -> list[Diagnostic]:
        level, words = (Level.OK, "ready") if self.solver.ready else (Level.WARN, "starting")
        if self.solver.start_failure:
            level, words = Level.ERROR, self.solver.start_failure
        doubts = "; ".join(self._warnings.values())
        return [
            Diagnostic("solver", level, words, {"pid": self.solver.pid}),
            Diagnostic("state", Level.OK, self.planner.state.value),
            Diagnostic("reports", Level.WARN if doubts else Level.OK, doubts or "plausible"),
        ]

    def close(self) -> None:
        self.solver.close()

    def _restored(self, checkpoint: Checkpoint | None) -> Planner:
        planner = Planner(self.scenario)
        if checkpoint:
            # A revision is skipped, in case the last one was published but not yet saved.
            planner = Planner(self.scenario, checkpoint.revision + 1, checkpoint.edges)
            planner.network = checkpoint.network
        if saved := self.port.load("gains"):
            planner.candidates.estimator.resume(saved.arrays)
        return planner

    def _on_order(self, order: Order) -> None:
        if order.command is Command.REPLAN:
            self._replan()

    def _replan(self) -> str:
        self.planner.request("a request")
        return f"planning; watch {topics.TOPOLOGY.name}"

    def _tick(self) -> None:
        if self._announced:  # since the last tick, so the mission has told of the start
            self._story.begin()
        self._decide()
        self._collect()

    def _decide(self) -> None:
        began = self._clock()
        decision = self.planner.tick(self.port.now())
        if decision.job:
            self._asked_at = began
            finder = self.planner.plan.found_by if self.planner.plan else ""
            self.solver.submit(replace(decision.job, start_found_by=finder))
        if decision._lost:
            self._story.tell_losses(decision._lost)
        if decision.warning and not (self._announced or self.restarted):
            self.port.log_event("info", "the solver is still starting, and the flight waits for it")
        elif decision.warning:
            self.port.log_event("warning", decision.warning)
        if decision.plan:
            self._publish(decision.plan)
            if not self._announced:
                self._story.tell_wait()

    def _collect(self) -> None:
        for result in self.solver.poll():
            # In mid-flight, patched plans are better than none, so only a first failure is fatal.
            if self.solver.start_failure and not (self._announced or self.restarted):
                self.port.fail(f"{result}. {libraries.REINSTALL}")
            elif isinstance(result, str):
                self.planner.solver_failed()
                self.port.log_event("warning", result)
            else:
                self._tell_once(result.warning)
                if plan := self.planner.accept(result, self.port.now()):
                    self._publish(plan)
        if self.solver.ready and not self._announced:
            self._announced = True
            self._ready(None)

    def _tell_once(self, warning: str) -> None:
        """Log the first of each kind of a plug-in's faults."""
        if warning and (kind := warning.partition(":")[0]) not in self._told:
            self._told.add(kind)
            self.port.log_event("warning", warning)

    def _publish(self, plan: Plan) -> None:
        reaction = self._clock() - self._asked_at
        self.planner.plan = replace(plan, reaction_seconds=reaction)
        self._topology(self.planner.plan)
        self._share_estimates()
        requests = self.planner.requests
        self._story.tell_plan(
            plan, requests.reason, requests.latest.number if requests.latest else 0
        )
        self._save_checkpoint()

    def _save_checkpoint(self) -> None:
        planner = self.planner
        checkpoint = Checkpoint(
            revision=planner.revision, edges=planner.edges, network=planner.network
        )
        self.port.save("plan", checkpoint.to_arrays())

    def _check_reports(self) -> None:
        for concern, words in self.planner.candidates.estimator.warnings().items():
            if concern not in self._warnings:
                self.port.log_event("warning", words)
            self._warnings[concern] = words

    def _save_estimates(self) -> None:
        if np.any(self.planner.estimates.uncertainty_db):  # clean reports need no history
            self.port.save("gains", self.planner.candidates.estimator.learnt())


def share_estimates(node: Port, planner: Planner) -> Callable[[], None]:
    """Publish the planner's estimates regularly. Return a function that does so at once."""
    publish = node.publisher(topics.ESTIMATES)

    def share() -> None:
        if plan := planner.plan:
            publish(planner.estimates.of_plan(plan.weights, plan.next_weights))

    node.repeat(SHARING_SECONDS, share)
    return share
