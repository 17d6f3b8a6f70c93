"""The router node. Its logic is in routing/router_logic.py."""

from functools import partial

from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.routing.hosts import find_host
from algconn_ros.routing.kernel import KernelRoutes
from algconn_ros.routing.radio_logic import take_priority
from algconn_ros.routing.router_logic import router_for


class RouterNode(BackboneNode):
    """Runs a `RouterLogic` on this computer's kernel."""

    def __init__(self) -> None:
        super().__init__("router")
        uav = self.setting("uav", "", "the UAV that this router is on")
        team = self.setting("team", "", "or the team that it is with; 'ground' for the station")
        own, interface = find_host(self.scenario, uav, team), str(self.scenario.routing.interface)
        kernel = partial(KernelRoutes, interface, own.address, forward=bool(uav))
        self.logic = router_for(self, own, kernel)
        take_priority()


def main() -> int:
    """Run the node."""
    return spin(RouterNode)


if __name__ == "__main__":
    raise SystemExit(main())
