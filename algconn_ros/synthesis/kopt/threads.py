"""Further threads, each of which runs the same local search from another seed."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

from algconn_ros.graph._clock import counting
from algconn_ros.synthesis.search import Search


def spare_cores(search: Search) -> int:
    """Return how many threads may run beside this one. Counted work is that of one thread."""
    if counting():
        return 0
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(search.options.threads, cores or 1) - 1


@contextmanager
def alongside(search: Search, work: Callable[[Search], None], count: int) -> Iterator[None]:
    """Let `count` threads work on copies of the search, and offer their networks at the end.

    They share nothing meanwhile, so the result does not depend on which thread is quicker.
    """
    copies = [search.fork(number + 1) for number in range(count)]
    with ThreadPoolExecutor(max(count, 1), "local-search") as pool:
        running = [pool.submit(work, copy) for copy in copies]
        try:
            yield
            while wait(running, 0.005).not_done and not search.done:
                pass
        finally:
            for copy in copies:
                copy.cancel.set()
            wait(running)
            for copy in copies:
                if copy.edges and copy.lambda2 > search.lambda2 and not search.proven:
                    search.offer(copy.edges)
    for each in running:
        each.result()
