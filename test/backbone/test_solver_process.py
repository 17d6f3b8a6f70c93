import signal

import pytest
from scenarios import scenario

from algconn_ros.backbone.solver import client
from algconn_ros.backbone.solver.request import PlanRequest, PlanResult
from benchmarks.flight.waiting import wait_for

FLIGHT = scenario(5)


def job(number):
    return PlanRequest(
        number=number,
        parts=(tuple(range(5)),),
        gains=FLIGHT.gain_table(),
        network=FLIGHT.network,
        start=(),
        reason="a test",
        margin=0.0,
        urgent=True,
    )


@pytest.fixture
def solver():
    process = client.SolverProcess(FLIGHT, lambda: None)
    yield process
    process.close()


def outcome(solver):
    def last_word():
        return next((m for m in solver.poll() if isinstance(m, str) or m.final), None)

    return wait_for(last_word, "the solver")


def test_the_solver_is_restarted_after_a_crash_and_after_an_overrun(solver, monkeypatch):
    solver.submit(job(1))
    assert outcome(solver).plan.optimal

    solver.process.kill()
    assert "died" in outcome(solver)
    solver.submit(job(2))
    assert outcome(solver).job == 2

    solver.process.send_signal(signal.SIGSTOP)
    with monkeypatch.context() as patched:
        patched.setattr(client, "overrun_seconds", lambda job: 0.2)
        solver.submit(job(3))
        assert "took too long" in outcome(solver)
    solver.submit(job(4))
    answer = outcome(solver)
    assert isinstance(answer, PlanResult)
    assert answer.job == 4
