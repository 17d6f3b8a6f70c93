"""The event log, read as an operator would read it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scenarios import line_gains, scenario

from algconn_ros.backbone import topics
from algconn_ros.backbone.messages import Command, Level
from algconn_ros.backbone.monitoring.event_log import EventLog
from algconn_ros.backbone.plan import Plan
from algconn_ros.backbone.planning._story import Story
from algconn_ros.backbone.planning.replan_reasons import Cause, Reason
from algconn_ros.rehearsal._bus import Bus, ModelPort
from benchmarks.flight.model import ModelFlight

LINE = np.array(line_gains(3))
RING = 10 * (1 - np.eye(3))
PLAN = Plan(
    members=(0, 1, 2),
    weights=LINE,
    lambda2=10,
    upper_bound=99,
    optimal=False,
    method="kopt",
    reason="start",
    max_power=100.0,
    revision=1,
)


@pytest.fixture
def flight():
    flight = ModelFlight(scenario(5, network={"links": 6}), monitored=True)
    flight.fly(4)
    return flight


def told(flight, since=0.0, kinds=("info", "replan", "warning", "failure")):
    return [event.text for time, event in flight.events if time >= since and event.kind in kinds]


def test_the_log_opens_with_the_start_and_explains_lambda2_without_the_solvers_details(flight):
    start, first = told(flight)[0], told(flight, kinds=["replan"])[0]
    assert start == "the planner is ready"
    assert first.startswith("the 5 UAVs are connected: 6 links, backbone λ2 ")
    assert "0 is split, and higher is better" in first
    assert not any(word in "".join(told(flight)) for word in ("bound", "kopt", "proved", " ms"))


def test_a_cut_is_followed_by_its_repair(flight):
    began, before = flight.time, flight.plan
    a, b = (flight.scenario.names[row] for row in before.edges[0])
    flight.set_link(a, b, False)
    flight.fly(2)
    failure, repair = told(flight, began, ["failure", "replan"])[:2]
    assert failure == f"link {a}-{b} down"
    assert repair.startswith("repaired: link ")
    assert f"backbone λ2 {before.lambda2:.3g} → " in repair


def test_a_silent_uav_is_named_before_any_split_and_the_log_says_what_to_do(flight):
    began = flight.time
    flight.set_uav("uav3", False)
    flight.fly(1)
    [links] = [each for each in flight.monitor.diagnostics() if each.name == "links"]
    assert links.level is Level.ERROR
    assert links.message == "uav3 cannot reach the other UAVs, so the backbone is split"
    flight.fly(4)
    lines = told(flight, began)
    assert all(line.startswith("uav3 ") for line in lines if "split" in line)
    [silent] = [line for line in told(flight, began, ["failure"]) if "silent" in line]
    assert silent.startswith("uav3 is silent") and "Check the radio" in silent
    assert any(line.startswith("the other 4 UAVs are connected") for line in lines)


def test_a_landing_is_no_failure_but_a_uav_that_falls_silent_in_it_is(flight):
    began = flight.time
    flight.command(Command.LAND, "uav1")
    flight.fly(2)
    assert told(flight, began, ["replan"])[0].startswith("the other 4 UAVs are connected")
    flight.command(Command.LAND)
    flight.set_link(*(flight.scenario.names[row] for row in flight.plan.edges[0]), False)
    flight.fly(1)
    assert told(flight, began, ["failure"]) == []
    flight.set_uav("uav3", False)
    flight.fly(3)
    assert [line[:14] for line in told(flight, began, ["failure"])] == ["uav3 is silent"]


def test_a_split_that_lasts_is_a_warning_once_and_so_is_its_end():
    log = EventLog(scenario(3))
    health = {"lambda2": 0, "consensus_error": 0, "revision": 1, "power": 0, "closest_pair": 9}

    def hear(connected, now):
        reading = SimpleNamespace(**health, clusters_served=(), connected=connected)
        return [kind for kind, _ in log.hear(reading, now)]

    brief = [(True, 0), (False, 1), (False, 3), (True, 3.1)]
    lasting = [(False, 4), (False, 7), (False, 8), (True, 9)]
    assert [hear(*each) for each in brief] == [[], [], [], []]
    assert [hear(*each) for each in lasting] == [[], ["warning"], [], ["info"]]


def story_of(*changes, cause=Cause.CHANGED, seconds_apart=1.0):
    """Return the lines on a first plan, and on one more for each change, each of a new request."""
    bus, lines = Bus(scenario(3)), []
    ModelPort(bus, "log").subscribe(topics.EVENTS, lambda event: lines.append(event.text))
    story = Story(ModelPort(bus, "planner"), resumed=False)
    for number, change in enumerate(changes):
        story.tell_plan(replace(PLAN, revision=number + 1, **change), Reason(cause), number + 1)
        story.begin()
        bus.advance(bus.time + seconds_apart)
    return lines


def test_a_stopgap_at_the_start_is_told_of_only_if_it_lasts():
    patch = {"method": "patch"}
    [only] = story_of(patch, patch, {}, seconds_apart=0.1)
    assert "2 links" in only and only.endswith("(plan 3)")
    first, second = story_of(patch, patch, {}, seconds_apart=3)
    assert "2 stopgap links" in first and first.endswith("(plan 2)")
    assert second == "the solver keeps these links: 2 links, backbone λ2 10 (plan 3)"


def test_a_plan_that_changes_nothing_is_told_of_only_if_it_was_asked_for():
    same = {"optimal": True, "lambda2": 9}
    assert len(story_of({}, same)) == 1
    assert "the links stay" in story_of({}, same, cause=Cause.REQUEST)[1]


def test_a_move_is_told_of_when_it_begins_and_however_it_ends():
    waiting = {"next_weights": RING}
    _, begun, done = story_of({}, waiting, waiting, {"weights": RING, "lambda2": 30})
    assert "moving to where they can use better links: backbone λ2 10 → 30" in begun
    assert done.startswith("the UAVs have moved, and use the new links. Now 3 links")
    assert "called off: no room" in story_of({}, waiting, {"reason": "no room"})[2]


def test_a_broken_limit_is_told_of_when_it_begins_grows_and_ends():
    over = [{"relaxed": ("max_power",), "forced_power": power} for power in (110, 120, 240)]
    _, begun, grown, ended = story_of({}, *over, {})
    assert "break the limit max_power, with up to 1.10 times the power allowed" in begun
    assert "2.40 times" in grown
    assert ended.startswith("all limits are kept again")


def test_a_solver_that_is_slow_to_start_is_waited_for_without_alarm():
    flight = ModelFlight(scenario(3, network={"time_limit": 0.1}))
    flight.kill("solver", 14)
    flight.fly(13)
    assert "the solver is still starting, and the flight waits for it" in told(flight)
    assert not any("answered" in line or "(plan" in line for line in told(flight))
    flight.fly(5)
    lines = told(flight)
    assert lines.index("the planner is ready") < lines.index(told(flight, kinds=["replan"])[0])
