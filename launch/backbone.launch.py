"""Flies a backbone: `ros2 launch algconn_ros backbone.launch.py [name:=value ...]`."""

import shlex
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit, OnProcessStart
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch_ros.actions import Node

from algconn_ros.run.arguments import ARGUMENTS, misspelt
from algconn_ros.run.outcome import Run
from algconn_ros.run.processes import RESTART_SECONDS, OnExit, Process
from algconn_ros.tether import tethered


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments; the processes follow from their values."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_start)])


def _start(context: LaunchContext) -> list[Any]:
    # Other names may belong to a launch file that includes this one, so only near misses count.
    for word in context.argv:
        if complaint := misspelt(word.partition(":=")[0], cutoff=0.85):
            get_logger("algconn").warning(complaint)
    arguments = {name: context.launch_configurations[name] for name in ARGUMENTS}
    run = Run(arguments, get_logger("algconn").info)
    running: set[str] = set()

    def watch(process: Process) -> list[Any]:
        def exited(event: Any, context: LaunchContext) -> list[Any]:
            running.discard(process.name)
            ends = run.exited(process, event.returncode, stopping=context.is_shutdown)
            if not running and (context.is_shutdown or ends):
                _finish(run)
            if ends and not context.is_shutdown:
                return [Shutdown(reason=f"{process.name} ended")]
            return []

        action = _action(process)
        started = OnProcessStart(
            target_action=action, on_start=lambda *_: running.add(process.name)
        )
        ended = OnProcessExit(target_action=action, on_exit=exited)
        return [RegisterEventHandler(started), RegisterEventHandler(ended), action]

    return [action for process in run.processes for action in watch(process)]


def _action(process: Process) -> ExecuteProcess:
    options = {
        "prefix": shlex.join(tethered([], process.parent_death_signal)) or None,
        "additional_env": process.environment,
        "respawn": process.on_exit is OnExit.RESTART,
        "respawn_delay": RESTART_SECONDS,
        "output": "screen",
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
        **options,
    )


def _finish(run: Run) -> None:
    if trouble := run.finish():
        raise RuntimeError(trouble)  # the only way to give `ros2 launch` a failing exit status
