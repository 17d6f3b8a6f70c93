"""Relay mode, and a sweep that follows its teams, judged by the simulator's truth."""

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros import place_relays
from algconn_ros.backbone.messages import Level
from algconn_ros.backbone.monitoring.diagnostics import diagnose
from algconn_ros.backbone.monitoring.team_connectivity import NO_UAV, reach
from algconn_ros.backbone.monitoring.team_statistics import TeamTally
from algconn_ros.backbone.state.team_tracks import SILENT_AFTER
from algconn_ros.errors import InputError
from algconn_ros.files.scenario import load_scenario
from benchmarks.flight.model import ModelFlight
from benchmarks.relays import TeamFlight

CURVE = [[0, 1], [20, 0.9], [60, 0]]


def relays(uavs, *teams, **sections):
    clusters = [
        {"name": name, **(team if isinstance(team, dict) else {"position": team})}
        for name, team in zip("abcd", teams, strict=False)
    ]
    shape = {"mode": "relay", "centre": [0, 0, 10]}
    return TeamFlight(
        scenario(
            uavs,
            clusters=clusters,
            radio={"curve": CURVE},
            formation=shape,
            **sections,
        )
    )


def test_relays_settle_near_the_best_places_and_then_nothing_changes():
    teams = [[-80, 0], [60, 50], [55, -60]]
    flight = relays(5, *teams, network={"links": 10})
    flight.fly(35)
    plans, places = len(flight.plans), flight.fleet.positions.copy()
    flight.fly(25)
    assert len(flight.plans) == plans
    assert np.abs(flight.fleet.positions - places).max() < 0.3
    health = flight.health()
    assert health.teams.joined
    assert health.teams.lambda2 > 0.9 * place_relays(teams, 5, CURVE, altitude=10).lambda2


def test_rescue_keeps_its_walking_teams_joined():
    flight = TeamFlight(load_scenario("rescue"))
    joined = flight.joined_for(110)
    assert joined[150:790].all()  # from the arrival until the relay is lost
    assert joined[950:].all()
    assert flight.closest >= 3


def test_the_others_close_the_gap_of_a_lost_relay():
    flight = relays(5, [-130, 0], [130, 0])
    flight.fly(35)
    middle = np.argsort(flight.fleet.positions[:, 0])[2]
    flight.set_uav(flight.scenario.names[middle], False)
    joined = flight.joined_for(15)
    assert not joined[5]
    assert joined[70:].all()
    assert flight.closest >= 3


def test_relays_change_places_when_two_neighbours_cannot_hear_each_other():
    flight = relays(4, [-115, 0], [115, 0])
    flight.fly(35)
    left, right = np.argsort(flight.fleet.positions[:, 0])[1:3]
    flight.set_link(*flight.name((left, right)), False)
    joined = flight.joined_for(60)
    assert not joined[5]
    assert joined[300:].all()


def test_a_team_that_walks_too_far_is_named_and_the_rest_stay_joined():
    runner = {
        "position": [60, 0],
        "pose_topic": "c/odom",
        "walk": {"speed": 3, "waypoints": [[220, 0]]},
    }
    flight = relays(3, [-40, 20], [-40, -20], runner)
    flight.fly(15)
    assert flight.joined()
    for _ in range(60):
        flight.fly(1)
        groups = flight.health().teams.groups
        assert groups[0] == groups[1] != NO_UAV
    reference = flight.picture.reference
    assert (reference.teams_left_out, reference.more_uavs) == (("c",), 1)
    teams = diagnose(flight.picture, flight.health(), flight.time)[-1]
    assert (teams.level, teams.message) == (Level.WARN, "cannot join c; 1 more UAV would join all")


def test_relays_stay_inside_the_fence():
    flight = relays(3, [-50, 45], [50, 45], fence={"north": [-30, 20]})
    flight.fly(30)
    assert flight.joined()
    assert flight.fleet.positions[:, 1].max() <= 20


def test_a_silent_team_stays_where_it_was_and_diagnostics_say_so():
    flight = relays(2, [-30, 0], {"position": [30, 0], "pose_topic": "teams/b"})
    flight.fly(2)
    flight.picture.teams.hear(1, (33.0, 4.0, 0.0), flight.time)
    later = flight.time + SILENT_AFTER + 1
    teams = diagnose(flight.picture, flight.health(), later)[-1]
    assert teams.level == Level.WARN
    assert teams.message.startswith("nothing from b on /teams/b for 6 s")
    with pytest.raises(InputError, match="NaN"):
        flight.picture.teams.hear(1, (np.nan, 0.0, 0.0), later)
    assert flight.picture.teams.positions[1].tolist() == [33, 4]


def test_the_sweep_and_its_contact_windows_follow_the_teams():
    team = {
        "name": "a",
        "position": [0, 0],
        "pose_topic": "a/odom",
        "walk": {"waypoints": [[150, 0]], "speed": 1.5},
    }
    flights = [
        ModelFlight(scenario(4, clusters=[team], formation={"follow_teams": follow, "radius": 12}))
        for follow in (True, False)
    ]
    for flight in flights:
        flight.fly(45)
    following, staying = flights
    assert (
        np.abs(following.fleet.positions.mean(axis=0)[:2] - following.walkers.positions[0]).max()
        < 6
    )
    assert following.health().consensus_error < 2
    assert following.placer.layout.coverage.windows
    assert staying.placer.layout.coverage.unserved == ("a",)


def test_teams_pass_nothing_on():
    flight = relays(2, [-50, 0], [0, 0], [50, 0]).scenario
    teams = np.array([cluster.position for cluster in flight.clusters])
    uavs = np.array([[-35.0, 0, 10], [35, 0, 10]])
    found = reach(flight, teams, uavs, np.ones(2, dtype=bool), np.zeros((2, 2), dtype=bool))
    assert found.groups[0] != found.groups[2]
    assert (found.joined, found.lambda2) == (False, 0)


def test_the_tally_tells_when_teams_part_and_for_how_long():
    tally = TeamTally(relays(2, [0, 0], [1, 0], [2, 0]).scenario)
    news = [tally.hear(groups, 0.5) for groups in ([NO_UAV] * 3, [0, 0, 0], [0, 0, 0], [1, 1, 0])]
    assert news[1:] == [
        [("info", "all teams are joined: each can reach every other")],
        [],
        [("warning", "c is cut off from the other teams")],
    ]
    assert tally.summary()["all teams joined"] == "50 % of the time; 66.7 % since they first were"
    assert tally.worst_pair() == ("a", "c", 0.5)


@pytest.mark.parametrize(("uavs", "teams"), [(1, 1), (1, 3), (3, 1), (3, 2)])
def test_the_path_loss_model_serves_without_a_curve_for_any_numbers(uavs, teams):
    clusters = [{"name": f"t{k}", "position": [40 * k, 9 * k * k]} for k in range(teams)]
    flight = ModelFlight(scenario(uavs, clusters=clusters, formation={"mode": "relay"}))
    flight.fly(15)
    middle = np.mean([cluster["position"] for cluster in clusters], axis=0)
    assert np.linalg.norm(flight.fleet.positions[:, :2].mean(axis=0) - middle) < 10
    assert flight.health().teams.lambda2 > 0


def test_relays_need_teams_that_can_hear_them():
    with pytest.raises(InputError, match="needs ground teams"):
        scenario(3, formation={"mode": "relay"})
    team = {"name": "a", "position": [0, 0]}
    with pytest.raises(InputError, match="25 m high, and the radio reaches 20 m"):
        scenario(
            3, formation={"mode": "relay"}, clusters=[team], radio={"curve": [[0, 1], [20, 0]]}
        )
