"""What the end of each process means for the run. Standard library only, for the launch file."""

import signal
import time
from collections.abc import Callable
from itertools import pairwise

from algconn_ros.entry import CANNOT_GO_ON
from algconn_ros.run.bootstrap.process import PACKAGE, OnExit, Process

MISSION_FAILED = 3
"""The mission's exit status when its summary tells of a flight that did not end as planned."""
FALSE_STARTS = 3
START_SECONDS = 30.0
"""A node that fails by itself `FALSE_STARTS` times in a row, each this soon after the last, will
never start. The run then ends."""
MOST_FAILURES = 5
"""It also ends when one node has failed by itself this often, however long each life was."""
_CRASHES = (-signal.SIGSEGV, -signal.SIGABRT, -signal.SIGBUS, -signal.SIGILL, -signal.SIGFPE)
_ONLOOKERS = {
    "gazebo_window": "Gazebo's window {}, but the flight goes on. To end it, press Ctrl-C here, or "
    "Land on the live page",
    "gazebo_view": "gazebo_view {}, so the links in Gazebo's window are out of date. The live page "
    "shows them",
}
"""What the user is told when a process ends that the flight does not need."""


class Exits:
    """Judges the exits of one run's processes. `say` shows a line to the user."""

    def __init__(self, say: Callable[[str], object]) -> None:
        self._say = say
        self._died: list[str] = []
        self._failures: list[str] = []
        self._began = time.monotonic()
        self._failed_at: dict[str, list[float]] = {}

    def exited(self, process: Process, status: int, *, stopping: bool) -> bool:
        """Note the end of a process, told to stop or not, and say whether the run must end."""
        if process.on_exit is OnExit.NOTHING:
            if process.name in _ONLOOKERS and not stopping:
                how = f"died (status {status})" if status else "was closed"
                self._say(_ONLOOKERS[process.name].format(how))
            return False
        if process.name == "mission" and status == MISSION_FAILED:
            self._failures.append("the flight did not end as planned: see its summary")
            return True
        if process.package == PACKAGE and status == CANNOT_GO_ON:
            self._failures.append(f"{process.name} could not go on: see its error above")
            return True
        if stopping:  # a node that is told to stop while it is still importing dies of the signal
            fine = process.package != PACKAGE or status in (0, -signal.SIGINT, -signal.SIGTERM)
        else:
            fine = status == 0 and process.name == "mission"
        if status > 0 or status in _CRASHES:
            self._failed_at.setdefault(process.name, []).append(time.monotonic())
        ends = process.on_exit is OnExit.END_RUN or self._keeps_failing(process.name)
        if not fine:
            self._died.append(process.name)
            sequel = "" if ends or stopping else "; restarting it"
            if self._keeps_failing(process.name):
                sequel = "; it keeps failing, so the run ends"
            self._say(f"{process.name} died (status {status}){sequel}")
        return ends

    def _keeps_failing(self, name: str) -> bool:
        times = self._failed_at.get(name, [])
        lives = [end - start for start, end in pairwise([self._began, *times])][-FALSE_STARTS:]
        never_starts = len(lives) == FALSE_STARTS and max(lives) < START_SECONDS
        return never_starts or len(times) >= MOST_FAILURES

    def trouble(self) -> str:
        """Return what went wrong, or "" if nothing did."""
        died = ", ".join(dict.fromkeys(self._died))
        return "; ".join([f"died during the run: {died}"] * bool(died) + self._failures)
