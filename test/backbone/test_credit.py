"""Who found a network and who proved it, with and without the warm start, and a user's method."""

from contextlib import contextmanager
from dataclasses import replace
from itertools import count

import installed_plugins
import numpy as np
import pytest
from meshes import plan as plan_of
from scenarios import scenario

from algconn_ros import InputError, solve
from algconn_ros._plugins import provided
from algconn_ros.airlink import values
from algconn_ros.airlink.packing import Reader
from algconn_ros.backbone import topics
from algconn_ros.backbone.preview import _job
from algconn_ros.backbone.solver import _own_method
from algconn_ros.backbone.solver.pipeline import SolvePipeline
from algconn_ros.graph._clock import counted_work
from algconn_ros.rehearsal._bus import ModelPort
from algconn_ros.rehearsal._run import fly
from algconn_ros.synthesis.options import METHODS


def results(method, uavs=8, job=None, **network):
    """Return the solver's answers to one request, the repair first if there is one."""
    with provided(method) as names:
        flight = scenario(uavs, network={"method": names.method, **network})
        pipeline = SolvePipeline(replace(_job(flight, flight.gain_table()), **job or {}), flight)
        return [*filter(None, [pipeline.first()]), *pipeline.rest()]


def final(method, uavs=8, job=None, **network):
    with counted_work():
        return results(method, uavs, job, **network)[-1]


def star(problem):
    return [(0, node) for node in range(1, problem.n)]


STAR = tuple((0, node) for node in range(1, 8))


def test_the_warm_start_gets_the_credit_for_what_it_finds():
    with counted_work():
        alone = solve(scenario(20).gain_table(), method="improved-2opt", links=25)
    helped = final("improved-2opt", 20, links=25).plan
    assert (helped.method, helped.found_by, helped.proved_by) == ("improved-2opt", "kopt", "")
    assert helped.lambda2 > 1.05 * alone.lambda2
    unaided = final("improved-2opt", 20, links=25, warm_start=False).plan
    assert (unaided.found_by, unaided.edges) == ("improved-2opt", alone.edges)


@pytest.mark.parametrize("method", sorted(METHODS.keys() - {"auto"}))
def test_without_the_warm_start_only_the_named_method_finds_links(method):
    plan = final(method, 6, warm_start=False, time_limit=0.3).plan
    assert plan.found_by == method
    assert plan.proved_by in ((method, "bound") if plan.optimal else ("",))


def test_the_default_is_found_by_kopt_and_proved_by_the_cutting_plane():
    plan = final("cutting-plane").plan
    assert (plan.found_by, plan.proved_by, plan.optimal) == ("kopt", "cutting-plane", True)


@pytest.mark.parametrize(("warm_start", "finder"), [(True, "kopt"), (False, "patch")])
def test_a_method_that_does_nothing_gets_no_credit(warm_start, finder):
    result = final(lambda problem: [], warm_start=warm_start)
    assert (result.plan.found_by, result.plan.optimal) == (finder, False)
    assert len(result.plan.edges) == 7
    assert "'lambda' returned nonsense" in result.warning


def test_links_that_are_kept_keep_their_finder_but_a_patch_gives_way():
    best = final("auto").plan.edges
    kept = final(star, job={"start": best, "start_found_by": "ea2"}, warm_start=False).plan
    assert (kept.edges, kept.found_by) == (best, "ea2")
    with counted_work():
        patch, *_, last = results(star, job={"start": best[1:]}, warm_start=False)
    assert (patch.plan.found_by, last.plan.found_by, last.plan.edges) == ("patch", "star", STAR)


def test_an_own_method_proves_nothing_and_is_credited_only_when_it_wins():
    best = final("auto").plan
    plan = final(lambda problem: np.array(best.edges), warm_start=False).plan
    assert (plan.edges, plan.found_by, plan.optimal) == (best.edges, "lambda", False)
    assert plan.upper_bound >= best.lambda2
    assert final(star).plan.found_by == "kopt"


def scribbles(problem):
    problem.gains.flags.writeable = True
    problem.gains[:] = 1e6
    return star(problem)


def test_an_own_method_cannot_change_the_gains_that_judge_it():
    plans = [final(method, warm_start=False).plan for method in (star, scribbles)]
    assert plans[0].lambda2 == plans[1].lambda2


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        *((each, "nonsense") for each in (None, 3, "ab", [(0, 1.5)], [(0, 8)], [(-1, 2)])),
        (lambda: ((0, node) for node in count(1)), "nonsense: generator is not"),
        (STAR[1:], "cannot be used: not connected"),
        ([*STAR, (1, 2)], "cannot be used: more than 7 links"),
        (STAR, "cannot be used: a node has more than 3 links"),
    ],
)
def test_an_own_methods_answer_passes_our_checks(answer, words):
    result = final(lambda _: answer() if callable(answer) else answer, max_degree=3)
    assert words in result.warning
    assert (result.plan.found_by, result.plan.relaxed) == ("kopt", ())


def test_a_flight_names_a_failing_method_and_law_once_and_carries_on():
    def broken(_):
        raise RuntimeError("oops")

    @contextmanager
    def listen(flight):
        ModelPort(flight.ground.bus, "listener").subscribe(topics.EVENTS, heard.append)
        yield

    heard, events = [], [{"at": 8, "link": "random"}, {"at": 12, "link": "random"}]
    with provided(broken, broken):
        own = {"network": {"method": "broken"}, "control": {"law": "broken"}}
        row, _ = fly(scenario(5, duration=25, simulation={"events": events}, **own), tap=listen)
    named = sorted(event.text.split(" raised")[0] for event in heard if "oops" in event.text)
    assert named == ["the law 'broken'", "the method 'broken'"]
    assert (row["violations"], row["link_failures"]) == ([], 2)


def test_an_unknown_method_is_refused_with_the_known_ones(tmp_path, monkeypatch):
    installed_plugins.install(tmp_path, monkeypatch)
    with pytest.raises(InputError, match=r"unknown method .*cutting-plane.* star\."):
        scenario(network={"method": "my_plugins:star"})


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("star", ""),
        ("raises", "raised an error: ZeroDivisionError"),
        ("crashes", "crashed"),
        ("hangs", "hangs"),
        ("missing", "cannot be loaded"),
    ],
)
def test_an_installed_method_runs_in_a_process_of_its_own(name, words, tmp_path, monkeypatch):
    installed_plugins.install(tmp_path, monkeypatch)
    monkeypatch.setattr(_own_method, "LOADING_SECONDS", 600)
    result = results(name, warm_start=False, time_limit=0.2 if name == "hangs" else 600)[-1]
    assert result.plan.found_by == ("patch" if words else "star")
    assert result.warning.startswith(f"the method {name!r} {words}") or not words
    process = _own_method._running.pop(name)
    assert process.ended == (name in ("crashes", "hangs"))
    process.close()


def test_the_credits_cross_the_air_link():
    old = replace(plan_of([(0, 1), (2, 3)]), method="ea2")
    for sent in (old, replace(old, found_by="kopt", proved_by="ea2")):
        heard = values.read_plan(Reader(values.pack_fields(sent)), 4)
        for name in ("method", "found_by", "proved_by"):
            assert getattr(heard, name) == getattr(sent, name)
