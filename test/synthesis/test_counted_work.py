"""By counted work, a solve gives the same result whatever the machine does."""

import itertools
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from algconn_ros import solve
from algconn_ros.graph._clock import charge, counted_work, counting, now
from algconn_ros.scenario.model import random_gains
from algconn_ros.synthesis.options import METHODS

LIMIT = 0.15


def counted(method, n=17):
    """Return all that a solve gives, on a problem that keeps most methods busy to the limit."""
    links = n + 4 if method in ("auto", "kopt", "sparse", "eigenvalue-counting") else n - 1
    with counted_work() as meter:
        solution = solve(random_gains(n, 1), links=links, method=method, time_limit=LIMIT)
    return solution, meter.seconds


@pytest.mark.parametrize("method", METHODS)
def test_no_method_heeds_the_machines_clock_or_overruns(method, monkeypatch):
    solution, seconds = counted(method)
    assert solution.found
    assert 0 < solution.solve_seconds <= seconds < 1.3 * LIMIT
    monkeypatch.setattr(time, "perf_counter", itertools.count(0.0, 100.0).__next__)  # a crawl
    assert counted(method) == (solution, seconds)


def test_another_process_gives_the_same_bits_in_any_order():
    script = (
        "from test_counted_work import *\n"
        "print({method: counted(method) for method in METHODS.__reversed__()})"
    )
    paths = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": paths}
    with subprocess.Popen(
        [sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE, text=True
    ) as other:
        ours = {method: counted(method) for method in METHODS}
        assert other.communicate()[0].strip() == str(dict(reversed(ours.items())))


def test_each_thread_has_its_own_clock_and_an_error_restores_the_wall_clock():
    seen = []
    with pytest.raises(KeyError), counted_work():
        charge(2.0)
        thread = threading.Thread(target=lambda: (charge(1.0), seen.append(counting())))
        thread.start()
        thread.join()
        seen.append(now())
        raise KeyError
    assert (seen, counting()) == ([False, 2.0], False)
