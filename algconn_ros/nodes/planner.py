"""Poses and link gains in, the topology out."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from algconn_ros import libraries
from algconn_ros.backbone.monitoring.diagnostics import Diagnostic, Level
from algconn_ros.backbone.monitoring.event_log import describe
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.planning.planner import Planner
from algconn_ros.backbone.solver.client import SolverProcess
from algconn_ros.errors import InputError
from algconn_ros.files.checkpoint import Checkpoint, load, load_gains, save, save_gains
from algconn_ros.msg import Formation, Topology
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.estimates import share_estimates
from algconn_ros.nodes.interfaces import convert, topics
from algconn_ros.scenario.changes import with_limits
from algconn_ros.scenario.sections import Network

PERIOD = 0.1
REMEMBER_SECONDS = 2.0
"""How often the estimates are saved for a restart: a small share of the time that they average."""
PARAMETERS = {
    "links": "the most links",
    "max_diameter": "the most hops between two UAVs; 0 or 'none' lifts it",
    "max_power": "the most for the sum of gain * distance^2; 0 or 'none' lifts it",
    "max_degree": "the most links at one UAV; 0 or 'none' lifts it",
    "survivable": "whether the backbone must outlast any one link failure",
    "method": "as `algconn solve --method`",
    "time_limit": "seconds for one solve",
}


class PlannerNode(BackboneNode):
    """Wires a `Planner` to its topics and to the solver's process."""

    def __init__(self) -> None:
        super().__init__("planner")
        memory_file = self.setting("memory", "", "a file through which a restart carries on")
        # Parameters that were dumped in an earlier run name a file in a folder that is gone.
        in_this_run = memory_file and Path(memory_file).parent.is_dir()
        self._memory_file = Path(memory_file) if in_this_run else None
        memory = load(self._memory_file) if self._memory_file else None
        # A revision is skipped, in case the last one was published but not yet remembered.
        self._planner = Planner(
            self.scenario, *(memory.revision + 1, memory.edges) if memory else ()
        )
        self._declare_limits(memory.network if memory else self.scenario.network, bool(memory))
        if self._memory_file:
            self._planner.candidates.estimator.resume(load_gains(self._memory_file))
            self.create_timer(REMEMBER_SECONDS, self._remember_gains)
        self._asked_at = 0.0
        self._announced, self._restarted = False, bool(memory)
        self._topology = self.create_publisher(Topology, topics.TOPOLOGY, topics.LATCHED)
        self._ready = self.create_publisher(Empty, topics.READY, topics.LATCHED)
        self._solver = SolverProcess(self.scenario, self._wake)
        heard = self._planner.candidates
        self.listen_to_poses(heard.tracks, every=self.scenario.planning.pose_timeout / 10)
        self.listen_to_gains(heard.links, range(len(self.scenario.uavs)), self._decide)
        self.listen(Formation, topics.FORMATION, self._hear_formation, topics.LATCHED)
        self._share_estimates = share_estimates(self, self._planner)
        self.create_service(Trigger, topics.REPLAN, self._replan)
        self.create_timer(PERIOD, self._tick)
        self.create_wall_timer(1.0, self._collect)  # the solver's death must not wait for a clock

    def findings(self) -> list[Diagnostic]:
        level, words = (Level.OK, "ready") if self._solver.ready else (Level.WARN, "starting")
        if self._solver.start_failure:
            level, words = Level.ERROR, self._solver.start_failure
        return [Diagnostic("solver", level, words, {"pid": self._solver.process.pid})]

    def close(self) -> None:
        self._solver.close()

    def _wake(self) -> None:
        """Run `_collect` on the executor's thread. The events executor has no guard conditions."""
        if executor := self.executor:
            executor.create_task(self._collect)

    def _hear_formation(self, message: Formation) -> None:
        self._planner.hear_reference(convert.to_reference(message, self.scenario), self.now())

    def _tick(self) -> None:
        self._collect()
        self._decide()

    def _decide(self) -> None:
        began = time.perf_counter()
        decision = self._planner.tick(self.now())
        if decision.job:
            self._asked_at = began
            self._solver.submit(decision.job)
        if decision.failures:
            self.tell("failure", decision.failures)
        if decision.plan:
            self._publish(decision.plan)
            if not self._announced:
                self.tell("info", "waiting for the solver; on first use it compiles for a minute")

    def _collect(self) -> None:
        for answer in self._solver.poll():
            # In mid-flight, patched plans are better than none, so only a first failure is fatal.
            if self._solver.start_failure and not (self._announced or self._restarted):
                self.fail(f"{answer}. {libraries.REINSTALL}")
            elif isinstance(answer, str):
                self._planner.solver_failed()
                self.tell("warning", answer)
            elif plan := self._planner.accept(answer, self.now()):
                self._publish(plan)
        if self._solver.ready and not self._announced:
            self._announced = True
            self._ready.publish(Empty())

    def _publish(self, plan: Plan) -> None:
        reaction = time.perf_counter() - self._asked_at
        self._topology.publish(convert.topology(self.header(), plan, self.scenario.names, reaction))
        self._share_estimates()
        self.tell("replan", f"{describe(plan)}, after {reaction * 1000:,.0f} ms")
        memory = Checkpoint(revision=plan.revision, edges=plan.edges, network=self._planner.network)
        self._leave(lambda path: save(path, memory))

    def _remember_gains(self) -> None:
        self._leave(lambda path: save_gains(path, self._planner.candidates.estimator.learnt()))

    def _leave(self, write: Callable[[Path], None]) -> None:
        """Write something for a planner that may have to take over."""
        try:
            if self._memory_file:
                write(self._memory_file)
        except OSError as error:
            self.get_logger().warning(f"a restart would begin afresh: {error}", once=True)

    def _replan(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._planner.request("a request")
        response.success, response.message = True, f"planning; watch {topics.TOPOLOGY}"
        return response

    def _declare_limits(self, network: Network, remembered: bool) -> None:
        """Declare the limits. Those changed in flight win over those that the node was given."""
        values = network.model_dump() | {"links": network.budget(len(self.scenario.uavs))}
        for name, description in PARAMETERS.items():
            lifted = 0.0 if name == "max_power" else 0
            descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
            value = lifted if values[name] is None else values[name]
            self.declare_parameter(name, value, descriptor, ignore_override=remembered)
        self._planner.network = self._limits([])
        self.add_on_set_parameters_callback(self._check_limits)
        self.add_post_set_parameters_callback(self._apply_limits)

    def _limits(self, changes: list[Parameter]) -> Network:
        values: dict[str, Any] = {name: self.get_parameter(name).value for name in PARAMETERS}
        values |= {change.name: change.value for change in changes if change.name in PARAMETERS}
        return with_limits(self.scenario, values)

    def _check_limits(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            self._limits(changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply_limits(self, changes: list[Parameter]) -> None:
        if (network := self._limits(changes)) != self._planner.network:
            self._planner.request(f"new {', '.join(change.name for change in changes)}", network)


def main() -> int:
    """Run the node."""
    return spin(PlannerNode)


if __name__ == "__main__":
    raise SystemExit(main())
