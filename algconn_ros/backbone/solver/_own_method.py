"""A user's topology method. It only proposes links: the checks and the bound are ours."""

import os
import threading
import time
from contextlib import suppress
from typing import Any

from algconn_ros._plugin_host import Isolated, PluginError, host, is_direct
from algconn_ros._plugins import METHOD, Function
from algconn_ros.backbone.solver._own_links import links_from
from algconn_ros.graph._clock import charge
from algconn_ros.graph.limits import broken_limit
from algconn_ros.graph.problem import Problem
from algconn_ros.graph.solution import Solution
from algconn_ros.graph.spectrum import Edges
from algconn_ros.synthesis.ceilings import all_links_bound
from algconn_ros.synthesis.course import conduct, settled_plainly
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.search import Search

CALL_SECONDS = 0.1
"""What a rehearsal charges for one call, whose work it cannot count: one tick of the planner."""
FIRST_LOADING_SECONDS = 60.0
"""How long the solver waits for it at the start: enough for a large library on a small computer."""
LOADING_SECONDS = 8.0
"""How long one request waits for the plug-in to load: within the slack of `overrun_seconds`."""
_POLL_SECONDS = 0.02
"""How soon a newer request is noticed while the plug-in works."""

_running: dict[str, Isolated] = {}
"""Each plug-in's process. It is kept from one request to the next, since loading may be slow."""


class OwnMethod:
    """Asks a plug-in on behalf of one request, and no more once it has raised or hung.

    Attributes:
        fault: The first thing that it did wrong, as a line for the event log; or "".
    """

    def __init__(self, name: str, cancel: threading.Event) -> None:
        self.fault = ""
        self._name, self._cancel, self._given_up = name, cancel, False

    def solve(self, problem: Problem, seconds: float) -> Solution:
        """Return the plug-in's network if it keeps every limit, and a bound of our own."""
        search = Search(problem, Options(time_limit=seconds), self._cancel)
        search.method = self._name
        return conduct(search, self._run)

    def _run(self, search: Search) -> None:
        problem = search.problem
        settled_plainly(search)
        if search.infeasible or problem.n == 1 or self._given_up:
            return
        search.tighten(all_links_bound(problem), plain=True)
        try:
            edges = self._ask(problem, search.options.time_limit)
        except PluginError as error:
            self._given_up = True
            self._blame(str(error))
            return
        if edges is not None and (broken := broken_limit(problem, edges)):
            self._blame(f"returned links that cannot be used: {broken}")
        elif edges is not None:
            search.offer(edges)

    def _blame(self, words: str) -> None:
        self.fault = self.fault or f"the method {self._name!r} {words}. Its answer is not used"

    def _ask(self, problem: Problem, seconds: float) -> Edges | None:
        """Return the plug-in's links; None if the request is cancelled."""
        charge(min(CALL_SECONDS, seconds))
        direct = is_direct(METHOD, self._name)
        plugin = host(METHOD, self._name, links_from) if direct else _process_of(self._name)
        # It may still be at work on a request that was cancelled.
        if self._within(max(LOADING_SECONDS, seconds * plugin.asked), plugin.ready):
            plugin.ask(problem)
            if edges := self._within(seconds, plugin.answer):
                return edges
        if self._cancel.is_set():
            return None
        if not plugin.asked:
            raise PluginError(f"is slow to load: it has taken over {LOADING_SECONDS:g} s")
        plugin.close()
        raise PluginError(f"hangs or is too slow: it gave no answer in {seconds:g} s")

    def _within(self, seconds: float, wait: Function) -> Any:
        """Return the first result of `wait`, unless the time or the request ends before."""
        end = time.monotonic() + seconds
        while not (result := wait(_POLL_SECONDS)):
            if self._cancel.is_set() or time.monotonic() > end:
                break
        return result


def preload(name: str, niceness: int) -> None:
    """Load a method, if it is a plug-in, before the first request. That will tell of any fault."""
    if name not in METHOD.built_in:
        plugin = _process_of(name)
        with suppress(PluginError, OSError):
            plugin.ready(FIRST_LOADING_SECONDS)
            os.setpriority(os.PRIO_PGRP, plugin.pid, niceness)


def _process_of(name: str) -> Isolated:
    if name not in _running or _running[name].ended:
        _running[name] = Isolated(METHOD, name, links_from)
    return _running[name]
