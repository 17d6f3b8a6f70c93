"""A user's formation law: it steers through the safety filter, and ours takes over at a fault."""

import os
from functools import partial

import installed_plugins
import numpy as np
import pytest
from piloting import steer
from scenarios import scenario

from algconn_ros import InputError
from algconn_ros._plugins import provided
from algconn_ros.backbone.control import _own_law
from algconn_ros.backbone.control._own_law import LawInput, OwnLaw
from algconn_ros.formation.geometry import closest_pair

STARTS = np.array([[20.0, 0, 0], [0, 20, 0], [-20, 0, 0], [0, -20, 0]])


def crossing(law=None, seconds=40):
    """Fly four UAVs to the opposite sides; return their positions, commands and the controller."""
    with provided(controller=law) as names:
        flight = scenario(4, control={"law": names.controller or "consensus"})
        return steer(flight, STARTS, -STARTS, seconds)


def test_an_own_law_steers():
    positions, _, controller = crossing(lambda view: -0.5 * (view.errors[view.uav] - [0, 0, 7]))
    assert np.abs(positions[-1] - (-STARTS + [0, 0, 7])).max() < 0.3
    assert controller.own_law.fault == ""


def test_a_law_that_rams_and_dives_is_held_by_the_safety_filter():
    def ram(view):
        return 100 * (view.positions[view.uav - 1] - view.positions[view.uav]) - [0, 0, 300]

    positions, commands, controller = crossing(ram)
    assert controller.own_law.fault == ""
    assert 3.0 <= min(map(closest_pair, positions)) < 8.0
    assert positions[..., 2].min() + 25 >= 2.0 - 0.001
    assert np.linalg.norm(commands, axis=2).max() <= 6 + 1e-9
    assert np.linalg.norm(np.diff(commands, axis=0), axis=2).max() <= 3 * 0.1 + 1e-9


def scribbles(view):
    for array in (view.positions, view.velocities, view.errors, view.weights):
        array[:] = np.nan
    raise RuntimeError("no\ngood")


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (scribbles, "'scribbles' raised an error: RuntimeError: no good (test_own_law.py, line"),
        (lambda: 0, "raised an error: TypeError"),
        *(
            (partial(lambda answer, _: answer, answer), "returned nonsense")
            for answer in (None, "abc", 1.0, [1, 2], [[1], 2, 3], [np.inf] * 3, [1e300] * 3)
        ),
    ],
)
def test_after_a_fault_the_flight_is_the_same_as_with_our_law(law, words):
    positions, _, controller = crossing(law, seconds=3)
    assert words in controller.own_law.fault
    assert np.array_equal(positions, crossing(seconds=3)[0])


def test_a_name_must_be_known_and_is_never_a_path(tmp_path, monkeypatch):
    installed_plugins.install(tmp_path, monkeypatch)
    assert scenario(control={"law": "Straight"}).control.law == "straight"
    with pytest.raises(InputError, match=r"control.law: unknown law .*consensus, .*straight"):
        scenario(control={"law": "my_plugins:straight"})


def asked_until(law, done):
    """Tick, on a clock that stands still, until the answer and the fault satisfy `done`."""
    view = LawInput(1, 0.0, *np.ones((3, 2, 3)), np.ones(2), 1.0, 0.2)
    while not done(answer := law.velocities([view])):
        assert not law.fault
    return answer


def test_an_entry_point_answers_from_a_process_that_ends_with_the_agent(tmp_path, monkeypatch):
    installed_plugins.install(tmp_path, monkeypatch)
    monkeypatch.setattr(_own_law, "WAIT_SHARE", 600)
    law = OwnLaw("straight", 10)
    assert asked_until(law, lambda answer: answer is not None).tolist() == [[-0.4] * 3]
    law.close()
    with pytest.raises(ProcessLookupError):
        os.kill(law._host._process.pid, 0)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("raises", "raised an error: ZeroDivisionError"),
        ("exits", "raised an error: SystemExit"),
        ("crashes", "crashed"),
        ("hangs", "hangs"),
        ("nonsense", "returned nonsense: [nan, 0, 0]"),
        ("constant", "cannot be loaded: my_plugins:constant is not a function"),
        ("missing", "cannot be loaded: AttributeError"),
    ],
)
def test_an_entry_point_that_fails_is_named_and_ended(name, words, tmp_path, monkeypatch):
    installed_plugins.install(tmp_path, monkeypatch)
    if name != "hangs":
        monkeypatch.setattr(_own_law, "WAIT_SHARE", 600)
    law = OwnLaw(name, 10)
    assert asked_until(law, lambda _: law.fault) is None
    assert law.fault.startswith(f"the law {name!r} {words}")
    assert law._host._process.returncode is not None
