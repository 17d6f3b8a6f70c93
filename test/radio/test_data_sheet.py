"""The link budget, and the rates of teams that share a channel."""

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros import rehearse
from algconn_ros.errors import InputError
from algconn_ros.radio._data_sheet import data_sheet, team_rates
from algconn_ros.radio.curve import heard_within, propagation
from algconn_ros.scenario.changes import overridden, validate

SHEET = {
    "tx_power_dbm": 20,
    "antenna_gain_dbi": 2,
    "frequency_mhz": 915,
    "rates": [[-67.7, 1000], [-87.7, 100], [-60, 500]],  # up to 1 km, up to 10 km, and of no use
}
INF = np.inf


def with_teams(needs, **radio):
    teams = [{"name": f"t{k}", "position": [k, 0], "rate_kbps": x} for k, x in enumerate(needs)]
    return scenario(2, radio=SHEET | radio, clusters=teams)


def test_a_data_sheet_gives_the_power_the_floor_and_the_range():
    flown = scenario(2, radio=SHEET, gains={"reported": "rssi"})
    assert flown.radio.reference_dbm == pytest.approx(-7.7, abs=0.05)
    assert flown.gains.floor_db == -87.7
    model = propagation(flown)
    assert model.range == pytest.approx(10_000, rel=0.01)
    assert heard_within(flown, np.ones(())) == pytest.approx(model.range)
    assert model.gain(np.array([1, 1000, 10_000, 10_100])) == pytest.approx([1, 1, 0.1, 0], 0.01)
    assert validate(flown.model_dump()) == overridden(flown, {}) == flown


def test_a_rate_needs_the_margin_but_a_link_that_works_keeps_the_slowest():
    sheet, lengths = data_sheet(with_teams([])), np.array([0, 490, 990, 9900, 10_100, INF, np.nan])
    assert sheet.kbps(lengths, 0).tolist() == [1000, 1000, 1000, 100, 0, 0, 0]
    assert sheet.kbps(lengths, 6).tolist() == [1000, 1000, 100, 100, 0, 0, 0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"reference_dbm": -40}, "leave reference_dbm out"),
        ({"curve": [[0, 1], [100, 0]]}, "give only one"),
        ({"frequency_mhz": None}, "needs frequency_mhz"),
        ({"tx_power_dbm": None}, "needs tx_power_dbm"),
        ({"rates": [[64, -105]]}, "sensitivity from -200 to under 0 first"),
        ({"rates": []}, "at least one row"),
        ({"rates": [[-5, 64]]}, "arrive over 1 m"),
        ({}, "leave gains.floor_db out"),
    ],
)
def test_keys_that_contradict_the_sheet_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        scenario(2, radio=SHEET | changes, gains={"floor_db": -100})


def test_teams_share_the_airtime_in_proportion_to_their_needs():
    # The first two are under one UAV. The third is under another, which has a slow link to it.
    to_teams = np.array([[100, INF], [100, INF], [INF, 100], [INF, INF]])
    among = np.array([[0, 5000], [5000, 0]])
    airtime = np.array([2 / 1000, 2 / 1000 + 1 / 100])
    for needs, shares in (
        ([None] * 4, [1, 1]),
        ([7, 30, 10, 99], [3, 1]),
        ([None, 30, None, 10], [3, 2]),
    ):
        rates = team_rates(with_teams(needs), to_teams, among)
        assert rates == pytest.approx([np.nan, *(shares / (airtime @ shares)), 0], nan_ok=True)


def test_a_flow_takes_the_least_airtime_and_never_passes_a_team():
    flown = with_teams([None] * 3)
    to_teams = np.array([[100, 5000], [INF, 100], [INF, INF]])
    assert team_rates(flown, to_teams, np.full((2, 2), 100))[1] == pytest.approx(1000 / 3)
    to_teams = np.array([[100, INF], [100, 100], [INF, 100]])
    assert team_rates(flown, to_teams, np.full((2, 2), INF))[1:].tolist() == [500, 0]
    assert team_rates(flown, np.zeros((3, 0)), np.zeros((0, 0)))[1:].tolist() == [0, 0]
    assert team_rates(scenario(2), np.zeros((0, 2)), np.zeros((2, 2))) is None


def test_relays_fly_on_a_data_sheet_alone():
    teams = [{"name": "camp", "position": [-110, 0]}, {"name": "far", "position": [110, 0]}]
    flown = {"uavs": 2, "duration": 20, "formation": {"mode": "relay"}, "clusters": teams}
    flown["radio"] = SHEET | {"rates": [[-40, 1000], [-48, 100]]}  # out to 100 m
    [row] = rehearse(flown | {"gains": {"reported": "rssi"}})
    assert row["joined_at_end"] and not row["violations"]
