"""One run from its files to its report."""

from collections.abc import Callable, Mapping
from pathlib import Path

from algconn_ros.errors import InputError
from algconn_ros.run.bootstrap.exit_policy import FALSE_STARTS, START_SECONDS, Exits
from algconn_ros.run.bootstrap.temp_dir import ScratchFolder
from algconn_ros.run.process_list import processes
from algconn_ros.run.settings import resolve

__all__ = ["FALSE_STARTS", "START_SECONDS", "Run", "report"]


class Run(Exits):
    """Holds the processes to start, and judges how they end. `say` shows a line to the user."""

    def __init__(self, arguments: Mapping[str, str], say: Callable[[str], object]) -> None:
        super().__init__(say)
        self.settings = resolve(arguments)
        self._folder = ScratchFolder()
        notes = list(self.settings.notes)
        self.processes = processes(self.settings, self._folder.path, notes.append)
        for note in notes:
            say(note)

    def finish(self) -> str:
        """Write the report and clear up. Return what went wrong, or "" if nothing did."""
        self._folder.remove()
        if self.settings.record:
            self._say(report(self.settings.record, self.settings.flight))
        return self.trouble()


def report(folder: Path, flight: str) -> str:
    """Finish the log of a flight that has ended, write its report, and say where that is."""
    from algconn_ros.files.bag.repair import repair_log
    from algconn_ros.report.page import write_report  # slow to load

    parts = sorted(folder.glob(f"{flight}-*.mcap"))
    if not parts:
        return "no report: nothing was recorded"
    lines = []
    try:
        repair_log(parts[0])  # if the recorder died
    except InputError as error:
        lines.append(str(error))
    try:
        lines.append(f"report: {write_report(parts[0])}")
    except InputError as error:
        lines.append(f"no report: {error}")
    return "\n".join(lines)
