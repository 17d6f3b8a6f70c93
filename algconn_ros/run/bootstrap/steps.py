"""The launch file's steps that need our libraries, each in a process of its own.

`ros2 launch` runs on the system's Python, beside other packages' launch files, so it must not load
our libraries. It calls `prepare` and `report`, and they run `main` where the libraries are.
"""

import json
import subprocess
import sys
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from algconn_ros import entry
from algconn_ros.errors import InputError
from algconn_ros.run.bootstrap.process import OnExit, Process


@dataclass(frozen=True)
class Prepared:
    """A run that is ready to start. `record` is its log's folder; "" without one."""

    processes: list[Process]
    notes: list[str]
    record: str
    flight: str


def prepare(arguments: Mapping[str, str], folder: Path) -> Prepared:
    """Check the arguments and write the run's files into `folder`, or raise `InputError`."""
    answer, remarks = _ask("prepare", arguments=dict(arguments), folder=str(folder))
    processes = [
        Process(**each | {"on_exit": OnExit[each["on_exit"]]}) for each in answer["processes"]
    ]
    return Prepared(processes, remarks + answer["notes"], answer["record"], answer["flight"])


def report(run: Prepared) -> str:
    """Write the report of a run that has ended, and return a line that says where it is."""
    try:
        return str(_ask("report", record=run.record, flight=run.flight)[0])
    except InputError as error:
        return f"no report: {error}"


def _ask(step: str, **request: Any) -> tuple[Any, list[str]]:
    """Return a step's answer, and the lines of its warnings."""
    done = subprocess.run(
        entry.command(__name__, step),
        input=json.dumps(request),
        capture_output=True,
        text=True,
        errors="replace",
        start_new_session=True,  # Ctrl-C is the launcher's to handle
    )
    if done.returncode:
        raise InputError(done.stderr.strip() or f"the {step} step died (status {done.returncode})")
    return json.loads(done.stdout), done.stderr.splitlines()


def main() -> int:
    """Do the step named on the command line, from standard input to standard output."""
    from algconn_ros.run import flight_run
    from algconn_ros.run.process_list import processes
    from algconn_ros.run.settings import resolve

    warnings.showwarning = lambda message, *_, **__: print(message, file=sys.stderr)
    request = json.load(sys.stdin)
    if sys.argv[1] == "report":
        print(json.dumps(flight_run.report(Path(request["record"]), request["flight"])))
        return 0
    try:
        settings = resolve(request["arguments"])
        notes = list(settings.notes)
        listed = processes(settings, Path(request["folder"]), notes.append)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    answer = {
        "processes": [asdict(each) | {"on_exit": each.on_exit.name} for each in listed],
        "notes": notes,
        "record": str(settings.record or ""),
        "flight": settings.flight,
    }
    print(json.dumps(answer))
    return 0
