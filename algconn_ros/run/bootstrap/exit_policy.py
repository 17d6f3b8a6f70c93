"""What the end of each process means for the run. Standard library only, for the launch file."""

import signal
import time
from collections import Counter
from collections.abc import Callable

from algconn_ros.entry import CANNOT_GO_ON
from algconn_ros.run.bootstrap.process import PACKAGE, OnExit, Process

MISSION_FAILED = 3
"""The mission's exit status when its summary tells of a flight that did not end as planned."""
FALSE_STARTS = 3
START_SECONDS = 30.0
"""A node that fails by itself `FALSE_STARTS` times this early will never start: the run ends."""


class Exits:
    """Judges the exits of one run's processes. `say` shows a line to the user."""

    def __init__(self, say: Callable[[str], object]) -> None:
        self._say = say
        self._died: list[str] = []
        self._failures: list[str] = []
        self._began = time.monotonic()
        self._false_starts: Counter[str] = Counter()

    def exited(self, process: Process, status: int, *, stopping: bool) -> bool:
        """Note the end of a process, told to stop or not, and say whether the run must end."""
        if process.on_exit is OnExit.NOTHING:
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
        if status > 0 and time.monotonic() - self._began < START_SECONDS:
            self._false_starts[process.name] += 1
        ends = process.on_exit is OnExit.END_RUN or self._false_starts[process.name] >= FALSE_STARTS
        if not fine:
            self._died.append(process.name)
            sequel = "" if ends or stopping else "; restarting it"
            self._say(f"{process.name} died (status {status}){sequel}")
        return ends

    def trouble(self) -> str:
        """Return what went wrong, or "" if nothing did."""
        died = ", ".join(dict.fromkeys(self._died))
        return "; ".join([f"died during the run: {died}"] * bool(died) + self._failures)
