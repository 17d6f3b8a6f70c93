"""Starts nodes on the hosts of an emulated mesh, as forks of one process that has loaded them.

Loading the libraries takes a node seconds and 100 MB, and a mesh has dozens of nodes.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from multiprocessing import forkserver

from algconn_ros.routing.emulation.air import enter
from algconn_ros.run.bootstrap.process import PACKAGE, Process

_CONTEXT = multiprocessing.get_context("forkserver")
_TO_THE_GROUP = (signal.SIGTERM, signal.SIGHUP)


def preload(processes: Iterable[Process]) -> None:
    """Start the process that loads these nodes."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # read on loading; idle BLAS threads spin
    _CONTEXT.set_forkserver_preload(sorted({__name__, *map(_module, processes)}))
    # The parent of all nodes must outlast a signal to our process group, to tell how they ended.
    before = {number: signal.signal(number, signal.SIG_IGN) for number in _TO_THE_GROUP}
    forkserver.ensure_running()
    for number, handler in before.items():
        signal.signal(number, handler)


class ForkedNode:
    """A node on a host, or without one beside the mesh. It answers as a `subprocess.Popen` does."""

    def __init__(self, process: Process, host: str | None) -> None:
        self._child = _CONTEXT.Process(target=_run, args=(process, host), name=process.name)
        self._child.start()

    @property
    def returncode(self) -> int | None:
        return self._child.exitcode

    def poll(self) -> int | None:
        return self._child.exitcode

    def wait(self, timeout: float | None = None) -> int:
        self._child.join(timeout)
        if self._child.exitcode is None:
            raise subprocess.TimeoutExpired(self._child.name, timeout or 0)
        return self._child.exitcode

    def send_signal(self, number: int) -> None:
        if self._child.pid and self._child.exitcode is None:
            with suppress(ProcessLookupError):
                os.kill(self._child.pid, number)

    def terminate(self) -> None:
        self.send_signal(signal.SIGTERM)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)


def _module(process: Process) -> str:
    return f"{PACKAGE}.nodes.{process.executable}"


def _run(process: Process, host: str | None) -> None:
    os.setpgid(0, 0)  # Ctrl-C comes to the supervisor alone, which stops the nodes in order
    for number in _TO_THE_GROUP:
        signal.signal(number, signal.SIG_DFL)
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # it prints while a shell has the terminal
    if host:
        enter(host)
    os.environ.update(process.environment)
    sys.argv = [process.executable, *process.arguments, "--ros-args", *process.ros_arguments]
    sys.exit(import_module(_module(process)).main())
