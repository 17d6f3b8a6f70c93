"""`rehearse`: the same rows wherever they are flown, and none lost when something ends early."""

import json
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import networkx as nx
import numpy as np
import pytest

from algconn_ros import InputError, rehearse
from algconn_ros.files.results._rehearsal import COLUMNS
from algconn_ros.rehearsal import _api

SMALL = {
    "uavs": 4,
    "duration": 6,
    "formation": {"radius": 8, "centre": [0, 0, 4]},
    "simulation": {"gusts": 1, "shadowing_db": 2, "events": [{"at": 4, "link": "random"}]},
}
# The limit stops these searches long before they are done, so the machine's speed would show.
HURRIED = SMALL | {"uavs": 14, "formation": {"radius": 30, "centre": [0, 0, 4]}}
HURRIED |= {"network": {"links": 19, "max_diameter": 4, "time_limit": 0.1}}


@pytest.fixture(scope="module")
def rows():
    return rehearse(SMALL, runs=3, seed=5)


def test_run_k_has_the_seed_s_plus_k(rows):
    assert [tuple(row) for row in rows] == [COLUMNS] * 3
    assert [row["seed"] for row in rows] == [5, 6, 7]
    assert len({row["digest"] for row in rows}) == 3
    assert rehearse(SMALL, seed=7) == rows[2:] == json.loads(json.dumps(rows[2:]))
    assert (rows[0]["teams_joined"], rows[0]["lowest_charge"]) == (None, None)


def test_another_process_with_a_wild_clock_and_no_ros_gives_the_same_rows():
    cases = [
        {"scenario": HURRIED, "method": "cutting-plane"},
        {"scenario": SMALL | {"routing": {"transport": "broadcast"}}, "duration": 4},
        {"scenario": SMALL, "faults": "all"},
    ]
    program = """
import json, random, sys, time
sys.modules["rclpy"] = sys.modules["algconn_ros.msg"] = None
for name in ("perf_counter", "monotonic"):
    setattr(time, name, lambda real=getattr(time, name): 50 * real())
from algconn_ros import rehearse
print(json.dumps([rehearse(**case) for case in json.loads(sys.argv[1])[::-1]][::-1]))
"""
    command = [sys.executable, "-c", program, json.dumps(cases)]
    theirs = subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": "7"})
    assert json.loads(theirs) == [rehearse(**case) for case in cases]


def test_threads_give_the_same_rows(rows):
    with ThreadPoolExecutor(3) as pool:
        assert rehearse(SMALL, runs=3, seed=5, executor=pool) == rows


def test_a_local_dask_cluster_gives_the_same_rows_and_takes_any_function(rows):
    from distributed import Client

    tree = {"method": lambda problem: list(nx.bfs_edges(nx.Graph(problem.gains), 0))}
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with Client(n_workers=1, threads_per_worker=2, **local) as client:
        assert rehearse(SMALL, runs=3, seed=5, executor=client.get_executor()) == rows
        assert rehearse(SMALL, executor=client.get_executor(), **tree) == rehearse(SMALL, **tree)


class DiesAtSeed6(ProcessPoolExecutor):
    def submit(self, function, seed):
        return super().submit(*((os._exit, 1) if seed == 6 else (function, seed)))


def test_a_worker_that_dies_keeps_the_finished_rows(rows):
    with DiesAtSeed6(1, get_context("spawn")) as pool:
        with pytest.raises(InputError, match="define it with `def`"):
            rehearse(SMALL, method=lambda problem: [], executor=pool)
        with pytest.warns(UserWarning, match="a worker was lost.*1 of 3 runs.*others: 6, 7"):
            assert rehearse(SMALL, runs=3, seed=5, executor=pool) == rows[:1]


@pytest.mark.parametrize("error", [KeyboardInterrupt("interrupted"), InputError("disk full")])
def test_ctrl_c_or_a_late_error_keeps_the_finished_rows(rows, monkeypatch, error):
    def fly(scenario, *more, fly=_api.fly):
        if scenario.seed == 6:
            raise error
        return fly(scenario, *more)

    monkeypatch.setattr(_api, "fly", fly)
    with pytest.warns(UserWarning, match=f"{error}: 1 of 3 runs"):
        assert rehearse(SMALL, runs=3, seed=5) == rows[:1]


def test_an_own_law_flies_behind_the_safety_filter():
    def ram(view):
        return 9 * (view.positions.mean(axis=0) - view.positions[view.uav])

    [ours], [rammed] = rehearse(SMALL, duration=15), rehearse(SMALL, duration=15, controller=ram)
    assert 3 <= rammed["closest_pair"] < ours["closest_pair"]


def test_plug_ins_that_fail_are_named_once_with_their_seeds():
    def broken(_):
        raise KeyError("oops")

    with pytest.warns(UserWarning) as caught:
        rehearse(SMALL, runs=2, method=broken, controller=broken, warm_start=False)
    law, method = (str(each.message) for each in caught)
    assert law.startswith("the law 'broken'") and method.startswith("the method 'broken'")
    assert all("oops" in words and words.endswith("(seed 0, 1)") for words in (law, method))


def test_a_run_in_which_nobody_flew_or_an_order_was_refused_says_so():
    events = [{"at": 0, "order": "hold"}, {"at": 1, "order": "takeoff", "uav": "uav1"}]
    with pytest.warns(UserWarning) as caught:
        rehearse(SMALL | {"simulation": {"events": events}}, uavs=np.int64(3))
    grounded, refused = (str(each.message) for each in caught)
    assert "no UAV took off" in grounded and "takeoff at 1 s was refused" in refused


def test_a_dict_may_hold_arrays_and_name_a_shipped_table():
    values = {"gains": {"table": "shipped:dissertation_n8_01"}, "duration": 4}
    [row] = rehearse(values | {"formation": {"centre": np.array([0, 0, 3])}}, links=9)
    assert row["lambda2_end"] > 0


@pytest.mark.parametrize("name", ["mavros", "ardupilot"])
def test_a_scenario_for_own_vehicles_is_rehearsed_on_plain_ones(name):
    with pytest.warns(UserWarning, match="rehearsed as plain multirotors"):
        [row] = rehearse(name, duration=3)
    assert row["airborne_at_end"] and not row["violations"]


def test_a_scenario_without_an_end_gets_one(monkeypatch):
    monkeypatch.setattr(_api, "USUAL_SECONDS", 2.0)
    with pytest.warns(UserWarning, match="no duration"):
        assert rehearse(SMALL, duration=0)[0]["seconds"] == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"runs": 0}, "runs must be a whole number from 1"),
        ({"runs": 2.5}, "runs must be a whole number"),
        ({"seed": -1}, "seed must be a whole number from 0"),
        ({"faults": "some"}, "one of none, links, all"),
        ({"method": 3}, "method must be a name or a function"),
        ({"method": "best"}, "unknown method 'best'"),
        ({"controller": "pid"}, "unknown law 'pid'"),
        ({"wind": 3}, "'wind' cannot be overridden"),
        ({"scenario": 3}, "a name, a path or a dict"),
        ({"scenario": {"uavs": 3, "fense": {}}}, "scenario: fense: unknown key"),
        ({"scenario": {"uavs": 3, "simulation": {"events": [{"at": 1}]}}}, "give either"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        rehearse(**{"scenario": SMALL} | arguments)
