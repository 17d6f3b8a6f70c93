"""A search for the relays' places that takes several updates of placement."""

from dataclasses import replace

import numpy as np
import pytest

from algconn_ros.backbone.placement.landscape import LandscapePlacer
from algconn_ros.backbone.plan import Plan
from algconn_ros.files.scenario import load_scenario
from algconn_ros.formation import _pacing
from algconn_ros.formation._pacing import Paced, Tally

STARTS = np.array([[-600.0, -400, 100], [-580, -400, 100], [-600, -380, 100], [-580, -380, 100]])
PLAN = Plan(
    members=(0, 1, 2, 3),
    weights=1 - np.eye(4),
    lambda2=4,
    upper_bound=4,
    optimal=True,
    method="auto",
    reason="start",
)


def placer_in_the_valley():
    placer = LandscapePlacer(load_scenario("valley"))
    placer.adopt(PLAN, STARTS, 0.0)
    return placer


def until_it_has_a_goal(placer, now=0.0):
    """Return the formations that were published while the search lasted."""
    references = []
    while placer._search and len(references) < 1000:
        references.append(placer.reference(now := now + 0.6))
    return references[:-1]


def test_a_share_of_the_work_ends_at_the_first_pause_past_the_count():
    tally = Tally()

    def steps():
        for _ in range(7):
            tally.paths += _pacing.WORK_AT_ONCE // 3 + 1
            yield
        return "found"

    search, done = Paced(steps(), 1, tally), []
    while (result := search.advance()) is None:
        done.append(tally.paths // (_pacing.WORK_AT_ONCE // 3))
    assert (result, done) == ("found", [3, 6])


def test_a_search_that_is_spread_finds_the_same_goal_and_the_relays_wait_for_it(monkeypatch):
    at_once = placer_in_the_valley()
    assert at_once._search is None  # a few relays lose no time

    monkeypatch.setattr(_pacing, "WORK_AT_ONCE", 5000)
    spread = placer_in_the_valley()
    meanwhile = until_it_has_a_goal(spread)
    assert 3 <= len(meanwhile) < 100
    for reference in meanwhile:
        assert reference.centre + reference.offsets == pytest.approx(STARTS)
        assert reference.shortfall == ""  # nobody is said to be left out before that is known
    assert spread.layout.placement.offsets == pytest.approx(at_once.layout.placement.offsets)
    assert np.abs(spread.layout.placement.offsets).max() > 500


def test_a_search_starts_afresh_when_a_relay_is_lost(monkeypatch):
    monkeypatch.setattr(_pacing, "WORK_AT_ONCE", 5000)
    placer = placer_in_the_valley()
    placer.reference(0.6)
    weights = np.pad(1 - np.eye(3), (0, 1))
    placer.adopt(replace(PLAN, members=(0, 1, 2), weights=weights, revision=2), STARTS, 0.8)
    assert until_it_has_a_goal(placer, 0.8)
    assert placer._aim.places.shape == (3, 2) and placer._search is None


def test_bad_news_during_a_search_brings_on_another(monkeypatch):
    monkeypatch.setattr(_pacing, "WORK_AT_ONCE", 5000)
    for news in (False, True):
        placer, told = placer_in_the_valley(), [news]
        monkeypatch.setattr(placer.map_check, "compare", lambda *_, told=told: told and told.pop())
        now = 0.6 * (len(until_it_has_a_goal(placer)) + 2)
        placer.reference(now)
        assert (placer._search is not None) == news
