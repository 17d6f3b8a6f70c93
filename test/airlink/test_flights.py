"""Small swarms in memory, joined only by the air link's real frames, and judged by the truth."""

import itertools

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros.backbone.messages import Command, Mode
from algconn_ros.formation.geometry import closest_pair
from algconn_ros.rehearsal._air import AirFlight

TEAMS = [{"name": "red", "position": [25, 0]}, {"name": "blue", "position": [-25, 0]}]


def flying(uavs=4, seconds=14, loss=0.0, **sections):
    """Return a small swarm that has formed up."""
    usual = {
        "network": {"links": uavs, "survivable": uavs > 2, "time_limit": 0.05},
        "formation": {"radius": 10, "centre": [0, 0, 8]},
        "rotation": {"enabled": False},
    }
    flight = AirFlight(scenario(uavs, **usual | sections), loss, without=("monitor",))
    flight.fly(seconds)
    return flight


def planners(flight):
    return [each.host.name for each in flight.planners()]


def modes(flight):
    return [uav.nodes["agent"].state.mode for uav in flight.uavs]


def split(flight, rows, up=False):
    names = flight.scenario.names
    for a, b in itertools.product(rows, set(range(len(names))) - set(rows)):
        flight.set_link(names[a], names[b], up)


def test_the_lead_passes_on_and_back_with_the_limits_and_nobody_moves():
    flight = flying(clusters=TEAMS)
    flight.set_limits({"max_degree": 2})
    flight.fly(12)
    places, links = flight.fleet.positions.copy(), flight.plan.edges
    flight.set_uav("ground", False)
    flight.fly(8)
    assert planners(flight) == ["uav1"]
    assert flight.uavs[0].nodes["deputy"].planning.planner.network.max_degree == 2
    assert flight.path(*flight.computers[4:6])
    flight.kill("deputy", 60, flight.uavs[0])
    flight.fly(13)
    assert (planners(flight), flight.author) == (["uav2"], "uav2")
    flight.set_uav("ground", True)
    flight.fly(5)
    assert (planners(flight), flight.author) == (["ground"], "ground")
    assert flight.plan.edges == links
    assert np.abs(flight.fleet.positions - places).max() < 0.5
    revisions = [plan.revision for _, plan in flight.plans]
    assert revisions == sorted(set(revisions))
    texts = [event.text for _, event in flight.events]
    assert any("the ground's planner is not heard: uav2 plans" in text for text in texts)
    assert not any("lost" in text or "silent" in text for text in texts)


def test_a_new_leader_does_not_carry_out_the_last_order_to_replan_again():
    flight = flying(3, 6)
    flight.command(Command.REPLAN)
    flight.fly(2)
    assert flight.plan.reason == "a request"
    before = len(flight.plans)
    flight.set_uav("ground", False)
    flight.fly(8)
    assert flight.author == "uav1"
    assert not any("a request" in plan.reason for _, plan in flight.plans[before:])


def test_a_chain_with_loss_passes_everything_on_and_a_cut_is_routed_round():
    routing = {"ground": {"address": "10.77.2.1", "uav": "uav1"}}
    ring = np.roll(np.eye(5), 1, axis=1) * 20
    flight = flying(5, 10, 0.3, gains={"table": (ring + ring.T).tolist()}, routing=routing)
    plans = len(flight.plans)
    flight.fly(10)
    assert (len(flight.plan.members), len(flight.plans), planners(flight)) == (5, plans, ["ground"])
    flight.loss = 0.0
    flight.set_uav("ground", False)
    flight.fly(13)
    flight.set_link("uav3", "uav4", False)
    flight.fly(1)
    assert all(flight.path(*pair) for pair in itertools.permutations(flight.uavs, 2))


def test_only_the_larger_part_moves_and_one_planner_remains_when_they_meet():
    flight = flying(5, rotation={"dwell": 1})
    flight.set_uav("ground", False)
    split(flight, [0, 1])
    flight.fly(7)
    assert planners(flight) == ["uav1", "uav3"]
    assert modes(flight) == [Mode.HOLD] * 2 + [Mode.FLY] * 3
    split(flight, [0, 1], up=True)
    flight.fly(2)
    assert (planners(flight), modes(flight)) == (["uav3"], [Mode.FLY] * 5)


