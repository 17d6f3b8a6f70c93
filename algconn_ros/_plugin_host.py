"""Runs a plug-in so that its faults stay its own.

In a real flight it gets a process, since nothing else can stop a call that hangs or crashes. In a
rehearsal it is called directly: a time limit on the wall clock would make the runs differ.
"""

import contextlib
import os
import re
import reprlib
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable, Sized
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from numbers import Number
from pathlib import Path
from typing import Any, Protocol

from algconn_ros._plugins import Function, Kind
from algconn_ros.graph._clock import counting
from algconn_ros.tether import tethered

Adapter = Callable[[Function, Any], Any]
"""Calls a plug-in with an argument. Returns its answer as plain data, or raises `PluginError`."""


class PluginError(Exception):
    """What a plug-in did wrong, as the rest of a sentence that begins with its name."""


class Host(Protocol):
    """One plug-in. `ready` and `answer` wait up to their `seconds`, and may raise `PluginError`."""

    asked: bool
    """Whether a call has ever begun."""

    def ready(self, seconds: float) -> bool:
        """Say whether it is loaded and can be asked. An answer that is still owed is dropped."""

    def ask(self, argument: Any) -> None:
        """Begin a call, once it is `ready`."""

    def answer(self, seconds: float) -> Any:
        """Return the answer, or None if it has not come."""

    def close(self) -> None:
        """End it, whatever it is doing."""


def host(kind: Kind, name: str, adapter: Adapter) -> Host:
    """Return the host that suits this plug-in and this thread's clock."""
    return (Direct if is_direct(kind, name) else Isolated)(kind, name, adapter)


def is_direct(kind: Kind, name: str) -> bool:
    """Say whether the plug-in is called on this thread."""
    return counting() or kind.function(name) is not None


def shown(answer: Any) -> str:
    """Return an answer in one short line, without the addresses that differ from run to run."""
    text = (
        reprlib.repr(answer) if isinstance(answer, Sized | Number | None) else type(answer).__name__
    )
    text = " ".join(re.sub(r"<.*?>", "...", text).split())
    return type(answer).__name__ if text == "..." else text


class Direct:
    """Calls the plug-in on this thread, and waits for as long as it takes."""

    def __init__(self, kind: Kind, name: str, adapter: Adapter) -> None:
        self._kind, self._name, self._adapter = kind, name, adapter
        self._function = kind.function(name)
        self._argument: Any = None
        self.asked = False

    def ready(self, seconds: float) -> bool:
        if self._function is None:
            self._function = _guarded("cannot be loaded", self._load)
        return True

    def ask(self, argument: Any) -> None:
        self._argument, self.asked = argument, True

    def answer(self, seconds: float) -> Any:
        self.ready(seconds)
        return _guarded("raised an error", self._adapter, self._function, self._argument)

    def close(self) -> None:
        pass

    def _load(self) -> Function:
        if (point := self._kind.installed().get(self._name)) is None:
            raise PluginError(f"cannot be loaded: it is no entry point in {self._kind.group}")
        if not callable(function := point.load()):
            raise PluginError(f"cannot be loaded: {point.value} is not a function")
        return function


class Isolated:
    """Calls the plug-in in a child process, which dies with the thread that started it."""

    def __init__(self, kind: Kind, name: str, adapter: Adapter) -> None:
        self._connection, theirs = Pipe()
        self._process = subprocess.Popen(
            tethered([sys.executable, "-P", "-m", __name__, str(theirs.fileno())], "KILL"),
            stdin=subprocess.DEVNULL,
            stdout=2,  # what it prints must not end up in a command's JSON
            pass_fds=[theirs.fileno()],
            process_group=0,  # out of reach of a terminal's Ctrl-C
        )
        theirs.close()
        self.ask(Direct(kind, name, adapter))
        self.pid, self.asked, self.ended = self._process.pid, False, False

    def ready(self, seconds: float) -> bool:
        if self._busy:
            self.answer(seconds)
        return not self._busy

    def ask(self, argument: Any) -> None:
        self._busy = self.asked = True
        with contextlib.suppress(OSError):  # `answer` tells of its death
            self._connection.send(argument)

    def answer(self, seconds: float) -> Any:
        try:
            if not self._connection.poll(seconds):
                return None
            answer = self._connection.recv()
        except (EOFError, OSError):
            self.close()
            raise PluginError("crashed: its process has ended") from None
        self._busy = False
        if isinstance(answer, PluginError):
            raise answer
        return answer

    def close(self) -> None:
        self.ended = True
        with contextlib.suppress(ProcessLookupError):
            if self._process.returncode is None:
                os.killpg(self._process.pid, signal.SIGKILL)  # with any processes of its own
        self._process.wait()
        self._connection.close()


def _guarded(what: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Return the function's result, and turn whatever it raises into a `PluginError`."""
    try:
        return function(*arguments)
    except (PluginError, KeyboardInterrupt):
        raise
    except BaseException as error:  # `sys.exit` too
        place = traceback.extract_tb(error.__traceback__)[-1]
        words = " ".join(traceback.format_exception_only(error)[-1].split())
        where = f"{Path(place.filename).name}, line {place.lineno}"
        raise PluginError(f"{what}: {words:.200} ({where})") from None


def _serve(connection: Connection) -> None:
    """Load the plug-in and say so, then answer each argument until the other end closes."""
    direct: Direct = connection.recv()
    step: Callable[[float], Any] = direct.ready
    while True:
        try:
            answer = step(0.0)
        except PluginError as error:
            answer = error
        connection.send(answer)
        direct.ask(connection.recv())
        step = direct.answer


if __name__ == "__main__":
    # Under the module's own name, so that both ends mean the same `PluginError`.
    from algconn_ros._plugin_host import _serve as serve

    with contextlib.suppress(EOFError, ConnectionError):
        serve(Connection(int(sys.argv[1])))
