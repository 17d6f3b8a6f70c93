"""When a failing node is started again, and when the run gives up on it."""

import signal
from types import SimpleNamespace

import pytest

from algconn_ros.run.bootstrap import exit_policy
from algconn_ros.run.bootstrap.exit_policy import FALSE_STARTS, MOST_FAILURES, Exits
from algconn_ros.run.bootstrap.process import PACKAGE, OnExit, Process


@pytest.mark.parametrize(
    ("life", "status", "lives"),
    [
        (15, 1, FALSE_STARTS),
        (15, -signal.SIGSEGV, FALSE_STARTS),
        (600, 1, MOST_FAILURES),
        (15, -signal.SIGKILL, None),  # somebody else's doing
    ],
)
def test_a_node_that_is_slow_to_fail_is_not_restarted_for_ever(monkeypatch, life, status, lives):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(exit_policy, "time", SimpleNamespace(monotonic=lambda: clock.now))
    exits, node = Exits(print), Process("agent", PACKAGE, "agent", OnExit.RESTART, (), (), {})
    ends = []
    for _ in range(10):
        clock.now += life
        ends.append(exits.exited(node, status, stopping=False))
    assert (ends.index(True) + 1 if any(ends) else None) == lives
