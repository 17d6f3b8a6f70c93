"""Runs the solver in a process of its own, so that its crash or overrun costs only time."""

import contextlib
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from algconn_ros.backbone.solver.request import PlanRequest, PlanResult, overrun_seconds
from algconn_ros.scenario.model import Scenario
from algconn_ros.tether import tethered

RESTART_SECONDS = 1.0
RETRY_SECONDS = 30.0
"""Between attempts to start a solver that could not: each costs seconds of processor time."""


class SolverProcess:
    """No method blocks. `wake` is called, from another thread, when `poll` has something new.

    Attributes:
        start_failure: Why the solver could not start at the last attempt; "" if it could.
    """

    def __init__(self, scenario: Scenario, wake: Callable[[], None]) -> None:
        self.ready = False
        self.start_failure = ""
        self._import_error = ""
        self._scenario, self._wake = scenario, wake
        self._inbox: queue.SimpleQueue[PlanResult | str | None] = queue.SimpleQueue()
        self._sender = ThreadPoolExecutor(1)
        self._request: PlanRequest | None = None
        self._deadline = 0.0
        self._restart_at: float | None = None
        self._start()

    @property
    def pid(self) -> int:
        """The solver's process."""
        return self.process.pid

    def submit(self, job: PlanRequest) -> None:
        """Replace the present request. It waits if the solver is still starting."""
        self._request = job
        if self.ready:
            self._deadline = time.monotonic() + overrun_seconds(job)
            self._sender.submit(self._connection.send, job)

    def poll(self) -> Iterator[PlanResult | str]:
        """Yield the answers so far, or in words why a request was given up. Restart if need be."""
        while not self._inbox.empty():
            message = self._inbox.get()
            if message is None:
                self.ready, self.start_failure = True, ""
                if self._request:
                    self.submit(self._request)
                continue
            if isinstance(message, str) or (
                message.final and self._request and message.job == self._request.number
            ):
                self._request = None
            yield message
        now = time.monotonic()
        if self._restart_at is None:
            overran = self.ready and self._request is not None and now > self._deadline
            # The listener ends once it has read the process's last words.
            if overran or (self.process.poll() is not None and not self._listener.is_alive()):
                yield from self._give_up(overran, now)
        elif now >= self._restart_at:
            self._restart_at = None
            self._start()

    def close(self) -> None:
        """End the solver's process."""
        self.ready = False
        self.process.kill()
        self.process.wait()

    def _give_up(self, overran: bool, now: float) -> Iterator[str]:
        status, was_ready, told = self.process.returncode, self.ready, self.start_failure
        self.close()
        # A solver that somebody killed while it started may well start next time.
        if was_ready or status in (-signal.SIGKILL, -signal.SIGTERM):
            self._restart_at, self._request = now + RESTART_SECONDS, None
            yield f"the solver {'took too long' if overran else 'died'}; restarting it"
            return
        self._restart_at = now + RETRY_SECONDS
        why = self._import_error or f"it ended with status {status}"
        self.start_failure = f"the solver cannot start: {why}"
        if self.start_failure != told:
            yield self.start_failure

    def _start(self) -> None:
        self._import_error = ""
        self._connection, theirs = Pipe()
        command = [sys.executable, "-P", "-m", f"{__package__}.solver_worker", str(theirs.fileno())]
        self.process = subprocess.Popen(
            tethered(command, "KILL"),
            pass_fds=[theirs.fileno()],
            process_group=0,  # out of reach of a terminal's Ctrl-C, also while it is importing
        )
        theirs.close()
        self._sender.submit(self._connection.send, self._scenario)
        self._listener = threading.Thread(target=self._listen, args=[self._connection], daemon=True)
        self._listener.start()

    def _listen(self, connection: Connection) -> None:
        with contextlib.suppress(EOFError, OSError):
            while not isinstance(message := connection.recv(), ImportError):
                self._inbox.put(message)
                self._wake()
            self._import_error = str(message)
