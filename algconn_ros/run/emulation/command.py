"""Flies on an emulated mesh while a user's command runs there."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence

from algconn_ros.routing.emulation.isolation import LIFELINE, wait_for_stop
from algconn_ros.run.emulation.fork_server import preload
from algconn_ros.run.emulation.mesh_run import UDP_ONLY, MeshRun
from algconn_ros.run.supervisor import supervise

ROUTES_TIMEOUT = 300.0
"""Seconds to wait for routes. On first use the solver compiles for a minute."""
NOT_FOUND = 127
CUT_SHORT = 1


def fly_with(run: MeshRun, command: Sequence[str], say: Callable[[str], object]) -> int:
    """Fly until the command or the flight ends, and return the command's exit status."""
    statuses: list[int] = []
    ended = threading.Event()
    # Standard output is the command's alone, so that it can be piped.
    sys.stdout.flush()
    output = os.dup(1)
    os.dup2(2, 1)
    preload(run.processes)

    def run_command() -> None:
        if _wait_for_routes(run, ended, say) and command:
            statuses.append(_call(command, output, say))
        ended.wait(0 if command else None)

    def then_stop(work: Callable[[], None]) -> None:
        try:
            work()
        finally:
            while not ended.wait(0.1):  # repeated, in case the supervisor is not listening yet
                os.kill(os.getpid(), signal.SIGTERM)

    for work in (run_command, wait_for_stop):
        threading.Thread(target=then_stop, args=[work], daemon=True).start()
    try:
        supervise(run, run.start)
    finally:
        ended.set()
    if command and not statuses:
        say("algconn: the flight ended before the command did")
    return statuses[0] if statuses else CUT_SHORT * bool(command)


def _wait_for_routes(run: MeshRun, ended: threading.Event, say: Callable[[str], object]) -> bool:
    deadline = time.monotonic() + ROUTES_TIMEOUT
    while (lacking := run.without_routes()) and time.monotonic() < deadline:
        if ended.wait(1.0):
            return False
    if lacking:
        say(f"algconn: warning: {', '.join(lacking)} still cannot reach every host")
    *_, source, target = ["ground", *list(run.names.values())[:-1]]
    say(f"the mesh is up; its hosts: {', '.join(run.names.values())}")
    say(f"run a program on one as in `ip netns exec {source} ping {target}`")
    return True


def _call(command: Sequence[str], output: int, say: Callable[[str], object]) -> int:
    environment = {name: value for name, value in os.environ.items() if name != LIFELINE}
    try:
        status = subprocess.call(command, stdout=output, env=environment | UDP_ONLY)
    except OSError as error:
        say(f"algconn: cannot run {command[0]}: {error.strerror}")
        return NOT_FOUND
    return status if status >= 0 else 128 - status  # as a shell reports a signal
