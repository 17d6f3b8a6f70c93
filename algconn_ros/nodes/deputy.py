"""The deputy node plans on a UAV when the ground cannot. Its logic is in airlink/deputy.py."""

from functools import partial

from algconn_ros.airlink.deputy import DeputyLogic
from algconn_ros.backbone.solver.client import SolverProcess
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin


class DeputyNode(BackboneNode):
    """Runs a `DeputyLogic`, with the solver in a child process."""

    def __init__(self) -> None:
        super().__init__("deputy")
        self.logic = DeputyLogic(self, partial(SolverProcess, self.scenario))


def main() -> int:
    """Run the node."""
    return spin(DeputyNode)


if __name__ == "__main__":
    raise SystemExit(main())
