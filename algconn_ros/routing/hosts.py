"""Who has an address on the mesh."""

from dataclasses import dataclass
from typing import Literal

from algconn_ros.errors import InputError
from algconn_ros.routing.sources import SOURCES
from algconn_ros.scenario.model import Scenario

GROUND = "ground"
"""The name of the ground station among the teams."""


@dataclass(frozen=True)
class Host:
    """A UAV, a ground team or the ground station. `row` counts within its kind."""

    kind: Literal["uav", "team", "ground"]
    row: int
    name: str
    address: str

    @property
    def node_suffix(self) -> str:
        """What tells its nodes from others'. A team's name can be any text, or that of a UAV."""
        return {"uav": self.name, "team": f"{self.row + 1}_team", "ground": "0_ground"}[self.kind]

    def __str__(self) -> str:
        words = {"uav": self.name, "team": f"the team {self.name!r}"}
        return words.get(self.kind, "the ground station")


def mesh_hosts(scenario: Scenario) -> tuple[Host, ...]:
    """Return everything with an address, or raise `InputError` if the settings contradict."""
    hosts = [
        Host("uav", row, uav.name, uav.address)
        for row, uav in enumerate(scenario.uavs)
        if uav.address
    ]
    hosts += [
        Host("team", row, team.name, team.address)
        for row, team in enumerate(scenario.clusters)
        if team.address
    ]
    if ground := scenario.routing.ground:
        if ground.uav and not any(host.kind == "uav" and host.name == ground.uav for host in hosts):
            raise InputError(
                f"routing.ground.uav is {ground.uav!r}, but no such UAV has an address"
            )
        if any(host.kind == "team" and host.name == GROUND for host in hosts):
            raise InputError(f"the team name {GROUND!r} is taken by routing.ground")
        hosts.append(Host("ground", 0, GROUND, ground.address))
    owners: dict[str, Host] = {}
    for host in hosts:
        if (first := owners.setdefault(host.address, host)) is not host:
            raise InputError(f"{first} and {host} have the same address, {host.address}")
    return tuple(hosts)


def find_host(scenario: Scenario, uav: str = "", team: str = "") -> Host:
    """Return the host that a router or a gain source runs on, or say what the scenario lacks."""
    if bool(uav) == bool(team):
        raise InputError("name one host: give uav:=NAME, or team:=NAME for a router on the ground")
    hosts = mesh_hosts(scenario)
    check_gain_source(scenario)
    if not scenario.routing.interface:
        raise InputError("the scenario must name the mesh's interface, in routing.interface")
    for host in hosts:
        if host.name == (uav or team) and (host.kind == "uav") == bool(uav):
            return host
    if uav:
        raise InputError(f"{uav} has no address: set uavs[{scenario.row(uav)}].address")
    known = ", ".join(repr(host.name) for host in hosts if host.kind != "uav") or "none"
    raise InputError(f"no team {team!r:.70} has an address; those that do: {known}")


def check_gain_source(scenario: Scenario) -> None:
    """Raise `InputError` if `routing.gains` cannot work with the rest of the scenario."""
    source, reported = scenario.routing.gains, scenario.gains.reported
    if source is None:
        return
    fitting = SOURCES[source].units
    if reported not in fitting:
        raise InputError(
            f"routing.gains: {source} needs gains.reported: {' or '.join(fitting)}, not {reported}"
        )
    if bare := [uav.name for uav in scenario.uavs if not uav.address]:
        raise InputError(f"routing.gains needs an address for every UAV, and {bare[0]} has none")
