"""Poses and GPS fixes of vehicles on MAVROS or ArduPilot's DDS in; their states out."""

from functools import partial

from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import NavSatFix, NavSatStatus

from algconn_ros.airlink.topics import own
from algconn_ros.autopilot.state_publisher import StatePublisher
from algconn_ros.autopilot.states import Phase
from algconn_ros.autopilot.watch import VehicleMonitor
from algconn_ros.backbone.behaviour._orders import follow_orders
from algconn_ros.backbone.messages import Command, Diagnostic, Level, Order
from algconn_ros.backbone.topics import VEHICLES
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.cdr import Position

PERIOD = 0.1
SAMPLE_PERIOD = 0.5
"""Seconds between the fixes, and the commands, that are looked at."""
LISTEN_SECONDS = 2.0
"""After a restart, flying vehicles get this long to be heard. An unknown one is not steered."""


class VehicleWatchNode(BackboneNode):
    """Wires a `VehicleMonitor` to its topics."""

    def __init__(self) -> None:
        super().__init__("vehicle_watch")
        on_board = self.setting("uav", "", "the UAV that it runs on, where there is an air link")
        self._watch = VehicleMonitor(self.scenario)
        self._states = StatePublisher(self, own(VEHICLES) if on_board else VEHICLES)
        self._doubted = False
        self._adrift: set[str] = set()
        self._began = self.now()
        vehicles, kind = self.scenario.vehicles, topics.vehicle_types(self.scenario)["pose"]
        for row, uav in enumerate(self.scenario.uavs):
            self.listen_to_pose(kind, vehicles.topic(uav, "pose"), partial(self._hear_pose, row))
            if topic := vehicles.topic(uav, "fix"):
                self.listen(NavSatFix, topic, partial(self._hear_fix, row), every=SAMPLE_PERIOD)
            if vehicles.profile == "ardupilot":
                hear = partial(self._hear_command, row)
                self.listen(TwistStamped, vehicles.topic(uav, "command"), hear, every=SAMPLE_PERIOD)
        follow_orders(self, self._hear_order)
        self.repeat(PERIOD, self._tick)

    def findings(self) -> list[Diagnostic]:
        doubt, unchecked = self._watch.doubt(), self._watch.unchecked()
        if doubt and not self._doubted:
            self.tell("warning", f"wrong origins defeat collision avoidance: {doubt}")
        self._doubted = bool(doubt)
        if doubt:
            return [Diagnostic("origins", Level.ERROR, doubt)]
        if unchecked:
            return [Diagnostic("origins", Level.WARN, f"no GPS fix from {', '.join(unchecked)}")]
        return [Diagnostic("origins", Level.OK, "they agree with GPS")]

    def _hear_pose(self, row: int, position: Position, frame: str, error: float) -> None:
        self._watch.hear_pose(row, position, self.now())

    def _hear_command(self, row: int, command: TwistStamped) -> None:
        linear = command.twist.linear
        self._watch.hear_command(row, (linear.x, linear.y, linear.z), self.now())

    def _hear_fix(self, row: int, fix: NavSatFix) -> None:
        if fix.status.status >= NavSatStatus.STATUS_FIX:
            self._watch.hear_fix(row, fix.latitude, fix.longitude, self.now())
        elif fix.status.status == NavSatStatus.STATUS_NO_FIX:
            self._watch.hear_no_fix(row, self.now())

    def _hear_order(self, order: Order) -> None:
        if order.command is Command.TRUST:
            self._watch.trust(order.row)

    def _tick(self) -> None:
        if self.now() - self._began >= LISTEN_SECONDS:
            states = self._watch.states()
            self._states.publish(states, self.now())
            adrift = {
                f"{each.uav}: {each.reason}" for each in states if each.phase is Phase.RELEASED
            }
            for line in sorted(adrift - self._adrift):
                self.tell("warning", line)
            self._adrift = adrift


def main() -> int:
    """Run the node."""
    return spin(VehicleWatchNode)


if __name__ == "__main__":
    raise SystemExit(main())
