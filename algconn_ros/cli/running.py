"""Runs solves so that a person can watch them and stop them."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from numba.core import event

from algconn_ros.cli.terminal import percent
from algconn_ros.graph.problem import AnyProblem
from algconn_ros.graph.solution import Solution, Status
from algconn_ros.graph.spectrum import Edges
from algconn_ros.synthesis.api import solve_problem
from algconn_ros.synthesis.options import Options

CANCEL_TIMEOUT = 1.0
"""Seconds that a cancelled solve may take to return. One that is being compiled cannot."""


class _Compiler(event.Listener):
    """Counts the kernels that are being compiled, which takes seconds and needs explaining."""

    busy = 0

    def on_start(self, _: event.Event) -> None:
        self.busy += 1

    def on_end(self, _: event.Event) -> None:
        self.busy -= 1


class SolveRunner:
    """The solves of one command. Use it through `watched`."""

    def __init__(self) -> None:
        self.stopped = False
        self.abandoned = False

    def solve(
        self, problem: AnyProblem, options: Options, start: Edges | None = None, title: str = ""
    ) -> Solution:
        """Solve with a live line. After Ctrl-C, return the best so far."""
        nothing = Solution(
            status=Status.UNKNOWN,
            edges=(),
            names=problem.names,
            lambda2=0.0,
            upper_bound=float("inf"),
            method=options.method,
            solve_seconds=0.0,
        )
        latest, failure, cancel = nothing, None, threading.Event()

        def note(solution: Solution) -> None:
            nonlocal latest
            latest = solution

        def work() -> None:
            nonlocal failure
            try:
                note(solve_problem(problem, options, start=start, cancel=cancel, on_progress=note))
            except BaseException as error:
                failure = error

        # Python hears signals only in the main thread, and not while that is inside a solver.
        worker = threading.Thread(target=work, daemon=True)
        began = time.monotonic()
        with _live_line() as show, event.install_listener("numba:compile", _Compiler()) as compiler:
            worker.start()
            while worker.is_alive() and not self.stopped:
                hint = "compiling on first use" if compiler.busy else "Ctrl-C stops"
                show(f"{title}{_progress(latest)}   {time.monotonic() - began:.1f} s   {hint}")
                worker.join(0.1)
            cancel.set()
            worker.join(CANCEL_TIMEOUT)
        self.abandoned |= worker.is_alive()
        if failure is not None:
            raise failure
        if self.stopped and latest.status in (Status.FEASIBLE, Status.UNKNOWN):
            return replace(latest, reason="stopped by Ctrl-C")
        return latest

    def leave(self, status: int) -> int:
        """Return the exit status; or exit with it, as Python cannot end under a running solver."""
        if self.abandoned:
            sys.stdout.flush()
            os._exit(status)
        return status


@contextmanager
def watched() -> Iterator[SolveRunner]:
    """Within this, Ctrl-C ends the solving and never the writing of its results."""
    watch = SolveRunner()

    def stop(*_: object) -> None:
        watch.stopped = True

    if threading.current_thread() is not threading.main_thread():
        yield watch
        return
    before = signal.signal(signal.SIGINT, stop)
    try:
        yield watch
    finally:
        signal.signal(signal.SIGINT, before)


def _progress(solution: Solution) -> str:
    parts = [f"best {solution.lambda2:.6g}" if solution.found else "no network yet"]
    if solution.upper_bound < float("inf"):
        parts.append(f"bound {solution.upper_bound:.6g}")
        parts += [] if solution.gap is None else [f"gap {percent(solution.gap)}"]
    return "   ".join(parts)


@contextmanager
def _live_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that redraws one line, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda text: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console = Console(stderr=True)
    with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:
        yield lambda text: live.update(Text(text, no_wrap=True, overflow="crop"), refresh=True)
