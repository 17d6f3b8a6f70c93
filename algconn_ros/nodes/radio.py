"""The radio node. Its logic is in routing/radio_logic.py."""

from collections.abc import Callable

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Diagnostic
from algconn_ros.backbone.plan import Plan
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.routing.hosts import Host, find_host
from algconn_ros.routing.radio_logic import RadioLogic, take_priority


class GainSource(RadioLogic):
    """The same for a node of your own. `plan` tells which links to watch most closely."""

    def __init__(self, node: BackboneNode, own: Host, plan: Callable[[], Plan | None]) -> None:
        super().__init__(node, own)
        self._plan = plan
        take_priority()

    def finding(self) -> Diagnostic:
        """Return the state of the links, with the counts of dropped probes."""
        return self.diagnostics()[0]

    def _tick(self) -> None:
        if plan := self._plan():
            self.hear_plan(plan)
        super()._tick()


class RadioNode(BackboneNode):
    """Measures the links of a UAV that has no router. It needs no privilege."""

    def __init__(self) -> None:
        super().__init__("radio")
        own = find_host(self.scenario, self.setting("uav", "", "the UAV that this radio is on"))
        self.logic = logic = RadioLogic(self, own)
        self.subscribe(topics.TOPOLOGY, logic.hear_plan)
        take_priority()


def main() -> int:
    """Run the node."""
    return spin(RadioNode)


if __name__ == "__main__":
    raise SystemExit(main())
