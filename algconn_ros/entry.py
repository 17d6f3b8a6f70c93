"""What every executable of a colcon build does first: `python -m algconn_ros.entry MODULE ...`.

It runs on the system's Python, so it imports only the standard library.
"""

import os
import signal
import subprocess
import sys
from functools import cache
from importlib import import_module
from types import FrameType

from algconn_ros import libraries

CANNOT_GO_ON = 4
"""The exit status of a process that has said why a restart would not help. It ends the run."""


def command(module: str, *arguments: str) -> list[str]:
    """Return the command that runs a module's `main` with the package's libraries."""
    # Without -P, a folder named algconn_ros in the working directory would shadow the package.
    return [libraries.python(), "-P", "-m", "algconn_ros.entry", module, *arguments]


@cache
def holding_interrupts() -> list[str]:
    """Return words to put before one of our executables, so that Ctrl-C waits until `start`.

    Python that is interrupted while it starts up prints a traceback and fails.
    """
    words = ["env", "--block-signal=INT"]  # from coreutils 8.31
    works = subprocess.run([*words, "true"], capture_output=True, check=False).returncode == 0
    return words if works else []


def start(module: str) -> int:
    """Run a module's `main` with the package's libraries, and return its exit status."""
    # Loading the libraries takes seconds, and until then there is nothing to stop in good order.
    is_node = module.startswith("algconn_ros.nodes.")
    interrupt = signal.signal(signal.SIGINT, _leave if is_node else signal.SIG_DFL)
    if libraries.python() != sys.executable:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        os.execv(libraries.python(), command(module, *sys.argv[1:]))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])  # see `holding_interrupts`
    try:
        main = import_module(module).main
        if not is_node:  # a node sets its own handlers
            signal.signal(signal.SIGINT, interrupt)
        return int(main())
    except ImportError as error:
        print(f"{error}. {libraries.ADVICE}", file=sys.stderr)
        return CANNOT_GO_ON


def _leave(number: int, frame: FrameType | None) -> None:
    os._exit(0)


if __name__ == "__main__":
    sys.exit(start(sys.argv.pop(1)))
