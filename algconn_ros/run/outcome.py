"""One run from its files to its report, whichever launcher starts the processes."""

import signal
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path

from algconn_ros.errors import InputError
from algconn_ros.run.processes import PACKAGE, OnExit, Process, processes
from algconn_ros.run.settings import resolve

FALSE_STARTS = 3
START_SECONDS = 30.0
"""A node that fails by itself `FALSE_STARTS` times this early will never start: the run ends."""


class Run:
    """Holds the processes to start, and judges how they end. `say` shows a line to the user."""

    def __init__(self, arguments: Mapping[str, str], say: Callable[[str], object]) -> None:
        self.settings = resolve(arguments)
        self._say = say
        self._folder = tempfile.TemporaryDirectory(prefix="algconn_")
        self.processes = processes(self.settings, Path(self._folder.name))
        self._died: list[str] = []
        self._began = time.monotonic()
        self._false_starts: Counter[str] = Counter()
        for note in self.settings.notes:
            say(note)

    def exited(self, process: Process, status: int, *, stopping: bool) -> bool:
        """Note the end of a process, told to stop or not, and say whether the run must end."""
        if process.on_exit is OnExit.NOTHING:
            return False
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

    def finish(self) -> str:
        """Write the report and clear up. Return what went wrong, or "" if nothing did."""
        self._folder.cleanup()
        if self.settings.record:
            from algconn_ros.report.page import write_report  # slow to load

            try:
                self._say(f"report: {write_report(self.settings.record)}")
            except InputError as error:
                self._say(f"no report: {error}")
        return f"died during the run: {', '.join(dict.fromkeys(self._died))}" if self._died else ""
