"""The one list of a run's processes, for `ros2 launch` and `algconn up` alike."""

import json
import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from algconn_ros.errors import InputError
from algconn_ros.files.scenario import scenario_text
from algconn_ros.radio.paths import radio_paths
from algconn_ros.run import gazebo, installed
from algconn_ros.run.autopilots import autopilot_nodes
from algconn_ros.run.bootstrap.process import PACKAGE, RESTART_SECONDS, OnExit, Process
from algconn_ros.run.params_file import LIMITS
from algconn_ros.run.routers import on_air, routing_nodes
from algconn_ros.run.settings import Settings
from algconn_ros.shipped import CONFIG_DIR
from algconn_ros.sim.gazebo.bridge import bridge_config

__all__ = ["PACKAGE", "RESTART_SECONDS", "OnExit", "Process", "processes"]

_PLAIN_LOG = {
    "RCUTILS_CONSOLE_OUTPUT_FORMAT": "{message}",
    "RCUTILS_LOGGING_USE_STDOUT": "1",
    "RCUTILS_LOGGING_BUFFERED_STREAM": "0",
}
"""The mission's lines carry the scenario time, so they read better without ROS's own prefix."""
_REMEMBERING = ("planner", "placement", "monitor", "agent", "air_link", "deputy")
"""The nodes that leave something in the run's folder for a restart."""


def processes(
    settings: Settings, folder: Path, note: Callable[[str], None] = lambda line: None
) -> list[Process]:
    """Return the processes in the order to start them, and write their files into `folder`.

    `note` is given what the user should know of them.
    """
    radio_paths(settings.scenario)  # on first use over terrain, or each node would compile its own
    maker = _Maker(settings, folder, note)
    listed = []
    if settings.role in ("all", "simulator") and settings.sim == "builtin":
        listed.append(maker.node("simulator", OnExit.END_RUN, use_sim_time=False))
    if settings.role in ("all", "simulator") and settings.sim == "gazebo":
        listed += maker.gazebo()
    if settings.record:
        listed.append(maker.node("recorder", folder=str(settings.record), flight=settings.flight))
    if settings.role in ("all", "ground"):
        listed += maker.ground()
    if settings.role in ("all", "agent"):
        listed += maker.agent()
    for executable, name, values in routing_nodes(
        settings.scenario, settings.role, settings.uav, settings.team
    ):
        listed.append(maker.node(executable, name=name, **values))
    if settings.rviz:
        listed.append(maker.rviz())
    return listed


