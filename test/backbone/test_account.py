"""The account of a flight, fed by hand."""

import numpy as np
import pytest
from scenarios import relief_scenario, scenario

from algconn_ros.backbone.messages import Event
from algconn_ros.backbone.monitoring._account import Lack
from algconn_ros.backbone.monitoring._account_feed import Feed, Heard, Orders, Planned, Reading
from algconn_ros.backbone.monitoring._account_words import figures, outcome, percent, summary

A_B, B_C, A_C = ("uav1", "uav2"), ("uav2", "uav3"), ("uav1", "uav3")
TEAMS = [{"name": "camp", "position": [0, 0]}, {"name": "ridge", "position": [50, 0]}]
RELAYS = scenario(3, duration=60, clusters=TEAMS, formation={"mode": "relay"})
WELL = Reading(1, True, 2.0, 0.1, 50.0, 8.0, 0.0, frozenset(), ("camp", "ridge"), (0, 0))
CUT_OFF = {"served": ("camp",), "groups": (0, -1)}
ALL_HEARD = Heard(dict.fromkeys(RELAYS.names, 25.0))


def entries(*changes, others=(), times=None):
    """A minute in which all is well, but for each (from, until, fields of the readings)."""
    found = [(0.0, Planned(1, frozenset({A_B, B_C}), 100.0)), (0.0, ALL_HEARD), *others]
    for time in np.arange(0, 70, 0.1).round(1).tolist() if times is None else times:
        now = [fields for start, end, fields in changes if start <= time < end]
        found.append((time, WELL._replace(**{k: v for each in now for k, v in each.items()})))
    return sorted(found, key=lambda entry: entry[0])


def account_of(*changes, order=list, flown=RELAYS, **more):
    feed = Feed(flown)
    for time, entry in order(entries(*changes, **more)):
        feed.hear(time, entry)
    return feed.account(70)


def shown(account):
    return {each.title: each.value for each in figures(account)}


def test_a_quiet_flight_went_well_and_its_landing_counts_only_for_the_closest_pair():
    account = account_of((60, 70, {"consensus_error": 2.0, "connected": False, "closest_pair": 4}))
    assert outcome(account) == (
        True,
        "The flight went well: no link or UAV failed. All teams were joined for 60.0 of 60.0 s.",
    )
    assert (shown(account)["Consensus error"], shown(account)["Closest pair"]) == (
        "0.10 m",
        "4.0 m",
    )


def test_seconds_are_counted_and_not_messages():
    times = [*np.arange(0, 20, 0.02).round(2).tolist(), *range(20, 60)]
    account = account_of((10, 20, CUT_OFF), times=times)
    assert (account.served["ridge"], shown(account)["All teams joined"]) == (
        pytest.approx(50),
        "83.3 %",
    )


def test_a_repair_between_two_readings_ends_with_its_plan():
    told = [(20.02, Event("failure", "")), (20.05, Planned(2, frozenset({A_C, B_C}), 100.0))]
    account = account_of((20.1, 70, {"revision": 2, "failed": frozenset({A_B})}), others=told)
    assert summary(account)[-1] == "    20.0 s  link uav1-uav2 failed: repaired in 0.03 s"
    assert outcome(account).good


LOSS = (
    [
        (20, 70, {"failed": frozenset({A_B})}),
        (20.2, 70, {"failed": frozenset({A_B, B_C})}),
        (20, 22, {"connected": False}),
        (22, 70, {"revision": 2}),
        (20, 31.6, CUT_OFF),
    ],
    [(21.9, Heard({"uav1": 25, "uav3": 25})), (21.95, Planned(2, frozenset({A_C}), 100.0))],
)


def test_a_lost_uav_is_one_failure_that_lasts_until_the_teams_are_joined_again():
    account = account_of(*LOSS[0], others=LOSS[1])
    assert summary(account)[1] == (
        "  The flight had trouble: uav2 was silent for 40.0 of 60.0 s, up to the end; "
        "ridge was cut off for 11.6 of 60.0 s."
    )
    assert (shown(account)["Failures"], shown(account)["Time to repair"]) == ("1", "11.6 s")
    assert "    20.0 s  ridge was cut off for 11.6 s: uav2 fell silent" in summary(account)


def test_two_links_of_one_uav_that_are_each_repaired_at_once_are_two_failures():
    plans = [(20.0, Planned(2, frozenset({A_C}), None)), (22.0, Planned(3, frozenset({B_C}), None))]
    account = account_of(
        (20, 70, {"revision": 2, "failed": frozenset({A_B})}),
        (22, 70, {"revision": 3, "failed": frozenset({A_B, A_C})}),
        others=plans,
    )
    assert (shown(account)["Failures"], shown(account)["Time to repair"]) == ("2", "under 0.01 s")


