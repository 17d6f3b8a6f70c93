"""The hosts of the air link, by number: the UAVs, then the teams, then the ground station."""

import zlib

from algconn_ros.airlink.frames import FORMAT_VERSION, MOST_HOSTS
from algconn_ros.airlink.values import layout
from algconn_ros.autopilot.states import VehicleState
from algconn_ros.backbone.behaviour._conditions import Conditions
from algconn_ros.backbone.messages import FlightMode, Order
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.reference import Reference
from algconn_ros.backbone.relief._messages import Charge
from algconn_ros.errors import InputError
from algconn_ros.routing.hosts import GROUND, Host, find_host
from algconn_ros.scenario._fingerprint import differences, fingerprint
from algconn_ros.scenario.model import Scenario


class Roster:
    """`tag` differs between computers whose settings do, and between releases with other fields."""

    def __init__(self, scenario: Scenario) -> None:
        self.names = (*scenario.names, *(team.name for team in scenario.clusters), GROUND)
        self.uavs, self.hosts = len(scenario.uavs), len(self.names)
        self.ground = self.hosts - 1
        if self.hosts > MOST_HOSTS:
            raise InputError(f"the air link takes {MOST_HOSTS - 1} UAVs and teams at most")
        kinds = Plan, Reference, VehicleState, FlightMode, Order, Conditions, Charge
        release = zlib.crc32(repr(list(map(layout, kinds))).encode()) % 256
        self._scenario, self.tag = scenario, fingerprint(scenario) << 8 | release

    def _stranger_in_words(self, host: int, version: int, tag: int) -> str:
        """Return which computer has sent a frame that is not like ours, and what to do."""
        name = self.names[host] if 0 <= host < self.hosts else f"computer number {host + 1}"
        if version == 1:
            why = "it runs release 0.3.0. Install the same release on all computers"
        elif version != FORMAT_VERSION or (tag ^ self.tag) % 256:
            why = "it runs another release. Install the same on all computers"
        else:
            why = (
                f"its scenario differs in {differences(self._scenario, tag >> 8)}. Copy one "
                "scenario to all computers"
            )
        return f"{name} is ignored: {why}"

    def number(self, host: Host) -> int:
        """Return a host's number."""
        return {"uav": host.row, "team": self.uavs + host.row, "ground": self.ground}[host.kind]


def air_host(scenario: Scenario, uav: str, team: str) -> Host:
    """Return the host that an air link runs on. Only a team needs an address, as for its router."""
    if scenario.routing.transport != "broadcast" or not scenario.routing.interface:
        raise InputError("the air link needs 'transport: broadcast' and an 'interface' in routing")
    if uav and not team:
        return Host("uav", scenario.row(uav), uav, "")
    return (
        Host("ground", 0, GROUND, "")
        if team == GROUND and not uav
        else find_host(scenario, uav, team)
    )
