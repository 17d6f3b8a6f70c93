"""The short version of benchmarks/campaign.py."""

import numpy as np
import pytest
from scenarios import scenario

from benchmarks.campaign import campaign_scenario, model_flight
from benchmarks.flight.judge import DETECTION, RECONNECTION, Judge
from benchmarks.flight.model import ModelFlight


@pytest.mark.parametrize(("uavs", "loss"), [(5, 0.0), (8, 0.1)])
def test_random_faults_break_no_promise(uavs, loss):
    result = model_flight(campaign_scenario(uavs, seed=100 + uavs), 30, loss)
    assert result.counts.total() == 30
    assert not result.judge.violations


def test_the_judge_notices_each_broken_promise():
    flight = ModelFlight(scenario(4))
    flight.fly(2)
    judge, speaking = Judge(flight.scenario), np.ones(4, dtype=bool)
    up, cut = ~np.eye(4, dtype=bool), flight.plan.edges[0]
    up[cut] = up[cut[::-1]] = False
    for now, count in ((0, 0), (DETECTION + 0.1, 1), (RECONNECTION + 0.1, 2)):
        judge.links(now, up, speaking, flight.plan)
        assert len(judge.violations) == count
    judge.positions(0, np.eye(3))
    judge.commands(0, np.array([np.nan, 0, 0]))
    assert len(judge.violations) == 4
