"""Starts, restarts and stops a run's processes where `ros2 launch` is not installed."""

import importlib.util
import os
import signal
import subprocess
import time
from collections.abc import Callable
from typing import Any

from algconn_ros import entry
from algconn_ros.errors import InputError
from algconn_ros.run.bootstrap.process import PACKAGE, RESTART_SECONDS, OnExit, Process
from algconn_ros.run.flight_run import Run
from algconn_ros.run.installed import ros_executable
from algconn_ros.tether import tethered

STOP_SECONDS = 10.0
_POLL_SECONDS = 0.05


def require_ros() -> None:
    """Raise `InputError` unless rclpy and this package's messages can be imported."""
    for module in ("rclpy", f"{PACKAGE}.msg"):
        if importlib.util.find_spec(module) is None:
            raise InputError(
                f"flying needs ROS 2 and the built messages, but {module} is missing. "
                "Use scripts/run in a checkout, or source your colcon workspace"
            )


def supervise(run: Run, start: Callable[[Process], Any] | None = None) -> None:
    """Keep the processes running until the run ends or a signal comes, then stop them.

    `start` starts one in another way, and returns something that acts as a `subprocess.Popen`.
    """
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, frame: signals.append(number))
    running: dict[str, subprocess.Popen[bytes]] = {}
    start_at = {process.name: 0.0 for process in run.processes}
    ended = False
    try:
        while not (signals or ended):
            for process in run.processes:
                if process.name in start_at and time.monotonic() >= start_at[process.name]:
                    del start_at[process.name]
                    running[process.name] = (start or _start)(process)
                elif process.name in running and running[process.name].poll() is not None:
                    status = running.pop(process.name).returncode
                    ended |= run.exited(process, status, stopping=False)
                    if process.on_exit is OnExit.RESTART:
                        start_at[process.name] = time.monotonic() + RESTART_SECONDS
            time.sleep(_POLL_SECONDS)
    finally:
        alive = [process for process in run.processes if process.name in running]
        for first in (True, False):
            _stop(run, [(each, running[each.name]) for each in alive if each.stops_first is first])


def _start(process: Process) -> subprocess.Popen[bytes]:
    if process.package == PACKAGE:
        command = entry.command(f"{PACKAGE}.nodes.{process.executable}")
    elif process.package:
        command = [str(ros_executable(process.package, process.executable))]
    else:
        command = [process.executable]
    command += process.arguments
    if process.ros_arguments:
        command += ["--ros-args", *process.ros_arguments]
    return subprocess.Popen(
        tethered(command, process.parent_death_signal),
        env=os.environ | process.environment,
        stdin=subprocess.DEVNULL,
        # Ctrl-C comes to us alone, and we stop them in order. A session each would do that too, but
        # Linux shares the processor evenly among sessions, whatever the nodes' priorities.
        process_group=0,
    )


def _stop(run: Run, children: list[tuple[Process, subprocess.Popen[bytes]]]) -> None:
    deadline = time.monotonic() + STOP_SECONDS
    for _, child in children:
        child.terminate()
        child.send_signal(signal.SIGCONT)  # or a suspended one would never see that
    for process, child in children:
        try:
            child.wait(max(0.0, deadline - time.monotonic()))
            # On a busy computer many nodes need longer, and get it while they keep ending.
            deadline = time.monotonic() + STOP_SECONDS
        except subprocess.TimeoutExpired:
            child.kill()
        run.exited(process, child.wait(), stopping=True)