@pytest.mark.parametrize(
    ("command", "mode"), [(Command.HOLD, Mode.HOLD), (Command.LAND, Mode.LAND)]
)
def test_an_order_outlives_the_ground_and_restarts_and_reaches_a_uav_that_was_away(command, mode):
    flight = flying(3, 5)
    flight.set_uav("uav1", False)
    flight.fly(1)
    flight.command(command)
    flight.fly(0.5)
    flight.set_uav("ground", False)
    for uav in flight.uavs[1:]:
        flight.kill("air_link", 2, uav)
    flight.fly(3)
    flight.set_uav("uav1", True)
    flight.fly(6)
    assert (planners(flight), modes(flight)) == (["uav1"], [mode] * 3)


def test_without_the_ground_the_swarm_returns_and_lands():
    far = {"radius": 8, "centre": [0, 0, 6]}
    flight = flying(3, 0, planning={"without_ground": 6}, formation=far)
    homes = flight.fleet.positions * [1, 1, 0]
    flight.fly(12)
    assert np.linalg.norm((flight.fleet.positions - homes)[:, :2], axis=1).max() > 3
    flight.set_uav("ground", False)
    for _ in range(240):
        flight.step()
        assert closest_pair(flight.fleet.positions) >= 3
    assert np.abs(flight.fleet.positions - homes).max() < 1
    flight.set_uav("ground", True)
    flight.fly(3)
    assert modes(flight) == [Mode.LAND] * 3, "only an order undoes it"
    flight.command(Command.TAKEOFF)
    flight.fly(1)
    assert modes(flight) == [Mode.FLY] * 3


def test_nobody_sets_off_until_all_are_heard_or_the_operator_says_so():
    flight = flying(3, 0)
    flight.ground.start("monitor")
    start = flight.fleet.positions.copy()
    flight.set_uav("uav3", False)
    flight.fly(13)
    assert len(flight.plan.members) == 2
    assert np.abs(flight.fleet.positions - start).max() < 0.1
    assert any("no word yet of uav3" in event.text for _, event in flight.events)
    assert "uav3 was silent" in "\n".join(flight.ground.nodes["mission"].event_log.summary(13))
    flight.command(Command.TRUST, "uav3")
    flight.fly(3)
    assert np.abs(flight.fleet.positions - start).max() > 1


def test_three_planners_lost_in_a_row_leave_no_ten_seconds_without_a_plan():
    flight = flying(5)
    lost_at, plans = flight.time, len(flight.plans)
    for lost, successor in itertools.pairwise(["ground", "uav1", "uav2", "uav3"]):
        flight.set_uav(lost, False)
        while successor not in planners(flight) and flight.time < lost_at + 10:
            flight.step()
    flight.fly(lost_at + 10 - flight.time)
    assert any(plan.members == (2, 3, 4) for _, plan in flight.plans[plans:])


def test_a_part_in_which_every_air_link_has_restarted_still_plans_under_the_limits():
    flight = flying(3, 5)
    flight.set_limits({"max_diameter": 2})
    flight.fly(3)
    flight.set_uav("ground", False)
    for uav in flight.uavs:
        flight.kill("air_link", 2, uav)
    flight.fly(9)
    assert (planners(flight), flight.author) == (["uav1"], "uav1")
    assert flight.uavs[0].nodes["deputy"].planning.planner.network.max_diameter == 2


def test_a_teams_own_report_reaches_the_ground_and_ends_with_its_link():
    teams = [TEAMS[0] | {"gains_topic": "red/gains"}, TEAMS[1]]
    flight = flying(3, 0, clusters=teams)
    flight.ground.start("monitor")
    reports = flight.ground.nodes["monitor"].state.team_reports
    flight.fly(4)
    assert reports.up(4).tolist() == [[True] * 3, [False] * 3]
    flight.set_uav("uav2", False)
    flight.fly(5)
    assert reports.down(9).tolist() == [[False, True, False], [False] * 3]
