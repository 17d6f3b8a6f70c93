"""A user's topology method. It only proposes links: the checks and the bound are ours."""

import copy
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

from algconn_ros._plugin_host import Host, PluginError, host, is_direct, shown
from algconn_ros._plugins import METHOD, Function
from algconn_ros.errors import InputError
from algconn_ros.graph._clock import charge
from algconn_ros.graph.limits import broken_limit
from algconn_ros.graph.problem import Problem, row_pairs
from algconn_ros.graph.solution import Solution
from algconn_ros.graph.spectrum import Edges
from algconn_ros.synthesis.ceilings import all_links_bound
from algconn_ros.synthesis.course import conduct, settled_plainly
from algconn_ros.synthesis.options import Options
from algconn_ros.synthesis.search import Search

CALL_SECONDS = 0.1
"""What a rehearsal charges for one call, whose work it cannot count: one tick of the planner."""
LOADING_SECONDS = 8.0
"""How long one request waits for the plug-in to load: within the slack of `overrun_seconds`."""
_POLL_SECONDS = 0.02
"""How soon a newer request is noticed while the plug-in works."""

_running: dict[str, Host] = {}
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
        kept = {} if is_direct(METHOD, self._name) else _running
        if self._name not in kept:
            kept[self._name] = host(METHOD, self._name, _links)
        plugin = kept[self._name]
        try:
            if loaded := self._within(LOADING_SECONDS, plugin.ready):
                plugin.ask(problem)
                if edges := self._within(seconds, plugin.answer):
                    return edges
        except PluginError:
            kept.pop(self._name).close()
            raise
        if loaded:
            kept.pop(self._name).close()
        if self._cancel.is_set():
            return None
        if not loaded:
            raise PluginError(f"is slow to load: it has taken over {LOADING_SECONDS:g} s")
        raise PluginError(f"hangs or is too slow: it gave no answer in {seconds:g} s")

    def _within(self, seconds: float, wait: Function) -> Any:
        """Return the first result of `wait`, unless the time or the request ends before."""
        end = time.monotonic() + seconds
        while not (result := wait(_POLL_SECONDS)):
            if self._cancel.is_set() or time.monotonic() > end:
                break
        return result


def _links(method: Function, problem: Problem) -> Edges:
    """Call the method with a problem of its own that it may change, and return its pairs."""
    answer = method(copy.deepcopy(problem))
    # A generator may have no end. One that raises is reported as the error that it is.
    pairs = list(islice(answer, problem.n**2)) if isinstance(answer, Iterable) else []
    with suppress(InputError):
        edges = row_pairs(pairs, "links")
        if edges and all(0 <= i < j < problem.n for i, j in edges):
            return edges
    wanted = f"a list of pairs of different nodes, numbered from 0 to {problem.n - 1}"
    raise PluginError(f"returned nonsense: {shown(answer)} is not {wanted}")
