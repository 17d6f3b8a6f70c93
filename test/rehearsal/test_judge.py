"""Every check of the judge trips on the fault that it is for, and not a moment too soon."""

import ast
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros import rehearsal
from algconn_ros.backbone.messages import Command, Order
from algconn_ros.backbone.plan import Plan
from algconn_ros.graph.spectrum import adjacency
from algconn_ros.rehearsal._judge import Judge
from algconn_ros.rehearsal._obedience import Obedience

FOLDER = Path(rehearsal.__file__).parent
ALL, NOBODY, PAIRS = np.ones(4, dtype=bool), np.zeros(4, dtype=bool), ~np.eye(4, dtype=bool)
ONES, STILL = PAIRS * 1.0, np.zeros((4, 3))
SQUARE = np.array([[0, 0, 25], [20, 0, 25], [20, 20, 25], [0, 20, 25]], dtype=float)
PATH, RING = [(0, 1), (1, 2), (2, 3)], [(0, 1), (1, 2), (2, 3), (0, 3)]
CASES = {}


def plan(edges=PATH, **fields):
    figures = {"lambda2": 1.0, "upper_bound": 1.0, "optimal": True, "method": "", "reason": ""}
    return Plan(members=(0, 1, 2, 3), weights=adjacency(ONES, edges), **figures, **fields)


def without(i, j):
    return PAIRS & (adjacency(ONES, [(i, j)]) == 0)


def case(promise, kept, broken, **sections):
    """Register `show(judge, value)`, with a value that keeps a promise and one that breaks it."""

    def register(show):
        CASES.setdefault(promise, []).append((show, kept, broken, sections))
        return show

    return register


@case("separation", 3.0, 2.99)
def _(judge, metres):
    judge.positions(0, np.vstack([SQUARE[:3], SQUARE[0] + [0, 0, metres]]))


@case("speed", 6.0, 6.01)
@case("speed", 0.0, np.nan)
def _(judge, speed):
    judge.commands(0, np.array([[0, 0, 0], [0, speed, 0]]))


@case("edge", 39.9, 40.1, fence={"keep_out": [[[40, -9], [60, -9], [60, 9], [40, 9]]]})
@case("edge", 49.9, 50.1, fence={"polygon": [[-50, -50], [50, -50], [50, 50], [-50, 50]]})
def _(judge, east):
    judge.zones(0, np.vstack([SQUARE[1:], [east, 0, 25]]), ALL)


@case("floor", 5.0, 4.99, fence={"altitude": [5, 60]})
@case("ceiling", 60.0, 60.01, fence={"altitude": [5, 60]})
def _(judge, height):
    for heights in ([0, 0, 0, 0], [25, 25, 25, 0], [25, 25, height, 3]):  # one is still climbing
        judge.heights(0, np.array(heights), ALL)


@case("dead link", 1.5, 1.6)
def _(judge, seconds):
    for now in (0, seconds):
        judge.links(now, without(0, 1), ALL, plan(RING).weights, PAIRS)


@case("split", 5.0, 5.1)
def _(judge, seconds):
    for now in (0, seconds):
        judge.links(now, PAIRS, ALL, plan([(0, 1), (2, 3)]).weights, PAIRS)


@case("links", PATH, RING)
@case("max_diameter", [(0, 1), (0, 2), (0, 3)], PATH, network={"max_diameter": 2})
@case("max_degree", PATH, [(0, 1), (0, 2), (0, 3)], network={"max_degree": 2})
@case("survivable", RING, PATH, network={"survivable": True})
def _(judge, edges):
    judge.limits(3.0, plan(edges))


@case("power", 1200, 1199)
@case("power", 1091, 1090, simulation={"shadowing_db": 2})
def _(judge, limit):
    judge.power(0, ONES, PAIRS, SQUARE, plan(max_power=limit))


@case("power", 19.0, 21.0, network={"max_power": 1200})
def _(judge, side):
    judge.power(0, ONES, PAIRS, SQUARE * side / 20, plan())  # the plan has forgotten the limit


@case("switch", 91.0, 91.1)
def _(judge, seconds):
    for now in (0, seconds):
        judge.progress(now, plan(next_weights=ONES))


@case("settling", 150.0, 150.1)
def _(judge, seconds):
    judge.progress(0, plan(), ["a move"])
    judge.disturbed(10)
    judge.progress(10 + seconds, plan(), ["a move"])


@case("settling", 150.0, 150.1)
def _(judge, seconds):
    judge.progress(seconds - 1, plan())  # a moment's rest does not restart the clock after faults
    judge.await_settling()
    judge.progress(seconds, plan(), ["a move"])


