"""Runs the solver in a process of its own, so that its crash or overrun costs only time."""

import contextlib
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from algconn_ros.backbone.plan import Answer, Job
from algconn_ros.scenario.model import Scenario
from algconn_ros.tether import tethered

RESTART_SECONDS = 1.0


def overrun_seconds(job: Job) -> float:
    """Return how long a job may take: it may need several solves, each with the time limit."""
    return 6 * job.network.time_limit + 10


class SolverProcess:
    """No method blocks. `wake` is called, from another thread, when `poll` has something new."""

    def __init__(self, scenario: Scenario, wake: Callable[[], None]) -> None:
        self.ready = False
        self._scenario, self._wake = scenario, wake
        self._inbox: queue.SimpleQueue[Answer | str | None] = queue.SimpleQueue()
        self._sender = ThreadPoolExecutor(1)
        self._job: Job | None = None
        self._deadline = 0.0
        self._restart_at: float | None = None
        self._start()

    def submit(self, job: Job) -> None:
        """Replace the present job. It waits if the solver is still starting."""
        self._job = job
        if self.ready:
            self._deadline = time.monotonic() + overrun_seconds(job)
            self._sender.submit(self._connection.send, job)

    def poll(self) -> Iterator[Answer | str]:
        """Yield the answers so far, or in words why a job was given up. Restart if need be."""
        while not self._inbox.empty():
            message = self._inbox.get()
            if message is None:
                self.ready = True
                if self._job:
                    self.submit(self._job)
                continue
            if isinstance(message, str) or (
                message.final and self._job and message.job == self._job.number
            ):
                self._job = None
            yield message
        now = time.monotonic()
        if self._restart_at is None:
            overran = self.ready and self._job is not None and now > self._deadline
            if overran or self.process.poll() is not None:
                self.close()
                self._restart_at, self._job = now + RESTART_SECONDS, None
                yield f"the solver {'overran' if overran else 'died'}; restarting it"
        elif now >= self._restart_at:
            self._restart_at = None
            self._start()

    def close(self) -> None:
        """End the solver's process."""
        self.ready = False
        self.process.kill()
        self.process.wait()

    def _start(self) -> None:
        self._connection, theirs = Pipe()
        command = [sys.executable, "-P", "-m", f"{__package__}.solver_worker", str(theirs.fileno())]
        self.process = subprocess.Popen(tethered(command, "KILL"), pass_fds=[theirs.fileno()])
        theirs.close()
        self._sender.submit(self._connection.send, self._scenario)
        threading.Thread(target=self._listen, args=(self._connection,), daemon=True).start()

    def _listen(self, connection: Connection) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                self._inbox.put(connection.recv())
                self._wake()
