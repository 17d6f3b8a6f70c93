"""What a rehearsal flies, and that its judge sees the truth of it."""

import numpy as np
import pytest
from scenarios import scenario

from algconn_ros import InputError
from algconn_ros.autopilot.protocol import mavlink
from algconn_ros.backbone.control.controller import FormationController
from algconn_ros.backbone.planning.planner import Planner
from algconn_ros.backbone.state.swarm_state import SwarmState
from algconn_ros.files.scenario import load_scenario
from algconn_ros.rehearsal._copter import ModelCopter
from algconn_ros.rehearsal._run import Run, fly
from benchmarks.flight.campaign_scenarios import campaign_scenario, flight_of
from benchmarks.flight.scenarios import changed

AIR = {"transport": "broadcast"}


def small(*events, uavs=3, duration=12, **sections):
    """Return a low and narrow flight, which takes off and lands in seconds."""
    usual = {"formation": {"radius": 8, "centre": [0, 0, 5]}, "rotation": {"enabled": False}}
    usual["simulation"] = {"events": events} | sections.pop("simulation", {})
    return scenario(uavs, duration=duration, **usual | sections)


def watched(flown, faults="none"):
    """Return a run's row, the run, its event log, and the heights at each step."""
    run, texts, heights = Run(flown, faults), [], []
    flight = run.flight

    def watch():
        texts.extend(event.text for _, event in flight.events if event.text not in texts)
        heights.append(flight.vehicles.heights.copy())

    flight.watchers.insert(0, watch)
    return run.fly(), run, texts, np.array(heights)


def test_a_run_takes_off_repairs_a_cut_in_the_time_of_its_work_and_lands():
    row, _, texts, heights = watched(small({"at": 8, "link": "random"}, uavs=5))
    assert (heights[0].max(), heights[-1].max()) == (0, 0)
    assert (row["seconds"], row["airborne_at_end"], row["violations"]) == (12, 5, [])
    assert (row["link_failures"], row["lambda2_min"]) == (1, 0)
    assert 0.005 < row["longest_repair"] < 0.1  # neither no time, nor a whole step
    assert row["lambda2_mean"] > 0 and row["lambda2_end"] > 0 and row["link_changes"] >= 1
    assert any(text.startswith("script: link") for text in texts)


def test_orders_in_the_script_reach_single_uavs_and_a_refusal_is_told():
    orders = [
        {"at": 6, "order": "land", "uav": "uav2"},
        {"at": 7, "order": "hold"},
        {"at": 8, "order": "takeoff", "uav": "uav2"},
        {"at": 9, "order": "resume"},
    ]
    row, _, texts, heights = watched(small(*orders, duration=20))
    assert (row["airborne_at_end"], row["violations"]) == (2, [])
    assert heights[200, 1] == 0
    assert "script: takeoff was refused: the whole swarm holds: resume it first" in texts


def test_a_landing_goes_round_a_silent_uav_that_has_drifted_under_it():
    events = {"at": 0, "order": "hold"}, {"at": 2, "uav": "uav1"}
    run = Run(small(*events, uavs=2, duration=50, simulation={"wind": [3, 0, 0]}))
    positions = run.flight.fleet.positions
    positions[:] = [[0, 0, 10], [7, 0, 22]]
    row = run.fly()
    assert positions[0, 0] > 7  # it has passed right under the other
    assert (row["violations"], positions[1, 2]) == ([], 0)


def test_a_landing_makes_no_detour_round_a_silent_uav_on_the_ground():
    events = {"at": 0, "order": "hold"}, {"at": 2, "uav": "uav1"}
    flown = small(*events, uavs=2, duration=20, control={"drift_speed": 2})
    run = Run(flown)
    positions = run.flight.fleet.positions
    positions[:] = [[0, 0, 0], [12, 0, 8]]
    assert (run.fly()["violations"], positions[1, 2]) == ([], 0)
    assert np.linalg.norm(positions[1]) < 20


@pytest.mark.parametrize("node", ["planner", "solver", "placement", "monitor", "agent"])
def test_a_node_restarts(node):
    row, run, texts, _ = watched(small({"at": 3, "restart": node}, {"at": 8, "link": "in_use"}))
    assert (row["violations"], row["link_failures"]) == ([], 1)
    computer, name = run.flight.find(node)
    if node == "solver":
        assert "the solver died; restarting it" in texts
    else:
        assert computer.ports[name].now() == pytest.approx(run.flight.time - 5, abs=0.2)


@pytest.mark.parametrize(
    ("event", "routing", "words"),
    [
        ({"restart": "air_link"}, {}, "needs 'routing.transport: broadcast'"),
        ({"restart": "bridge"}, AIR, "needs 'profile: mavlink'"),
        ({"restart": "monitor", "uav": "uav2"}, AIR, "there is no monitor on uav2"),
    ],
)
def test_a_node_that_is_not_there_is_refused_before_the_flight(event, routing, words):
    with pytest.raises(InputError, match=words):
        Run(small({"at": 5} | event, routing=routing))


def test_without_the_ground_a_swarm_on_the_air_link_comes_home():
    events = {"at": 7, "uav": "ground"}, {"at": 9, "restart": "air_link", "uav": "uav2"}
    row, run, _, _ = watched(
        small(*events, duration=25, routing=AIR, planning={"without_ground": 5})
    )
    assert (row["airborne_at_end"], row["violations"]) == (0, [])
    assert np.abs(run.flight.fleet.positions - run.flight.vehicles.homes).max() < 1