class _Maker:
    def __init__(self, settings: Settings, folder: Path, note: Callable[[str], None]) -> None:
        self._settings, self._folder, self._note = settings, folder, note
        self._scenario_file = self._write("scenario.yaml", scenario_text(settings.scenario))
        self._environment = {
            "ROS_AUTOMATIC_DISCOVERY_RANGE": settings.discovery,
            "OPENBLAS_NUM_THREADS": "1",  # the matrices are small, and idle BLAS threads spin
            "PYTHONIOENCODING": "utf-8",
        }
        self._on_air = on_air(settings.scenario, settings.role)
        if self._on_air:
            self._environment["ROS_STATIC_PEERS"] = ""
        if settings.sim == "gazebo" and settings.role in ("all", "simulator"):
            self._gazebo = installed._gazebo()
            gz = shlex.quote(self._gazebo.command)
            self._environment |= gazebo.environment(
                settings.scenario, settings.world, settings.namespace, folder, note, gz
            )

    def node(
        self, executable: str, on_exit: OnExit = OnExit.RESTART, name: str = "", **values: Any
    ) -> Process:
        name = name or (f"{executable}_{values['uav']}" if values.get("uav") else executable)
        values = {"scenario": self._scenario_file} | values
        if executable in _REMEMBERING:
            values["memory"] = str(self._folder / f"{name}_memory")
        ros_arguments = self._ros_arguments(name, values)
        environment = self._environment
        if executable == "mission":
            unset = {name: value for name, value in _PLAIN_LOG.items() if name not in os.environ}
            environment = environment | unset
        return Process(name, PACKAGE, executable, on_exit, (), ros_arguments, environment)

    def ground(self) -> list[Process]:
        settings = self._settings
        # The air link gathers the poses as the tracker does, and says when to plan.
        poses: dict[str, Any] = {"use_tracker": settings.tracker or self._on_air}
        leads = poses | ({"air_link": True} if self._on_air else {})
        simulated = settings.sim != "none"
        starts: dict[str, Any] = {"simulated": simulated, "takeoff": settings.takeoff}
        lands = settings.sim == "gazebo" or settings.scenario.base is not None
        listed = [
            self.node("mission", OnExit.END_RUN, land=lands, **starts),
            self.node("planner", **leads),
            self.node("placement", **leads),
            self.node("monitor", **poses),
        ]
        if settings.live is not None:  # no fault of the page may end a flight
            listed.append(
                self.node("live", OnExit.NOTHING, port=settings.live, simulated=simulated)
            )
        if self._on_air:
            return listed
        nodes = autopilot_nodes(settings.scenario, self._folder, takeoff=settings.takeoff)
        listed += [self.node(name, **values) for name, values in nodes.items()]
        return [*listed, self.node("tracker")] if settings.tracker else listed

    def agent(self) -> list[Process]:
        settings = self._settings
        if not self._on_air:
            return [self.node("agent", uav=settings.uav, alone=settings.role == "agent")]
        nodes = autopilot_nodes(settings.scenario, self._folder, takeoff=settings.takeoff)
        listed = [self.node(name, uav=settings.uav, **values) for name, values in nodes.items()]
        return [self.node("agent", uav=settings.uav, use_tracker=True, air_link=True), *listed]

    def gazebo(self) -> list[Process]:
        scenario = self._settings.scenario
        world = self._write(
            "world.sdf", gazebo.world_text(scenario, self._settings.world, self._folder, self._note)
        )
        # Server and window are started apart: started together, `gz sim` forks and may leave one.
        listed = [
            self._gz("gazebo", OnExit.END_RUN, *self._gazebo.sim("-s", "-r", world)),
            self._bridge(),
            self.node("gazebo_adapter", OnExit.END_RUN, use_sim_time=True),
        ]
        return listed + self._window() if self._settings.gui else listed

    def _bridge(self) -> Process:
        if self._gazebo.command != "gz" or not installed.ros_executable(*installed.BRIDGE):
            pipe = self._gazebo.pipe()
            return self.node(
                "_gazebo_bridge", OnExit.END_RUN, "bridge", pipe=pipe, use_sim_time=False
            )
        rows = bridge_config(self._settings.scenario)
        config = self._write("bridge_topics.yaml", yaml.safe_dump(rows))
        # At the level "info" the bridge lists every topic.
        level = "warn" if self._settings.log_level == "info" else self._settings.log_level
        values = {"config_file": config, "use_sim_time": False}
        ros_arguments = self._ros_arguments("bridge", values, level)
        return Process(
            "bridge", *installed.BRIDGE, OnExit.END_RUN, (), ros_arguments, self._environment
        )

    def _window(self) -> list[Process]:
        # Without a graphics card it takes every core that it can get, so it yields as observers do.
        window = self._gz("gazebo_window", OnExit.NOTHING, "nice", "-n5", *self._gazebo.sim("-g"))
        try:
            pipe = self._gazebo.pipe()
        except InputError as error:
            self._note(
                f"the network cannot be drawn in this Gazebo's window: {error}. "
                "rviz:=true and the live page show it"
            )
            return [window]
        view = self.node(
            "_gazebo_view", OnExit.NOTHING, "gazebo_view", pipe=pipe, use_sim_time=False
        )
        return [window, view]

    def rviz(self) -> Process:
        view = yaml.safe_load((CONFIG_DIR / "backbone.rviz").read_text(encoding="utf-8"))
        scenario, manager = self._settings.scenario, view["Visualization Manager"]
        manager["Global Options"]["Fixed Frame"] = scenario.frame
        manager["Views"]["Current"]["Distance"] = 2.5 * scenario.formation.radius
        manager["Views"]["Current"]["Focal Point"] = dict(
            zip("XYZ", scenario.formation.centre, strict=True)
        )
        arguments = ("-d", self._write("backbone.rviz", yaml.safe_dump(view)))
        ros_arguments = self._ros_arguments("rviz", {})
        return Process(
            "rviz", *installed.RVIZ, OnExit.NOTHING, arguments, ros_arguments, self._environment
        )

    def _gz(self, name: str, on_exit: OnExit, program: str, *arguments: str) -> Process:
        return Process(name, None, program, on_exit, arguments, (), self._environment, "KILL")

    def _ros_arguments(self, name: str, values: dict[str, Any], level: str = "") -> tuple[str, ...]:
        settings = self._settings
        given = settings.parameters.values(settings.namespace, name)
        # The limits in the user's file are in the scenario by now.
        given = {key: value for key, value in given.items() if key not in LIMITS}
        values = given | {"use_sim_time": settings.use_sim_time} | values
        # Quoted, or the ROS parser would read a name such as 007 or yes as a number or a truth.
        text = json.dumps({"/**": {"ros__parameters": values}}, ensure_ascii=False, default=str)
        arguments = ["--params-file", self._write(f"{name}.params.yaml", text)]
        arguments += ["-r", f"__node:={name}", "--log-level", level or settings.log_level]
        if settings.namespace:
            arguments += ["-r", f"__ns:={settings.namespace}"]
        if settings.namespace and settings.sim != "none":  # each swarm's simulator has its own time
            arguments += ["-r", f"/clock:={settings.namespace}/clock"]
        return tuple(arguments)

    def _write(self, name: str, text: str) -> str:
        (self._folder / name).write_text(text, encoding="utf-8")
        return str(self._folder / name)