def test_the_order_of_arrival_changes_nothing():
    def shuffled(found):
        delays = np.random.default_rng(0).uniform(0, 2, len(found))
        late = [time + delay * bool(time) for (time, _), delay in zip(found, delays, strict=True)]
        return [found[k] for k in np.argsort(late, kind="stable")]

    in_order, jumbled = (account_of(*LOSS[0], others=LOSS[1], order=x) for x in (list, shuffled))
    assert summary(jumbled) == summary(in_order)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ((30, 31, {"power": 240.0}), "the power reached 2.40 times its limit"),
        ((0, 45, CUT_OFF), "ridge was cut off for 45.0 of 60.0 s"),
        ((58, 70, CUT_OFF), "ridge was cut off for 2.0 of 60.0 s, up to the end"),
        ((9, 19, {"connected": False}), "the backbone was split for 10.0 of 60.0 s"),
        ((9, 9.1, {"closest_pair": 1.0}), "two UAVs came within 1.0 m"),
        ((50, 70, {"failed": frozenset({A_B})}), "the network was not whole again by the end"),
        ((0, 70, {"consensus_error": 9.0}), "the swarm never reached its formation"),
        ((0, 40, {"revision": 0}), "the first plan came only after 40.0 s"),
        ((0, 70, {"revision": 0}), "no plan was made"),
    ],
)
def test_what_spoils_the_outcome(change, words):
    good, sentence = outcome(account_of(change))
    assert not good and words in sentence


def test_the_first_flight_out_is_a_gap_but_no_trouble():
    account = account_of((0, 15, CUT_OFF))
    assert outcome(account).good
    assert summary(account)[-1].endswith("for 15.0 s: at the start, no UAV within its reach")


def test_time_without_the_monitor_is_not_counted_as_well():
    account = account_of(times=[*range(21), *range(40, 51)])
    assert [(gap.start, gap.end) for gap in account.gaps_of(Lack.UNKNOWN)] == [(20, 40), (50, 60)]
    assert account.seconds == 30
    assert "nothing is known of 30.0 s" in outcome(account).words


RESTART = [*range(31), *range(34, 70)]


def test_a_silence_that_outlasts_a_restart_of_the_monitor_is_counted_once():
    account = account_of(*LOSS[0], others=LOSS[1], times=RESTART)
    assert [(gap.start, gap.end) for gap in account.gaps_of(Lack.SILENT)] == [(20, 30), (34, 60)]
    assert "uav2 was silent for 36.0 of 56.0 s, up to the end" in outcome(account).words


def test_a_gap_that_ends_while_the_monitor_restarts_did_not_last_until_the_end():
    good, words = outcome(account_of((29, 32, CUT_OFF), times=RESTART))
    assert good and words.endswith("But nothing is known of 4.0 s.")


def test_a_single_relay_from_a_base_owes_no_formation():
    alone = (0, 70, {"lambda2": 0.0, "consensus_error": 0.0})
    account = account_of(alone, flown=relief_scenario(duration=60))
    assert outcome(account).words.startswith("The flight went well")


def test_a_uav_that_lands_on_an_order_and_is_switched_off_has_not_failed():
    landing = (10.0, Orders(landing=frozenset({"uav3"})))
    changes = (10, 10.5, {"connected": False}), (11, 70, {"failed": frozenset({A_C})})

    def silent_at(height):
        heard = [
            (29, Heard(ALL_HEARD.altitudes | {"uav3": height})),
            (30, Heard({"uav1": 25, "uav2": 25})),
        ]
        return account_of(*changes, others=[landing, *heard])

    assert (silent_at(0.1).failures, silent_at(0.1).gaps) == ([], [])
    for height in (12.0, -40.0):  # the latter over a valley
        assert "uav3 was silent" in outcome(silent_at(height)).words


def test_a_landing_of_all_and_a_new_take_off_leave_out_the_time_between():
    orders = [(20.0, Orders(all_land=True)), (40.0, Orders())]
    account = account_of((20, 40, {"connected": False, **CUT_OFF}), others=orders)
    assert (account.spans, account.gaps) == ([[0, 20], [40, 60]], [])


def test_only_all_of_the_time_is_100_per_cent():
    assert [percent(part, 1e4) for part in (0, 1, 9999, 1e4)] == ["0 %", "0.1 %", "99.9 %", "100 %"]
