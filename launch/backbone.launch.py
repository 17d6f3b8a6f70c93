"""Flies a backbone: `ros2 launch algconn_ros backbone.launch.py [name:=value ...]`.

It can be included, also more than once: it never shuts the launch down, but stops only its own
processes. It runs on the system's Python, so it imports none of the package's libraries.
"""

import shlex
from functools import partial
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessExit, OnProcessStart
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch_ros.actions import Node

from algconn_ros.entry import holding_interrupts
from algconn_ros.run.arguments import ARGUMENTS, misspelt
from algconn_ros.run.bootstrap import steps
from algconn_ros.run.bootstrap.exit_policy import Exits
from algconn_ros.run.bootstrap.process import PACKAGE, RESTART_SECONDS, OnExit, Process
from algconn_ros.run.bootstrap.temp_dir import ScratchFolder
from algconn_ros.tether import tethered


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments; the processes follow from their values."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_start)])


def _start(context: LaunchContext) -> list[Any]:
    for complaint in _unknown_arguments(context):
        get_logger("algconn").warning(f"{complaint}. It is ignored")
    try:
        return _Swarm(_arguments(context)).actions()
    except KeyboardInterrupt:  # nothing has started, and launch is about to shut down
        return []


def _unknown_arguments(context: LaunchContext) -> list[str]:
    """Return a complaint for each argument on the command line that was probably meant for us.

    If another launch file includes this one, names that it declares are its own, and so may be any
    that are not like one of ours.
    """
    root = getattr(context.get_locals_as_dict().get("event"), "launch_description", None)
    declared = {each.name for each in root.get_launch_arguments()} if root else set()
    sources = (
        getattr(each, "launch_description_source", None) for each in getattr(root, "entities", ())
    )
    alone = any(
        each and Path(each.location).resolve() == Path(__file__).resolve() for each in sources
    )
    names = (word.partition(":=")[0] for word in context.argv if ":=" in word)
    cutoff = 0.0 if alone else 0.85
    return list(filter(None, (misspelt(name, cutoff) for name in names if name not in declared)))


def _arguments(context: LaunchContext) -> dict[str, str]:
    """Return the arguments, with what an including launch file has pushed or set for all nodes."""
    given = context.launch_configurations
    arguments = {name: given[name] for name in ARGUMENTS}
    # As for any node, a relative namespace goes under the pushed one and an absolute one does not.
    own = arguments["namespace"]
    if own == "/" or not own.startswith("/"):
        arguments["namespace"] = f"{given.get('ros_namespace') or ''}/{own}"
    listed: Any = given.get("global_params", ())  # pairs, and the names of files
    shared: dict[str, Any] = dict(each for each in listed if isinstance(each, tuple))
    if arguments["use_sim_time"] == "auto":
        arguments["use_sim_time"] = str(shared.get("use_sim_time", "auto"))
    return arguments


class _Swarm:
    """The processes of one inclusion of this file."""

    def __init__(self, arguments: dict[str, str]) -> None:
        self._logger = get_logger("algconn")
        self._folder = ScratchFolder()
        self._run = steps.prepare(arguments, self._folder.path)
        self._exits = Exits(self._logger.warning)
        self._actions = {process.name: _action(process) for process in self._run.processes}
        self._running: set[str] = set()
        self._told_to_stop: set[str] = set()
        self._ending = self._finished = False
        for note in self._run.notes:
            self._logger.info(note)

    def actions(self) -> list[Any]:
        listed = []
        for process in self._run.processes:
            action = self._actions[process.name]
            started = OnProcessStart(target_action=action, on_start=partial(self._started, process))
            exited = OnProcessExit(target_action=action, on_exit=partial(self._exited, process))
            listed += [RegisterEventHandler(started), RegisterEventHandler(exited), action]
        return listed

    def _started(self, process: Process, event: Any, context: LaunchContext) -> None:
        self._running.add(process.name)

    def _exited(self, process: Process, event: Any, context: LaunchContext) -> list[Any]:
        self._running.discard(process.name)
        stopping = self._ending or context.is_shutdown
        self._ending = self._exits.exited(process, event.returncode, stopping=stopping) or stopping
        if not self._ending:
            return []
        if not (self._running or self._finished):
            self._finished = True
            loop = context.asyncio_loop  # a long report must not hold up the rest of the launch
            context.add_completion_future(loop.run_in_executor(None, self._finish, loop))
        return [] if context.is_shutdown else self._stop_next()

    def _stop_next(self) -> list[Any]:
        """Stop the processes that go first, or the rest if they are gone. That ends restarts."""
        first = {each.name for each in self._run.processes if each.stops_first}
        due = (first if first & self._running else set(self._actions)) - self._told_to_stop
        self._told_to_stop |= due
        return [
            EmitEvent(event=ShutdownProcess(process_matcher=matches_action(self._actions[name])))
            for name in due
        ]

    def _finish(self, loop: Any) -> None:
        self._folder.remove()
        if self._run.record:
            self._logger.info(steps.report(self._run))
        if trouble := self._exits.trouble():
            # This fails the launch's exit status. Raising would also shut down what includes us.
            loop.call_soon_threadsafe(loop.call_exception_handler, {"message": trouble})


def _action(process: Process) -> ExecuteProcess:
    held = holding_interrupts() if process.package == PACKAGE else []
    options = {
        "prefix": shlex.join(held + tethered([], process.parent_death_signal)) or None,
        "additional_env": process.environment,
        "respawn": process.on_exit is OnExit.RESTART,
        "respawn_delay": RESTART_SECONDS,
        "output": "both",
    }
    if process.package is None:
        command = [process.executable, *process.arguments]
        return ExecuteProcess(cmd=command, name=process.name, **options)
    return Node(
        package=process.package,
        executable=process.executable,
        exec_name=process.name,
        arguments=list(process.arguments),
        ros_arguments=list(process.ros_arguments),
        # Named again here, the run's parameters win over those that a parent sets for all nodes.
        parameters=[process.ros_arguments[process.ros_arguments.index("--params-file") + 1]],
        **options,
    )