def test_uavs_that_come_home_are_not_blamed_when_another_never_had_a_plan():
    events = [{"at": 0, "uav": "uav3"}, {"at": 3, "order": "trust"}, {"at": 12, "uav": "ground"}]
    row, _, _, heights = watched(
        small(*events, duration=28, routing=AIR, planning={"without_ground": 4})
    )
    assert (row["airborne_at_end"], row["violations"], heights.max() > 4) == (0, [], True)


def test_a_team_that_no_uav_reaches_cannot_say_where_it_is():
    walk = {"speed": 20, "waypoints": [[400, 0]]}
    teams = [{"name": "a", "position": [-10, 0]}]
    teams += [{"name": "b", "position": [10, 0], "pose_topic": "b/odom", "walk": walk}]
    relays = {"mode": "relay", "centre": [0, 0, 5]}
    row, run, _, _ = watched(small(clusters=teams, formation=relays, radio={"range": 40}))
    heard = run.flight.ground.nodes["placement"].teams.positions[1]
    assert heard[0] < 100 < run.flight.walkers.positions[1, 0]
    assert row["joined_at_end"] is False
    assert 0.05 < row["teams_joined"] < 0.5


@pytest.mark.parametrize("routing", [{}, AIR], ids=["dds", "air link"])
def test_the_real_bridge_flies_model_autopilots_and_never_arms_twice(routing, monkeypatch):
    armings, hear = [], ModelCopter.hear

    def noting(copter, message, now):
        if getattr(message, "command", 0) == mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
            armings.append(copter.system)
        hear(copter, message, now)

    monkeypatch.setattr(ModelCopter, "hear", noting)
    flown = changed(
        load_scenario("mavlink", {"duration": 8}),
        formation={"centre": [4, 4, 6.5]},
        origin={"latitude": 47, "longitude": 8, "altitude": 400},
        simulation={"events": [{"at": 2, "restart": "bridge", "uav": "uav2"}]},
        routing=routing,
    )
    row, run, _, heights = watched(flown)
    assert (row["airborne_at_end"], row["violations"], heights[-1].max()) == (4, [], 0)
    assert sorted(armings) == [1, 2, 3, 4]
    assert not any(copter.armed for copter in run.flight.vehicles.copters)


def test_an_autopilot_that_is_landing_does_not_answer_yes_to_a_take_off():
    events = [
        {"at": 1, "order": "land", "uav": "uav3"},
        {"at": 3, "order": "takeoff", "uav": "uav3"},
    ]
    flown = changed(load_scenario("mavlink", {"duration": 7}), simulation={"events": events})
    row, _, texts, _ = watched(flown)
    assert not row["violations"]
    assert any("uav3, takeoff: it is" in text and "once it is down" in text for text in texts)


def test_autopilots_that_refuse_to_take_off_end_the_run_and_say_why():
    flown = load_scenario("mavlink", {"duration": 5})
    run = Run(flown)
    run.flight.vehicles.copters[2].parameters["GUID_TIMEOUT"] = 3
    [words] = run.fly()["violations"]
    assert "uav3: GUID_TIMEOUT is 3 s" in words


@pytest.mark.parametrize("routing", [{}, AIR], ids=["dds", "air link"])
def test_the_judge_sees_a_uav_that_is_steered_into_a_zone(routing, monkeypatch):
    east, zone = np.array([5, 0, 1]), [[20, -30], [30, -30], [30, 30], [20, 30]]
    monkeypatch.setattr(FormationController, "step", lambda self, now: self.velocities + east)
    run = Run(small(routing=routing, fence={"keep_out": [zone]}))
    run.flight.fly(8)
    assert list(run.judge.violations) == ["edge"]


def test_the_judge_sees_a_planner_that_does_nothing_and_agents_that_ignore_orders(monkeypatch):
    run = Run(small({"at": 4, "link": "in_use"}, duration=11))
    run.flight.fly(3)
    monkeypatch.setattr(Planner, "accept", lambda *_: None)
    monkeypatch.setattr(Planner, "tick", lambda *_, tick=Planner.tick: tick(_[0], 3.0))
    monkeypatch.setattr(SwarmState, "__setattr__", _deaf_to_the_mode)
    run.fly()
    assert list(run.judge.violations) == ["dead link", "split", "landing"]


def _deaf_to_the_mode(state, name, value):
    if name != "mode":
        object.__setattr__(state, name, value)


def test_a_node_that_raises_is_a_violation_and_the_row_is_kept(monkeypatch):
    monkeypatch.setattr(FormationController, "step", lambda self, now: 1 / 0)
    [words] = fly(small())[0]["violations"]
    assert "ZeroDivisionError" in words and "test_flying.py" in words


@pytest.mark.parametrize(("uavs", "faults"), [(5, "links"), (8, "all")])
def test_random_faults_break_no_promise(uavs, faults):
    flown = changed(campaign_scenario(uavs, seed=100 + uavs), duration=30)
    row, run = fly(flown, faults)
    assert run.faults.counts.total() >= 15
    assert (row["seconds"], row["violations"]) == (30, [])


def test_random_faults_strike_autopilots_on_the_air_link():
    flown = flight_of(0, "autopilots on the air link")[1]
    row, run = fly(changed(flown, duration=20, formation={"centre": [4, 4, 8]}), "all")
    assert run.faults.counts.total() >= 8
    assert row["violations"] == []
