"""The planner node. Its logic is in backbone/planning/."""

from functools import partial
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter

from algconn_ros.airlink.deputy import ActingPlanner
from algconn_ros.backbone.planning.logic import PlannerLogic
from algconn_ros.backbone.solver.client import SolverProcess
from algconn_ros.errors import InputError
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.scenario.changes import with_limits
from algconn_ros.scenario.sections import Network

PARAMETERS = {
    "links": "the most links",
    "max_diameter": "the most hops between two UAVs; 0 or 'none' lifts it",
    "max_power": "the most for the sum of gain * distance^2; 0 or 'none' lifts it",
    "max_degree": "the most links at one UAV; 0 or 'none' lifts it",
    "survivable": "whether the backbone must outlast any one link failure",
    "method": "as `algconn solve --method`, or an installed plug-in",
    "time_limit": "seconds for one solve",
    "warm_start": "whether k-opt and the repair choose links too, beside the method",
}


class PlannerNode(BackboneNode):
    """Runs a `PlannerLogic` with the solver in a child process. The limits are its parameters."""

    logic: PlannerLogic | ActingPlanner

    def __init__(self) -> None:
        super().__init__("planner")
        start_solver = partial(SolverProcess, self.scenario)
        if self.on_air:
            self.logic = ActingPlanner(self, start_solver, on_ground=True)
        else:
            self.logic = PlannerLogic(self, start_solver, tracker=self.uses_tracker)
        try:
            self._declare_limits(self.logic.planner.network, self.logic.restarted)
        except InputError:
            self.logic.close()
            raise

    def _declare_limits(self, network: Network, remembered: bool) -> None:
        """Declare the limits. Those changed in flight win over those that the node was given."""
        values = network.model_dump() | {"links": network.budget(len(self.scenario.uavs))}
        for name, description in PARAMETERS.items():
            lifted = 0.0 if name == "max_power" else 0
            descriptor = ParameterDescriptor(description=description, dynamic_typing=True)
            value = lifted if values[name] is None else values[name]
            self.declare_parameter(name, value, descriptor, ignore_override=remembered)
        self.logic.planner.network = self._limits([])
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
        names = ", ".join(change.name for change in changes)
        self.logic.set_limits(self._limits(changes), f"new {names}")


def main() -> int:
    """Run the node."""
    return spin(PlannerNode)


if __name__ == "__main__":
    raise SystemExit(main())
