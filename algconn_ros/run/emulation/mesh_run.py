"""A flight on an emulated mesh: every role's processes, each on its own host."""

import json
import subprocess
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from algconn_ros.errors import InputError
from algconn_ros.routing.emulation import air
from algconn_ros.routing.emulation.isolation import tool
from algconn_ros.routing.emulation.layout import addressed, host_names
from algconn_ros.routing.hosts import Host
from algconn_ros.routing.kernel import TABLE
from algconn_ros.run.bootstrap.exit_policy import Exits
from algconn_ros.run.bootstrap.process import PACKAGE, OnExit, Process
from algconn_ros.run.emulation.fork_server import ForkedNode
from algconn_ros.run.flight_run import Run, report
from algconn_ros.run.process_list import processes
from algconn_ros.run.routers import key_notes, on_air
from algconn_ros.run.settings import Settings, resolve

FOLDER = Path("/run/algconn")
"""In the mesh's own /run, which ends with it. `scenario.yaml` there has every address."""
DECIDED = ("role", "uav", "team", "sim", "speed", "use_sim_time", "namespace", "discovery", "rviz")
"""The launch arguments that an emulated mesh leaves no choice in."""
UDP_ONLY = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
"""Namespaces share memory, through which Fast DDS would otherwise go around the mesh."""
_LOCAL = UDP_ONLY | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}


def mesh_settings(arguments: Mapping[str, str]) -> Settings:
    """Return the ground station's settings, with an address for everyone."""
    for name in set(arguments) & set(DECIDED):
        raise InputError(f"{name}:= cannot be chosen on an emulated mesh")
    given = {"scenario": "mesh", **arguments, "speed": "1"}
    resolve(given | {"role": "simulator", "sim": "builtin"})  # refuses a scenario for real vehicles
    settings = replace(resolve(given | {"role": "all", "sim": "none"}), role="ground")
    scenario = addressed(settings.scenario)
    notes = key_notes(scenario) if on_air(scenario, "ground") else []
    return replace(settings, scenario=scenario, notes=tuple(notes))


class _OnHost(Process):
    @property
    def stops_first(self) -> bool:
        """The network stops last, or the others would report its end as failures."""
        return self.executable not in ("router", "air_link", "mesh_cable")


class MeshRun(Run):
    """Builds the mesh, and holds the processes to start on it. This needs `run_isolated`."""

    def __init__(
        self,
        settings: Settings,
        rate: float,
        say: Callable[[str], object],
        channel: float | None = None,
    ) -> None:
        Exits.__init__(self, say)
        self.settings, self.names = settings, host_names(settings.scenario)
        air.build(self.names, str(settings.scenario.routing.interface))
        if channel:
            air.share_channel(len(self.names), channel)
        FOLDER.mkdir()
        tempfile.tempdir = str(FOLDER)  # so that not even a kill leaves a file behind
        for note in settings.notes:
            say(note)
        self.processes = [
            replace(_node("mesh_simulator", "simulator", rate=rate), environment=_LOCAL)
        ]
        self._hosts: dict[str, str] = {}
        for number, (host, name) in enumerate(self.names.items()):
            self.processes += (listed := self._on(host, number))
            self._hosts |= {process.name: name for process in listed}

    def start(self, process: Process) -> ForkedNode:
        """Start one of the processes on its host."""
        return ForkedNode(process, self._hosts.get(process.name))

    def without_routes(self) -> list[str]:
        """Return the names of the hosts that do not yet have a planned route to every other."""

        def count(name: str) -> int:
            command = [str(tool("ip")), "-netns", name, "-json", "route", "show", "table", "all"]
            routes = json.loads(subprocess.check_output(command, process_group=0))
            return sum(route.get("table") == str(TABLE) and "dev" in route for route in routes)

        return [name for name in self.names.values() if count(name) < len(self.names) - 1]

    def finish(self) -> str:
        """Write the report. Return what went wrong, or "" if nothing did."""
        if self.settings.record:
            self._say(report(self.settings.record, self.settings.flight))
        return self.trouble()

    def _on(self, host: Host, number: int) -> list[Process]:
        aside = replace(self.settings, record=None)
        if host.kind == "uav":
            roles = [replace(aside, role=role, uav=host.name) for role in ("router", "agent")]
        else:
            roles = [replace(aside, role="router", team=host.name)]
            roles += [self.settings] * (host.kind == "ground")
        listed = [process for role in roles for process in processes(role, FOLDER)]
        if host.kind != "team" or self.settings.scenario.clusters[host.row].pose_topic:
            listed.append(_node("mesh_cable", f"cable_{host.node_suffix}", host=number))
        # Discovery by multicast ends at the first hop.
        peers = ";".join(peer.address for peer in self.names if peer != host)
        found = UDP_ONLY | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_STATIC_PEERS": peers}
        if on_air(self.settings.scenario, "router"):
            found = _LOCAL
        return [
            _OnHost(**vars(each) | {"environment": each.environment | found}) for each in listed
        ]


def _node(executable: str, name: str, **values: float) -> Process:
    arguments = ["-r", f"__node:={name}"]
    for key, value in {"scenario": FOLDER / "scenario.yaml", "folder": FOLDER, **values}.items():
        arguments += ["-p", f"{key}:={value}"]
    return Process(name, PACKAGE, executable, OnExit.END_RUN, (), tuple(arguments))