@case("two planners", 5.0, 5.1)
def _(judge, seconds):
    for now in (0, seconds):
        judge.planners(now, rivals=True, vacant=NOBODY)


@case("no planner", 10.0, 10.1)
def _(judge, seconds):
    for now in (0, seconds):
        judge.planners(now, rivals=False, vacant=ALL)


def watch_orders(judge, command, seconds, heights=SQUARE[:, 2], velocities=STILL, alone=0.0):
    orders = Obedience(judge, judge._scenario, SQUARE)
    orders.hear(Order(1, command), 0)
    orders.without_ground(np.full(4, alone))
    for now in np.arange(0, seconds + 0.5):
        orders.check(now, SQUARE, velocities, heights, ALL, ALL)


@case("landing", 88, 89)  # 3 s to hear it, 60 s, and 25 m at 1 m/s
def _(judge, seconds):
    watch_orders(judge, Command.LAND, seconds)


@case("landing", 300, 301)
def _(judge, alone):
    watch_orders(judge, Command.HOLD, 90, alone=alone)


@case("take-off", 60, 61)
def _(judge, seconds):
    watch_orders(judge, Command.TAKEOFF, seconds, heights=np.array([25, 25, 25, 0]))


@case("hold", 1.0, 1.1)
def _(judge, speed):
    watch_orders(judge, Command.HOLD, 16, velocities=STILL + np.array([speed, 0, 0]))


@pytest.mark.parametrize(
    ("promise", "show", "kept", "broken", "sections"),
    [pytest.param(name, *each, id=name) for name, listed in CASES.items() for each in listed],
)
def test_a_check_trips_just_past_its_limit(promise, show, kept, broken, sections):
    for value, expected in ((kept, []), (broken, [promise])):
        judge = Judge(scenario(4, **sections))
        show(judge, value)
        assert list(judge.violations) == expected
    assert re.fullmatch(r"At [\d.]+ s, \w.*\.", judge.violations[promise])


def test_no_check_is_without_a_case():
    source = "".join((FOLDER / name).read_text("utf-8") for name in ("_judge.py", "_obedience.py"))
    named = re.findall(r'self\.(?:broken|_keep|_blame)\(\s*"([^"]+)"', source)
    assert {*named, "links", "max_diameter", "max_degree", "survivable"} == set(CASES)


def test_what_is_reported_or_not_ours_is_no_violation():
    judge = Judge(scenario(4, network={"max_diameter": 2}))
    judge.limits(9, plan(relaxed=("max_diameter",)))
    judge.power(9, ONES, PAIRS, SQUARE, replace(plan(max_power=10), forced_power=1200))
    judge.power(9, ONES, PAIRS, SQUARE, plan(max_power=10), warned=True)
    judge.heights(9, SQUARE[:, 2], ALL)
    judge.heights(9, np.zeros(4), NOBODY)
    judge.excuse(20)
    for now in (9, 21):
        judge.links(now, without(0, 1), ALL, plan().weights, PAIRS)
    assert not judge.violations


@pytest.mark.parametrize("name", ["_judge.py", "_obedience.py", "_referee.py", "_truth.py"])
def test_the_judge_takes_no_number_from_the_code_that_it_judges(name):
    imports = ast.walk(ast.parse((FOLDER / name).read_text("utf-8")))
    constants = [
        alias.name
        for node in imports
        if isinstance(node, ast.ImportFrom) and ".rehearsal." not in node.module
        for alias in node.names
        if alias.name.isupper()
    ]
    assert set(constants) <= {"POWER_WARNING"}  # the words of the monitor's report


@pytest.mark.parametrize(("carrying", "broken"), [(ALL, set()), (False, {"split"})])
def test_links_through_a_uav_that_is_back_early_join_the_others(carrying, broken):
    judge, due = Judge(scenario(4)), np.array([True, False, True, True])
    for now in (0.0, 20.0, 40.0):
        judge.links(now, PAIRS, due, plan([(0, 1), (1, 2), (2, 3)]).weights, PAIRS, carrying)
    assert judge.violations.keys() == broken


def test_a_join_through_such_a_uav_does_not_hide_a_split_elsewhere():
    judge, due = Judge(scenario(4)), np.array([True, True, True, False])
    up = plan([(0, 1), (0, 3), (2, 3)]).weights > 0
    for now in (0.0, 20.0, 40.0):
        judge.links(now, up, due, plan([(0, 3), (2, 3)]).weights, up, ALL)
    assert judge.violations.keys() == {"split"}
