import threading
from itertools import combinations

import exhaustive
import numpy as np
import pytest

from algconn_ros.errors import InputError
from algconn_ros.graph.problem import Problem
from algconn_ros.synthesis.integer.candidates import Candidates
from algconn_ros.synthesis.relaxations import relaxation_bounds
from algconn_ros.synthesis.relaxations.fiedler import integer_bound


def values(problem, **settings):
    return {b.relaxation: b.value for b in relaxation_bounds(problem, **settings).bounds}


@pytest.mark.parametrize("seed", range(60))
def test_no_bound_is_below_the_optimum(seed):
    problem = exhaustive.random_problem(seed, nodes=(3, 5))
    result = relaxation_bounds(problem, vectors=(2, 20), time_limit=1e6)
    best = exhaustive.optimum(problem)
    if best is None:
        assert (result.best.status, result.bounds) == ("infeasible", ())
    else:
        assert [bound.relaxation for bound in result.bounds[:4]] == ["F1", "F2", "F3", "fiedler"]
        assert min(bound.value for bound in result.bounds) >= best[0] * (1 - 1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_the_relaxations_nest_and_every_vector_gives_the_optimum(seed):
    gains = exhaustive.random_gains(np.random.default_rng(seed), 5, "uniform")
    problem = Problem(gains=gains, links=4)
    result = relaxation_bounds(problem, vectors=(1, 5, 1000))
    f1, f2, f3, one, five, every = result.bounds
    assert all(bound.solved for bound in result.bounds)
    assert f2.value <= f1.value <= f3.value * (1 + 1e-5)
    assert one.value >= five.value >= every.value
    assert f3.vectors == every.vectors == 5**3
    assert every.value == pytest.approx(exhaustive.optimum(problem)[0], rel=2e-4)


def test_f1_spreads_equal_gains_evenly():
    # By symmetry each of the 15 links gets 7/15, and the complete graph has λ2 = n · w.
    assert values(Problem(gains=np.ones((6, 6)), links=7), vectors=())["F1"] == pytest.approx(
        6 * 7 / 15, rel=1e-5
    )


def test_f2_makes_a_strong_bridge_whole():
    gains = np.ones((4, 4))
    gains[3, :] = gains[:, 3] = 0, 0, 100, 0
    found = values(Problem(gains=gains, links=3), vectors=())
    assert found["F2"] < 0.9 * found["F1"]


@pytest.mark.parametrize("seed", range(12))
def test_the_integer_bound_is_the_optimum_of_its_rows(seed):
    problem = exhaustive.random_problem(
        seed, nodes=(5, 5), limits=("max_diameter", "fixed"), kinds=("uniform",)
    )
    candidates = Candidates.of(problem)
    shares = candidates.shares(np.random.default_rng(seed).normal(size=(30, 5)))
    every = list(combinations(candidates.edges(candidates.gains > 0), problem.links))
    allowed = np.flatnonzero(exhaustive.lambda2_within_limits(problem, np.array(every)) > 0)
    truth = max(((shares @ candidates.mask(every[row])).min() for row in allowed), default=0)
    bound, solved = integer_bound(problem, candidates, shares, 1e-3, 1e4, lambda: 60.0)
    assert solved
    assert truth <= bound <= max(truth, 1e-3) * (1 + 2e-4)


@pytest.mark.usefixtures("counted")
def test_cut_short_the_bounds_still_hold():
    problem = Problem(gains=exhaustive.random_gains(np.random.default_rng(0), 30, "ties"), links=40)
    result = relaxation_bounds(problem, time_limit=0.5)
    assert not all(bound.solved for bound in result.bounds)
    assert all(result.best.lambda2 < bound.value < np.inf for bound in result.bounds)
    cancel = threading.Event()
    cancel.set()
    assert not any(bound.solved for bound in relaxation_bounds(problem, cancel=cancel).bounds)


@pytest.mark.parametrize(
    ("n", "settings", "words"),
    [(4, {"vectors": [0]}, "vectors"), (4, {"time_limit": 0}, "time_limit"), (101, {}, "5,000")],
)
def test_what_cannot_be_done_is_refused(n, settings, words):
    with pytest.raises(InputError, match=words):
        relaxation_bounds(Problem(gains=np.ones((n, n)), links=n), **settings)
