"""Carries a host's own topics between the simulator and its place on an emulated mesh.

A vehicle's pose must enter the mesh on that vehicle, and its commands must not cross the mesh at
all. So a Unix socket stands for the cable between the autopilot and its computer.
"""

import socket
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile

from algconn_ros.airlink.topics import own
from algconn_ros.backbone.topics import (
    _SCRIPTED_ORDERS,
    FORMATION,
    TOPOLOGY,
    _battery,
    team_gains,
    team_poses,
)
from algconn_ros.msg import Event, Formation, LinkGains, Mode, Order, Topology
from algconn_ros.nodes.core.node import BackboneNode
from algconn_ros.nodes.core.spin import spin
from algconn_ros.nodes.interfaces import topics
from algconn_ros.nodes.interfaces.codecs import CODECS
from algconn_ros.routing.hosts import Host, mesh_hosts
from algconn_ros.scenario.model import Scenario

LARGEST_MESSAGE = 1 << 17


class Carried(NamedTuple):
    """A topic on a cable. `on_host` is its name there, if that is another."""

    kind: type
    topic: str
    to_host: bool
    qos: QoSProfile = topics.STREAM
    on_host: str = ""


def carried(scenario: Scenario, host: Host) -> list[Carried]:
    """Return what travels between the simulator and a host."""
    on_air = scenario.routing.transport == "broadcast"
    # The simulator shows the plan and the formation of whichever computer makes them.
    plans = [
        Carried(kind, topic.name, False, topics.LATCHED, own(topic).name * on_air)
        for kind, topic in ((Topology, TOPOLOGY), (Formation, FORMATION))
    ]
    if host.kind == "ground":
        return [
            *plans,
            Carried(Mode, topics.MODE, False, topics.LATCHED),
            Carried(Event, topics.EVENTS, True, topics.HISTORY),
            Carried(Order, _SCRIPTED_ORDERS.name, True, topics.HISTORY),
        ]
    if host.kind == "team":
        sent = (each(scenario).get(host.row) for each in (team_poses, team_gains))
        return [Carried(CODECS[each.carries].message, each.name, True) for each in sent if each]
    named = partial(scenario.vehicles.topic, scenario.uavs[host.row])
    listed = [
        Carried(Odometry, named("pose"), True),
        Carried(TwistStamped, named("command"), False),
    ]
    if not scenario.routing.gains:
        listed.append(Carried(LinkGains, named("gains"), True))
    if scenario.vehicles.endurance:
        battery = _battery(scenario, host.row)
        listed.append(Carried(CODECS[battery.carries].message, battery.name, True))
    return listed + plans * on_air


class Cable:
    """One end of a host's cable. A datagram is the number of a topic, then the message."""

    def __init__(self, node: BackboneNode, folder: Path, host: Host, *, on_host: bool) -> None:
        ends = [str(folder / f"{host.address}.{end}") for end in ("simulator", "host")]
        self.far_end = ends[not on_host]
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(ends[on_host])
        self._publishers = {}
        for number, each in enumerate(carried(node.scenario, host)):
            if each.to_host == on_host:
                self._publishers[number] = _shared_publisher(node, each)
            else:
                qos = topics.INPUT if each.qos is topics.STREAM else each.qos
                name = each.on_host or each.topic
                node.listen_raw(each.kind, name, partial(self._send, number), qos)
        self._reader = threading.Thread(target=self._receive, daemon=True)
        self._reader.start()

    def close(self) -> None:
        """Stop carrying."""
        self._socket.shutdown(socket.SHUT_RDWR)
        self._reader.join()
        self._socket.close()

    def _send(self, number: int, message: bytes) -> None:
        # The far end is starting, ending or behind. The stream's next message replaces this one.
        with suppress(OSError):
            self._socket.sendto(bytes([number]) + message, socket.MSG_DONTWAIT, self.far_end)

    def _receive(self) -> None:
        while data := self._socket.recv(LARGEST_MESSAGE):
            self._publishers[data[0]].publish(data[1:])


def _shared_publisher(node: BackboneNode, carried: Carried) -> Any:
    """Return one publisher for all cables, so that a latched topic has one last message."""
    name = node.resolve_topic_name(carried.topic)
    made = (each for each in node.publishers if each.topic_name == name)
    return next(made, None) or node.create_publisher(carried.kind, carried.topic, carried.qos)


class CableNode(BackboneNode):
    """The host's end. It stands for the vehicle's own driver."""

    def __init__(self) -> None:
        super().__init__("mesh_cable")
        folder = Path(self.setting("folder", "", "where the sockets are"))
        host = mesh_hosts(self.scenario)[self.setting("host", 0, "this host's number")]
        self._cable = Cable(self, folder, host, on_host=True)
        deadline = time.monotonic() + 60
        # A latched message is sent only once, so the simulator must be there to take it.
        while not Path(self._cable.far_end).exists() and time.monotonic() < deadline:
            time.sleep(0.1)

    def close(self) -> None:
        self._cable.close()


def main() -> int:
    """Run the node."""
    return spin(CableNode)


if __name__ == "__main__":
    raise SystemExit(main())
